"""The sites' pooled factors and noise: their priors, their best values and their draws."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.random import Generator

from vlpipe.common.numbers import Floats, sums
from vlpipe.fitting.constants.likelihoods import Pull, likelihood_of
from vlpipe.fitting.problem import Problem
from vlpipe.fitting.schema import REPORTING

# Normal priors on logarithms, as their means and deviations.
_NOISE = {False: (np.log(0.5), 1.5), True: (np.log(0.2), 1.5)}  # by whether they are counts
_SPREAD = {False: (0.0, 1.0), True: (np.log(0.3), 1.0)}
_NOISE_SPREAD = 0.3  # between sites
_LEAST_NOISE = np.log(1e-3)  # under which the solver's own errors would show
_TRIED = np.log(
    [1, 0.3, 0.6, 0.85, 1.2, 1.7, 3]
)  # changes of a site's noise, in search of its best


class State(NamedTuple):
    """All are logarithms."""

    factors: Floats  # by site
    noises: Floats
    noise: float  # at a typical site
    spread: float  # of the factors


class Absorption(NamedTuple):
    """How the factors make up for a change in the samples' expected logarithms."""

    site: np.ndarray
    weight: Floats  # by sample
    spread: float  # of the factors: 0 if there are none
    free: bool  # whether their mean is unknown too

    def shifts(self, changes: Floats) -> tuple[Floats, float]:
        """What each factor takes, and what their mean does."""
        total, pulled = sums(self.site, self.weight), sums(self.site, self.weight * changes)
        shrinking = 1 / (1 + total * self.spread**2)
        mean = self.free * (shrinking @ pulled) / (shrinking @ total + 1e-300)
        return (pulled * self.spread**2 + mean) * shrinking, float(mean)

    def whitened(self, changes: Floats) -> Floats:
        """What is left of them, in deviations."""
        shifts, mean = self.shifts(changes)
        return np.append(
            np.sqrt(self.weight) * (changes - shifts[self.site]),
            (shifts - mean) / (self.spread or 1),
        )


