"""Finding the value of a parameter at which a run spends a budget."""

import math
from collections.abc import Callable, Iterator
from functools import cache
from typing import Any, NamedTuple

from vlpipe.errors import RangeError, SolverError, TooLargeError
from vlpipe.experiments.schema import Experiment
from vlpipe.scenario.schema import Scenario

SEARCH = "equal"  # the key that a search adds to its scenario's data
TRIES = 8  # about how many runs one takes
_CLOSE = 1e-4  # of the budget
_ENOUGH = 0.01  # where the cost moves in steps, as under a trigger
_MOST_TRIES = 20


class Search(NamedTuple):
    outcome: str
    along: str
    budget: float
    values: list[float]  # of `along` in the grid, rising
    replicates: int


def searches_at(
    experiment: Experiment, axis: list[float], scenario: Scenario, settings: dict, replicates: int
) -> Iterator[tuple[float, dict[str, Any]]]:
    """Each budget, with the recipe of its search along the line of the grid through a point."""
    equal = experiment.equal
    assert equal
    # With a reproduction number as it was given, so that it sets each try's rate anew.
    data = settings | {"contact": scenario.contact.to_data()}
    for budget in equal.values:
        yield budget, data | {SEARCH: Search(equal.outcome, equal.along, budget, axis, replicates)}


def meet(search: Search, spend: Callable[[float], tuple[float, float]]) -> float:
    """The value of `along` that spends the budget. `spend` gives a cost and its standard error."""
    from scipy.optimize import brentq

    spent, budget = cache(spend), search.budget

    def excess(value: float) -> float:
        cost, error = spent(value)
        return 0.0 if abs(cost - budget) <= max(_CLOSE * abs(budget), error) else cost - budget

    low, high = (_first_to_run(values, spent) for values in (search.values, search.values[::-1]))
    if excess(low) * excess(high) > 0:
        raise SolverError(
            f"from {search.along} = {low:g} to {high:g}, {search.outcome} goes from "
            f"{spent(low)[0]:.4g} to {spent(high)[0]:.4g}, and does not cross {budget:g}."
        )
    fine = 1e-9 * (high - low) or 1
    found = brentq(excess, low, high, xtol=fine, maxiter=_MOST_TRIES, disp=False)
    if excess(found) and not math.isclose(spent(found)[0], budget, rel_tol=_ENOUGH):
        raise SolverError(
            f"{search.outcome} jumps past {budget:g} near {search.along} = {found:g}."
        )
    return float(found)


def _first_to_run(values: list[float], spent: Callable[[float], object]) -> float:
    """A load may overflow at one end of the grid."""
    for value in values[:-1]:
        try:
            spent(value)
        except TooLargeError:
            raise
        except (SolverError, RangeError):
            continue
        return value
    return values[-1]
