"""Monte Carlo: one random history of many people."""

from collections.abc import Iterator

from vlpipe.errors import FewParticlesWarning, ScenarioWarning
from vlpipe.model.arrays import Model, Solution
from vlpipe.scenario.schema import Scenario
from vlpipe.solvers.core.entry import DISTRIBUTION, Solver
from vlpipe.solvers.particles.few import too_few_particles
from vlpipe.solvers.particles.long_window import window_too_long
from vlpipe.solvers.particles.needs import needs_of, threads_for


def solve(model: Model, replicate: int, threads: int) -> Solution:
    from vlpipe.solvers.particles import run

    return run.simulate(model, replicate, threads)


def cautions(scenario: Scenario) -> Iterator[Warning]:
    if complaint := too_few_particles(scenario):
        yield FewParticlesWarning(complaint)
    if complaint := window_too_long(scenario):
        yield ScenarioWarning(complaint)


SOLVER = Solver(
    "particles",
    solve,
    needs_of,
    settings=(
        *(f"particles.{key}" for key in ("count", "seed", "scheme", "window")),
        *DISTRIBUTION,
    ),
    unasked="always",
    rank=3,
    cautions=cautions,
    random=True,
    threads=threads_for,
    kernels=lambda scenario: "staged_" * bool(scenario.stages) + scenario.particles.scheme,
)
