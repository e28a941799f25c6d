"""The posterior's highest point, and its curvature there."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.special import ndtri
from scipy.stats import qmc

from vlpipe.common.numbers import Floats
from vlpipe.errors import SolverError
from vlpipe.fitting.constants.forward import Expectation
from vlpipe.fitting.constants.sites import Absorption, Sites, State

_SCREENED, _STARTS = (
    16,
    3,
)  # draws from the priors for each constant, and the best that are followed
_NUDGE = 1e-3
_ROUGH_NOISE = 0.3


class Mode(NamedTuple):
    scores: Floats
    logs: Floats
    state: State
    height: float
    slopes: Floats  # (sample, constant): of the expected logarithms
    absorption: Absorption  # with the samples' information as their weights

    @property
    def information(self) -> Floats:
        """What the samples say of the scores, beyond what the factors can make up for."""
        whitened = np.array([self.absorption.whitened(column) for column in self.slopes.T])
        return whitened @ whitened.T


def normal_design(count: int, size: int, rng: Generator) -> Floats:
    """Standard normal points that are spread more evenly than by chance."""
    return ndtri(qmc.Halton(size, rng=rng).random(count).clip(1e-9, 1 - 1e-9))


def slopes_at(
    function: Callable[[Floats], Floats | None], point: Floats, there: Floats, ways: Floats
) -> Floats:
    """Along each column of `ways`, from whichever side has a value."""

    def slope(way: Floats) -> Floats:
        for nudge in _NUDGE, -_NUDGE:
            if (beside := function(point + nudge * way)) is not None:
                return (beside - there) / nudge
        return np.zeros_like(there)

    return np.column_stack([slope(way) for way in ways.T])


def descend(
    misses: Callable[[Floats], Floats | None],
    point: Floats,
    ways: Floats,
    rounds: int,
    enough: float,
) -> tuple[Floats, float, Floats] | None:
    """Gauss-Newton steps on half of |misses|^2 + |point|^2: the end, that cost and its curvature.

    Unlike SciPy's, they step back from points at which the model fails.
    """
    if (there := misses(point)) is None:
        return None
    cost = (there @ there + point @ point) / 2
    for _ in range(rounds):
        slopes, before = slopes_at(misses, point, there, ways), cost
        curvature = slopes.T @ slopes + np.eye(ways.shape[1])
        move = -ways @ np.linalg.solve(curvature, slopes.T @ there + ways.T @ point)
        for length in np.array([1, 0.4, 0.1, 0.02]) / max(abs(move).max() / 2, 1):
            tried = point + length * move
            if (its := misses(tried)) is not None and (its @ its + tried @ tried) / 2 < cost:
                point, there, cost = tried, its, (its @ its + tried @ tried) / 2
                break
        if before - cost < enough:
            break
    return point, float(cost), curvature


def modes(expect: Expectation, sites: Sites, rng: Generator) -> list[Mode]:
    """From several starts, and the highest first."""
    size = len(expect.priors)

    def misses(scores: Floats) -> Floats | None:
        if (logs := expect(scores)) is None:
            return None
        own = sites.likelihood.misses(logs + sites.rough_factors(logs)[sites.site]) / _ROUGH_NOISE
        return own * np.sqrt(2 / (1 + np.sqrt(1 + own**2)))  # large ones count by their size

    points = [np.zeros(size), *normal_design(_SCREENED * size, size, rng)]
    costs = [np.inf if (x := misses(point)) is None else x @ x + point @ point for point in points]
    if np.isinf(costs).all():
        raise SolverError(
            f"the model fails for every draw from the priors. The last time: {expect.failure}"
        )
    ends: list[Floats] = []
    for k in np.argsort(costs)[:_STARTS]:
        found = descend(misses, points[k], np.eye(size), 15, 0.05)
        if found and all(abs(found[0] - other).max() > 0.05 for other in ends):
            ends.append(found[0])
    return sorted((_refined(expect, sites, end) for end in ends), key=lambda mode: -mode.height)


def _refined(expect: Expectation, sites: Sites, scores: Floats) -> Mode:
    """By the true likelihood, in turn with the sites' factors and noise."""
    logs, ways = expect(scores), np.eye(scores.size)
    assert logs is not None
    state = sites.settled(logs, sites.first_state(logs))
    for _ in range(12):
        slopes, pull = slopes_at(expect, scores, logs, ways), sites.pull(logs, state)
        absorption = sites.absorption(pull.weight, state)
        wanted = absorption.whitened(
            state.factors[sites.site] + pull.slope / (pull.weight + 1e-300)
        )
        whitened = np.array([absorption.whitened(column) for column in slopes.T])
        move = np.linalg.solve(whitened @ whitened.T + ways, whitened @ wanted - scores)
        before = height = sites.log_density(logs, state) - scores @ scores / 2
        for length in 1, 0.3, 0.05:
            if (its := expect(tried := scores + length * move)) is None:
                continue
            shifted = state._replace(factors=state.factors - absorption.shifts(its - logs)[0])
            if (there := sites.log_density(its, shifted) - tried @ tried / 2) > before:
                scores, logs, state, height = tried, its, shifted, there
                break
        earlier, state = state, sites.settled(logs, state)
        if height - before < 0.02 and abs(state.noise - earlier.noise) < 0.05:
            break
    height = (
        sites.log_density(logs, state)
        - scores @ scores / 2
        - (sites.count - sites.free) * sites.vary * state.spread
    )
    return Mode(
        scores,
        logs,
        state,
        float(height),
        slopes,
        sites.absorption(sites.pull(logs, state).information, state),
    )