class Sites:
    """Loads have factors around an unknown mean, and counts around their reporting share."""

    def __init__(self, problem: Problem) -> None:
        samples = problem.samples.with_limits(problem.until)
        self.site, self.count, self.likelihood = (
            samples.site,
            len(samples.sites),
            likelihood_of(samples),
        )
        self.free = not samples.counts
        self.vary = self.count > 1 and (self.free or REPORTING in problem.priors)
        self._noise, self._spread = _NOISE[samples.counts], _SPREAD[samples.counts]
        self._measured, self._logs = ~samples.censored, np.log(samples.value.clip(1e-300))

    def rough_factors(self, logs: Floats) -> Floats:
        if not self.free:
            return np.zeros(self.count)
        misses = pd.Series(self._logs - logs)[self._measured]
        medians = misses.groupby(self.site[self._measured]).median().reindex(range(self.count))
        return medians.fillna(medians.median()).to_numpy()

    def first_state(self, logs: Floats) -> State:
        factors = self.rough_factors(logs)
        misses = abs(self.likelihood.misses(logs + factors[self.site]))[self._measured]
        noise = max(float(np.log(np.quantile(misses, 0.7) + 0.02)), _LEAST_NOISE)
        return State(factors, np.full(self.count, noise), noise, self._spread[0])

    def by_site(self, logs: Floats, factors: Floats, noises: Floats) -> Floats:
        densities = self.likelihood.log_density(
            logs + factors[self.site], np.exp(noises)[self.site]
        )
        return np.where(noises < _LEAST_NOISE, -np.inf, sums(self.site, densities))

    def log_density(self, logs: Floats, state: State) -> float:
        """Of the samples and the factors, without what neither of them changes."""
        off = state.factors - self.free * state.factors.mean()
        return float(
            self.by_site(logs, *state[:2]).sum() - off @ off / (2 * np.exp(2 * state.spread))
        )

    def absorption(self, weight: Floats, state: State) -> Absorption:
        return Absorption(self.site, weight, np.exp(state.spread) * self.vary, self.free)

    def pull(self, logs: Floats, state: State) -> Pull:
        return self.likelihood.pull(
            logs + state.factors[self.site], np.exp(state.noises)[self.site]
        )

    def settled(self, logs: Floats, state: State) -> State:
        """Near the best, given these expected logarithms."""
        for _ in range(4):
            pull = self.pull(logs, state)
            wanted = state.factors[self.site] + pull.slope / (pull.weight + 1e-300)
            factors, mean = self.absorption(pull.weight, state).shifts(wanted)
            tried = state.noises + _TRIED[:, None]
            heights = [
                self.by_site(logs, factors, x) - ((x - state.noise) / _NOISE_SPREAD) ** 2 / 2
                for x in tried
            ]
            noises = np.take_along_axis(tried, np.argmax(heights, axis=0)[None], 0)[0]
            doubt = 1 / (sums(self.site, pull.information) + np.exp(-2 * state.spread))
            # The priors count as a few more sites and samples, or small fits would be too sure.
            squares = np.sum((factors - mean) ** 2 + doubt) + 2 * np.exp(2 * self._spread[0])
            spread = np.log(squares / (self.count + 2)) / 2 if self.vary else state.spread
            noise = np.average(
                [noises.mean(), self._noise[0]],
                weights=[self.count / _NOISE_SPREAD**2, self._noise[1] ** -2],
            )
            state = State(factors, noises, float(noise), float(spread))
        return state

    def drawn(self, logs: Floats, state: State, information: Floats, rng: Generator) -> State:
        """One sweep of Metropolis steps. `information` is by site, and only sizes the steps."""
        factors, noises, noise, spread = state
        now, sizes = self.by_site(logs, factors, noises), np.bincount(self.site)

        def step(new: tuple[Floats, Floats], prior: Floats | float, together: bool) -> np.ndarray:
            """Sites move one by one, or all or none."""
            nonlocal factors, noises, now
            then = self.by_site(logs, *new)
            gain = (then - now).sum() + prior if together else then - now + prior
            taken = np.log(rng.random(np.shape(gain))) < gain
            factors, noises, now = (
                np.where(taken, a, b)
                for a, b in zip((*new, then), (factors, noises, now), strict=True)
            )
            return taken

        def odds(new: Floats | float, old: Floats | float, mean: float, deviation: float) -> Floats:
            return ((np.asarray(old) - mean) ** 2 - (new - np.float64(mean)) ** 2) / (
                2 * deviation**2
            )

        if self.free:
            step(
                (factors + 2.4 * rng.normal() / np.sqrt(information.sum() + 1e-2), noises), 0, True
            )
        if self.vary:
            width = np.exp(spread)
            mean = self.free * rng.normal(factors.mean(), width / np.sqrt(self.count))
            new = factors + 2.4 * rng.normal(size=self.count) / np.sqrt(information + width**-2)
            step((new, noises), odds(new, factors, mean, width), False)
            # The spread moves by itself, and then with the factors. One of the two mixes well.
            wider, squares = (
                spread + 1.7 * rng.normal() / np.sqrt(self.count),
                np.sum((factors - mean) ** 2),
            )
            gain = self.count * (spread - wider) + squares * (width**-2 - np.exp(-2 * wider)) / 2
            if np.log(rng.random()) < gain + odds(wider, spread, *self._spread):
                spread = wider
            wider = spread + 0.5 * rng.normal()
            new = mean + (factors - mean) * np.exp(wider - spread)
            spread = (
                wider if step((new, noises), odds(wider, spread, *self._spread), True) else spread
            )
        new = noises + 2.4 * rng.normal(size=self.count) / np.sqrt(sizes + _NOISE_SPREAD**-2)
        step((factors, new), odds(new, noises, noise, _NOISE_SPREAD), False)
        shift = rng.normal() * rng.choice([2.4 / np.sqrt(sizes.sum()), 0.7])
        noise += shift * float(
            step((factors, noises + shift), odds(noise + shift, noise, *self._noise), True)
        )
        precision = self.count / _NOISE_SPREAD**2 + self._noise[1] ** -2
        centre = (
            noises.sum() / _NOISE_SPREAD**2 + self._noise[0] / self._noise[1] ** 2
        ) / precision
        return State(factors, noises, rng.normal(centre, precision**-0.5), spread)
