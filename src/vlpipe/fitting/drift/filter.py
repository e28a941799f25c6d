"""An extended Kalman filter whose observations need not be normal."""

from collections.abc import Iterator
from copy import copy
from typing import NamedTuple, Self

import numpy as np
from scipy.linalg import cholesky, solve_triangular
from scipy.special import logit

from vlpipe.common.numbers import Floats, Ints, sums
from vlpipe.fitting.drift.dynamics import Dynamics, Transition
from vlpipe.fitting.drift.moments import (
    FAINT,
    MEASURED,
    UNREPORTED,
    Losses,
    Verdicts,
    missed,
    verdicts,
)
from vlpipe.fitting.drift.network import Mixing, Network
from vlpipe.fitting.drift.runs import Runs
from vlpipe.fitting.drift.settings import Settings
from vlpipe.fitting.samples import Samples
from vlpipe.fitting.schema import WEEK

_NOISE_MEMORY = 0.98  # the share of a site's own noise level that is left after a week


class Groups(NamedTuple):
    """One step's samples, by site and week."""

    site: Ints
    share: Floats  # how far into the step their mean time lies
    first: Ints  # where each group's rows begin, and where the last one's end
    rows: Ints  # of the samples


class Sight(NamedTuple):
    """Some sites' log values as a linear function of the state's errors."""

    mean: Floats
    core: Floats  # (site, unknown of the core)
    offsets: list[Ints]

    def of(self, errors: Floats) -> Floats:
        """Of an array on (unknown, ...)."""
        return self.core @ errors[: self.core.shape[1]] + sum(errors[own] for own in self.offsets)

    def matrix(self, size: int) -> Floats:
        """That by which `of` multiplies."""
        whole = np.zeros((self.mean.size, size))
        whole[:, : self.core.shape[1]] = self.core
        whole[np.arange(self.mean.size), self.offsets] = 1
        return whole

    def variances(self, across: Floats) -> Floats:
        """From `of` the state's covariance."""
        return np.einsum("ij,ij->i", self.matrix(across.shape[1]), across)


class Update(NamedTuple):
    """What a step's samples did. Whitened innovations u move the state by `gain` u."""

    sight: Sight
    root: Floats  # of the innovations' covariance, lower triangular
    gain: Floats
    innovation: Floats  # whitened
    verdicts: Verdicts


def grouped(samples: Samples, edges: Floats) -> list[Groups]:
    """By step. A step holds its end, and the first also its start."""
    step = (np.searchsorted(edges, samples.end - 1e-9) - 1).clip(0)
    week = (edges[step + 1] - samples.end) // WEEK
    order = np.lexsort([samples.logs, samples.site, week, step])
    steps = []
    for k, rows in enumerate(
        np.split(order, np.searchsorted(step[order], range(1, edges.size - 1)))
    ):
        new = np.diff([samples.site[rows], week[rows]], prepend=-1).any(axis=0)
        first = np.append(np.flatnonzero(new), rows.size)
        time = np.add.reduceat(samples.end[rows], first[:-1]) / np.diff(first)
        share = (time - edges[k]) / (edges[k + 1] - edges[k])
        steps.append(Groups(samples.site[rows[new]], share, first, rows))
    return steps


