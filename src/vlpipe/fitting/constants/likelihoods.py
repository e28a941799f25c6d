"""How samples and counts scatter. Each method takes the logarithms of their expected values."""

from typing import NamedTuple, Protocol

import numpy as np
from scipy.special import gammaln

from vlpipe.common.numbers import Floats
from vlpipe.fitting.noise import FREEDOM, INFORMATION, WILD, WILD_DENSITY, tame_below, tame_density
from vlpipe.fitting.samples import Samples


class Pull(NamedTuple):
    """By sample, how it bears on its expected logarithm."""

    slope: Floats  # of its log density
    weight: Floats  # slope / weight is a safe step towards it
    information: Floats
    tame: Floats  # the chance that it is no wild value


class Likelihood(Protocol):
    def log_density(self, logs: Floats, scale: Floats) -> Floats: ...

    def pull(self, logs: Floats, scale: Floats) -> Pull: ...

    def misses(self, logs: Floats) -> Floats:
        """A rough measure that keeps its slope however far off the model is."""


class Concentrations:
    def __init__(self, samples: Samples) -> None:
        self.logs, self.censored = samples.logs, np.flatnonzero(samples.censored)

    def _parts(self, logs: Floats, scale: Floats) -> tuple[Floats, Floats, Floats]:
        z = (self.logs - logs) / scale
        tame, wild = tame_density(z) / scale, np.full(z.size, WILD_DENSITY)
        tame[self.censored], wild[self.censored] = tame_below(z[self.censored]), WILD / 2
        return z, tame, tame + wild

    def log_density(self, logs: Floats, scale: Floats) -> Floats:
        return np.log(self._parts(logs, scale)[2])

    def pull(self, logs: Floats, scale: Floats) -> Pull:
        z, tame, whole = self._parts(logs, scale)
        damping = (FREEDOM + 1) / (FREEDOM + z * z)
        slope, weight = tame / whole * damping * z, tame / whole * damping
        information, hidden = INFORMATION * weight, self.censored
        hazard = tame_density(z[hidden]) / whole[hidden]
        slope[hidden] = -hazard
        weight[hidden] = hazard * np.maximum(hazard + (damping * z)[hidden], hazard / 5)
        information[hidden] = weight[hidden]
        return Pull(slope / scale, weight / scale**2, information / scale**2, tame / whole)

    def misses(self, logs: Floats) -> Floats:
        misses = self.logs - logs
        misses[self.censored] = np.minimum(misses[self.censored], 0)
        return misses


class Counts:
    """Negative binomial, with the variance mean + (scale x mean)^2."""

    def __init__(self, samples: Samples) -> None:
        self.counts = counts = samples.value
        self._factorial = gammaln(counts + 1)
        # Wild counts are as likely in any decade as in the next.
        self._wild = np.log(WILD_DENSITY / (counts + 1))

    def _tame(self, logs: Floats, scale: Floats) -> Floats:
        size, odds = scale**-2, logs + 2 * np.log(scale)
        ways = gammaln(self.counts + size) - gammaln(size) - self._factorial
        return (
            np.log1p(-WILD)
            + ways
            + self.counts * odds
            - (self.counts + size) * np.logaddexp(0, odds)
        )

    def log_density(self, logs: Floats, scale: Floats) -> Floats:
        return np.logaddexp(self._tame(logs, scale), self._wild)

    def pull(self, logs: Floats, scale: Floats) -> Pull:
        mean, tame = (
            np.exp(logs.clip(max=300)),
            np.exp(self._tame(logs, scale) - self.log_density(logs, scale)),
        )
        share = tame / (1 + mean * scale**2)
        return Pull(
            share * (self.counts - mean),
            share * np.maximum(mean, (mean + self.counts) / 2),
            share * mean,
            tame,
        )

    def misses(self, logs: Floats) -> Floats:
        return np.log1p(self.counts) - np.logaddexp(0, logs)


def likelihood_of(samples: Samples) -> Likelihood:
    return Counts(samples) if samples.counts else Concentrations(samples)
