"""The macroscopic equations, for each place's mass and total load."""

from vlpipe.model.arrays import Model, Solution
from vlpipe.solvers.core.driver import drive
from vlpipe.solvers.ode.explicit import Explicit


def solve(model: Model) -> Solution:
    return drive(model, Explicit(model))
