"""What a solver tells the rest of the package about itself."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Literal

from vlpipe.model.arrays import Solution
from vlpipe.scenario.parameters import curves_in
from vlpipe.scenario.schema import Scenario
from vlpipe.solvers.core.costs import Needs, Size

# The settings that a solver reads if it knows the distribution of loads.
DISTRIBUTION = ("outputs.prevalence_above", "outputs.bins", "outputs.snapshots")


@dataclass(frozen=True)
class Solver:
    """The value of SOLVER in a module of `vlpipe.solvers`, whose name is the solver's.

    Every load of a scenario imports that module, so it should import slow libraries on use.
    """

    title: str  # in figures
    run: Callable[..., Solution]  # from a Model, and if `random` also a replicate and threads
    needs: Callable[[Size], Needs]
    refusal: Callable[[Scenario], str | None] = lambda scenario: None
    # The keys that it reads among those that are no part of the model. It is given no others.
    settings: tuple[str, ...] = ()
    unasked: Literal["always", "if cheap", "never"] = "never"  # whether the workflow runs it
    rank: int = 100  # the lowest is listed first, and drawn where several could be
    cautions: Callable[[Scenario], Iterable[Warning]] = lambda scenario: ()  # given before a run
    random: bool = False
    threads: Callable[[Scenario], int] = lambda scenario: 1
    kernels: Callable[[Scenario], str | None] = lambda scenario: None  # those that it compiles

    @property
    def has_distribution(self) -> bool:
        return set(DISTRIBUTION) <= set(self.settings)


def no_curves(scenario: Scenario) -> str | None:
    """The refusal of a solver that follows only masses and total loads."""
    if curves_in(scenario):
        return "curves have no closed ODE" if scenario.stages else "test curves have no closed ODE"
    watched = [measure.trigger.measures for measure in scenario.interventions if measure.trigger]
    if "prevalence" in watched and not scenario.stages:
        return "without stages, a trigger on prevalence needs the distribution of loads"
    return None