class Filter:
    """It does not write into its state, so that a copy can go on by itself."""

    def __init__(
        self, network: Network, settings: Settings, samples: Samples, level: float
    ) -> None:
        """`level` is the log value of a typical sample. Loads are in a typical site's units."""
        self.samples, self.settings, count = samples, settings, len(samples.sites)
        self.dynamics = dynamics = Dynamics(network, settings, count)
        self.level = level
        self.step, self.state = 0, np.zeros(dynamics.size)
        self.state[dynamics.loads] = self.state[dynamics.usual] = level
        common, alone = dynamics.first_root()
        self.covariance = np.outer(common, common) + np.diag(alone**2)
        # The logarithm of each site's noise over the typical one, and that estimate's variance.
        self.noisier, self.doubt = np.zeros(count), np.full(count, settings.noise_spread**2)
        self.runs, self._chance = Runs(*np.zeros((3, count))), np.zeros(dynamics.size)
        self._kind = np.select(
            [~samples.censored, samples.value > 0], [MEASURED, FAINT], UNREPORTED
        )
        intercept = logit(settings.lost_share) + settings.lost_slope * level
        self.losses = Losses(intercept, settings.lost_slope, settings.unreported_share)
        self._serves = samples.serves.toarray()
        self._served: dict[Mixing, Floats] = {}

    def unrest(self) -> Floats:
        """By site, its noise and its blips over a typical site's at a typical load."""
        loads = self.state[self.dynamics.loads]
        served, top = self.served(self.step), loads.max()
        logs = top + np.log(served @ np.exp((loads - top).clip(-600)) / served.sum(axis=1) + 1e-300)
        return np.exp(self.noisier - self.settings.noise_slope * (logs - self.level).clip(-3, 3))

    @property
    def noise(self) -> Floats:
        return self.settings.noise * self.unrest()

    def served(self, step: int) -> Floats:
        """(site, home): the mass that each site serves."""
        mixing = self.dynamics.network.mixings[min(step, self.dynamics.weeks.size - 1)]
        if mixing not in self._served:
            self._served = {mixing: self.samples.serves @ mixing.present + 1e-300}
        return self._served[mixing]

    def sight(self, sites: Ints, share: Floats) -> Sight:
        dynamics, share = self.dynamics, share[:, None]
        growth = dynamics.growth(self.step, self.state)
        logs = (1 - share) * self.state[dynamics.loads] + share * growth.end
        served, top = self.served(self.step)[sites], logs.max()
        loads = served * np.exp((logs - top).clip(-600))
        total = loads.sum(axis=1, keepdims=True).clip(1e-300)
        core = (share * loads / total) @ growth.slopes
        core[:, dynamics.loads] += (1 - share) * loads / total
        offsets = dynamics.offsets(sites)
        mean = top + np.log(total[:, 0] / served.sum(axis=1)) + sum(self.state[x] for x in offsets)
        return Sight(mean, core, offsets)

    def update(self, groups: Groups) -> Update | None:
        if not groups.site.size:
            return None
        sight, rows = self.sight(groups.site, groups.share), groups.rows
        logs, kind, noise = self.samples.logs[rows], self._kind[rows], self.noise[groups.site]
        across = sight.of(self.covariance)
        misses, deviations = missed(
            sight.mean, sight.variances(across), groups.first, logs, kind, noise
        )
        added, price = self._set_free(groups.site, misses, deviations)
        if added.any():
            self.covariance, across = (
                self.covariance + np.diag(added),
                across + sight.matrix(added.size) * added,
            )
        covariance = sight.of(across.T)
        found = verdicts(sight.mean, covariance, groups.first, logs, kind, noise, self.losses)
        found.log_density[:] -= price
        root = cholesky(covariance + np.diag(found.variance + 1e-9), lower=True, check_finite=False)
        both = np.column_stack([across, found.value - sight.mean])
        both = solve_triangular(root, both, lower=True, check_finite=False)
        gain, innovation = np.ascontiguousarray(both[:, :-1].T), both[:, -1].copy()
        self.state = self.state + gain @ innovation
        self.covariance = self.covariance - gain @ gain.T
        count = self.doubt.size
        self.doubt = 1 / (1 / self.doubt + sums(groups.site, found.noise_information, count))
        self.noisier = self.noisier + self.doubt * sums(groups.site, found.noise_score, count)
        return Update(sight, root, gain, innovation, found)

    def _set_free(self, sites: Ints, misses: Floats, deviations: Floats) -> tuple[Floats, Floats]:
        """The variance that runs of surprises add to each unknown, and each group's price."""
        dynamics, before, added = self.dynamics, self.runs, np.zeros(self.state.size)
        self.runs = before.after(sites, misses, deviations)
        nodes, factors, price = self.runs.release(before, sites, self._serves[sites])
        added[dynamics.loads] = added[dynamics.parts] = nodes * dynamics.network.variance / 2
        added[dynamics.factors(np.arange(factors.size))] = factors
        self._chance += added  # in place: for the smoother, it was part of the step before
        return added, price

    def advance(self) -> Transition:
        dynamics, kept = self.dynamics, _NOISE_MEMORY ** self.dynamics.weeks[self.step]
        self.state, transition = dynamics.advance(self.step, self.state)
        self._chance = transition.variance
        transition.variance[-dynamics.sites :] *= self.unrest() ** 2  # the sites' blips
        self.covariance = transition.forward(transition.forward(self.covariance).T)
        self.covariance[np.diag_indices(dynamics.size)] += transition.variance
        self.noisier = kept * self.noisier
        self.doubt = kept**2 * self.doubt + (1 - kept**2) * self.settings.noise_spread**2
        self.step += 1
        return transition

    def through(self, steps: list[Groups]) -> Iterator[tuple[Update | None, Transition]]:
        for groups in steps:
            yield self.update(groups), self.advance()

    def ahead(self) -> Self:
        return copy(self)
