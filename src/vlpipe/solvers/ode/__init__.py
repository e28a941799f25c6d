"""The macroscopic equations: exact means, where every probability is a number."""

from vlpipe.model.arrays import Model, Solution
from vlpipe.solvers.core.entry import Solver, no_curves
from vlpipe.solvers.ode.needs import needs_of


def solve(model: Model) -> Solution:
    from vlpipe.solvers.ode import run

    return run.solve(model)


# Its one kernel compiles in seconds, which is less than a job for it would wait in a queue.
SOLVER = Solver("ODE", solve, needs_of, no_curves, unasked="always", rank=1)
