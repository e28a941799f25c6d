"""Compiled loops over vectors. Each runs from 0, the form that becomes vector instructions."""

from vlpipe.common.numbers import Floats
from vlpipe.solvers.core.jit import vectorised
from vlpipe.solvers.ode.network import Indices


@vectorised
def total(values: Floats) -> float:
    summed = 0.0
    for k in range(values.size):
        summed += values[k]
    return summed


@vectorised
def largest(values: Floats) -> float:
    found = 0.0
    for k in range(values.size):
        found = max(found, values[k])
    return found


@vectorised
def clear(target: Floats) -> None:
    for k in range(target.size):
        target[k] = 0.0


@vectorised
def put(target: Floats, factor: float, values: Floats) -> None:
    for k in range(target.size):
        target[k] = factor * values[k]


@vectorised
def add(target: Floats, factor: float, values: Floats) -> None:
    for k in range(target.size):
        target[k] += factor * values[k]


@vectorised
def add_and_total(target: Floats, values: Floats) -> float:
    """The total is that of the values."""
    summed = 0.0
    for k in range(values.size):
        target[k] += values[k]
        summed += values[k]
    return summed


@vectorised
def scatter(target: Floats, where: Indices, values: Floats) -> None:
    for k in range(values.size):
        target[where[k]] += values[k]
