"""An approximation of the posterior, from which the chains take their proposals."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import xarray as xr
from numpy.random import Generator
from scipy.special import gammaln, softmax

from vlpipe.common.numbers import Floats
from vlpipe.errors import SolverError
from vlpipe.fitting.constants.forward import Expectation
from vlpipe.fitting.constants.mode import Mode, modes
from vlpipe.fitting.constants.ridge import Ridge, ridge_of
from vlpipe.fitting.constants.sites import Sites, State
from vlpipe.fitting.problem import Problem

# Student's t: each part's share, degrees of freedom and scale. The wide one guards the tails.
_PARTS = np.array([[0.92, 8, 1.0], [0.08, 3, 2.5]])
_ROUNDS, _TRIED, _GOOD = (
    5,
    30,
    0.5,
)  # of importance sampling: draws a constant, and the share wanted
_RIVAL = 4.0  # a second mode matters if its log density is within this of the best


@dataclass(frozen=True)
class Approximation:
    ridge: Ridge
    centre: Floats  # in the ridge's coordinates
    root: Floats  # of their covariance
    mode: Mode
    rival: Floats  # the scores of another mode, if there is one

    def draw(self, rng: Generator) -> Floats:
        _, freedom, scale = _PARTS[rng.choice(len(_PARTS), p=_PARTS[:, 0])]
        normal = self.root @ rng.normal(size=self.centre.size)
        return self.centre + scale * normal / np.sqrt(rng.chisquare(freedom) / freedom)

    def log_density(self, point: Floats) -> float:
        """Up to a constant."""
        (share, freedom, scale), size = _PARTS.T, point.size
        square = np.sum(np.linalg.solve(self.root, point - self.centre) ** 2) / scale**2
        top = (
            gammaln((freedom + size) / 2)
            - gammaln(freedom / 2)
            - size * np.log(scale * np.sqrt(freedom))
        )
        return float(
            np.logaddexp.reduce(
                np.log(share) + top - (freedom + size) / 2 * np.log1p(square / freedom)
            )
        )

    def to_dataset(self) -> xr.Dataset:
        mode = self.mode
        arrays = vars(self.ridge) | mode.state._asdict() | {"weight": mode.absorption.weight}
        arrays |= {name: getattr(mode, name) for name in ("scores", "logs", "height", "slopes")}
        arrays |= {name: getattr(self, name) for name in ("centre", "root", "rival")}
        arrays.pop("_crest", None)
        return xr.Dataset(
            {name: ([f"{name}_{k}" for k in range(np.ndim(x))], x) for name, x in arrays.items()}
        )

    @classmethod
    def from_dataset(cls, dataset: xr.Dataset, sites: Sites) -> Self:
        x = {str(name): values.values[()] for name, values in dataset.items()}
        state = State._make(x[name] for name in State._fields)
        absorption = sites.absorption(x["weight"], state)
        mode = Mode(x["scores"], x["logs"], state, float(x["height"]), x["slopes"], absorption)
        return cls(
            Ridge(x["ways"], x["knots"], x["crest"]), x["centre"], x["root"], mode, x["rival"]
        )


def approximate(problem: Problem) -> Approximation:
    """Laplace's, and where importance sampling shows it to be poor, with that sample's moments."""
    expect, sites, rng = (
        Expectation(problem),
        Sites(problem),
        np.random.default_rng([problem.fit.seed, 0]),
    )
    mode, *others = modes(expect, sites, rng)
    if np.ptp(mode.logs) == 0 and mode.logs[0] < -10:
        raise SolverError(
            "the model gives 0 for every sample, whatever the constants. Check the seeds, and the "
            "nodes and the dates of the samples."
        )
    ridge, centre, deviation = ridge_of(expect, sites, mode, rng)
    apart = [
        x for x in others if x.height > mode.height - _RIVAL and _parted(expect, sites, mode, x)
    ]
    found = Approximation(
        ridge,
        centre,
        np.diag(deviation),
        mode,
        apart[0].scores if apart and not len(ridge.knots) else np.empty(0),
    )
    points: list[Floats] = []
    heights: list[float] = []
    tried = [found]
    for _ in range(_ROUNDS):
        for _ in range(_TRIED * centre.size):
            points.append(found.draw(rng))
            scores, volume = ridge.scores(points[-1])
            heights.append(_height(expect, sites, mode, scores) + volume)
        # All rounds' draws count, as draws from the mixture of their proposals.
        offered = [[x.log_density(p) - np.linalg.slogdet(x.root)[1] for p in points] for x in tried]
        weights = softmax(np.nan_to_num(heights - np.logaddexp.reduce(offered), neginf=-1e300))
        effective = 1 / (weights @ weights)
        if len(tried) == 1 and effective > _GOOD * len(points):
            break
        trust = effective / (effective + 2 * centre.size)
        mean = trust * weights @ points + (1 - trust) * found.centre
        covariance = (
            trust * (points - mean).T * weights @ (points - mean)
            + (1 - trust) * found.root @ found.root.T
        )
        tried.append(found := replace(found, centre=mean, root=np.linalg.cholesky(covariance)))
        if effective > _TRIED * centre.size:
            break
    return found


def _height(expect: Expectation, sites: Sites, mode: Mode, scores: Floats) -> float:
    """The log density, with the mode's noise, and factors that make up for what they can."""
    if (logs := expect(scores)) is None:
        return -np.inf
    factors = mode.state.factors - mode.absorption.shifts(logs - mode.logs)[0]
    return (
        sites.log_density(logs, mode.state._replace(factors=factors)) - float(scores @ scores) / 2
    )


def _parted(expect: Expectation, sites: Sites, mode: Mode, other: Mode) -> bool:
    """Whether a deep valley lies between two modes."""
    ends = [
        _height(expect, sites, mode, x) for x in (mode.scores, (mode.scores + other.scores) / 2)
    ]
    return ends[1] < ends[0] - 3 * _RIVAL
