"""Solving a scenario. Solvers are imported on use, so that `import vlpipe` stays quick."""

from typing import TYPE_CHECKING

from vlpipe.errors import ScenarioError
from vlpipe.scenario.schema import Curve, Scenario
from vlpipe.scenario.timeline import TESTS, spans

if TYPE_CHECKING:
    from xarray import Dataset


def solvers_for(scenario: Scenario) -> tuple[str, ...]:
    """The solvers that apply. With a test curve, the macroscopic equations do not close."""
    tests = (value for span in spans(scenario) for key in TESTS for value in span.values[key])
    return ("particles",) if any(isinstance(v, Curve) for v in tests) else ("ode", "particles")


def solve(scenario: Scenario, solver: str, replicate: int = 0, threads: int = 1) -> "Dataset":
    """Densities and mean loads over time, from the `ode` or the `particles` solver."""
    from vlpipe.model.build import build_model
    from vlpipe.results.layout import to_dataset

    if solver not in (usable := solvers_for(scenario)):
        why = "test curves have no closed ODE" if solver == "ode" else f"no solver {solver!r}"
        raise ScenarioError(f"{why}. Solvers that apply: {', '.join(usable)}.")
    if replicate < 0 or threads < 1:
        raise ScenarioError("replicate must be at least 0, and threads at least 1.")
    model = build_model(scenario)
    if solver == "ode":
        from vlpipe.solvers import ode

        if replicate or threads > 1:
            raise ScenarioError("replicate and threads apply to particles only. Leave them out.")
        return to_dataset(scenario, ode.solve(model), solver=solver)

    from vlpipe.solvers.particles import run

    solution, seed = run.solve(model, replicate, threads), scenario.particles.seed
    return to_dataset(scenario, solution, solver=solver, seed=seed, replicate=replicate)
