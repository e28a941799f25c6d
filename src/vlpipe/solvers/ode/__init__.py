"""The macroscopic equations: exact means, where every probability is a number."""

from vlpipe.model.arrays import Model, Solution
from vlpipe.solvers.core.entry import Solver, no_curves
from vlpipe.solvers.ode.needs import needs_of


def solve(model: Model) -> Solution:
    from vlpipe.solvers.ode import run

    return run.solve(model)


SOLVER = Solver(
    "ODE", solve, needs_of, no_curves, unasked="always", rank=1, kernels=lambda scenario: "ode"
)
