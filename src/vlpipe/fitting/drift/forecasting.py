"""Forecasts, by letting the filter run on with no samples."""

from collections.abc import Iterator

import numpy as np
from scipy.special import log_expit, stdtrit

from vlpipe.common.numbers import Floats, Ints
from vlpipe.fitting.drift.filter import Filter, grouped
from vlpipe.fitting.drift.learning import learn, level_of
from vlpipe.fitting.drift.moments import Losses
from vlpipe.fitting.drift.network import edges_around, network_of
from vlpipe.fitting.forecasts import LEVELS, Forecast, habits
from vlpipe.fitting.noise import FREEDOM
from vlpipe.fitting.problem import Problem
from vlpipe.fitting.schema import WEEK


def forecast(present: Filter, origin: float, weeks: int) -> Forecast:
    """Of the sites that have been sampled. The filter has just passed `origin`."""
    samples, future = present.samples, present.ahead()
    sites: Ints = np.unique(samples.site[samples.day <= origin])
    edges, (count, lead) = (
        present.dynamics.network.edges,
        (x[sites] for x in habits(samples, origin)),
    )
    times = origin + lead[:, None] + WEEK * np.arange(weeks)
    steps, quantiles = (
        np.searchsorted(edges, times - 1e-9) - 1,
        np.empty((*times.shape, LEVELS.size)),
    )
    for step in np.unique(steps):
        while future.step < step:
            future.advance()
        own, week = np.nonzero(steps == step)
        sight = future.sight(
            sites[own], (times[own, week] - edges[step]) / (edges[step + 1] - edges[step])
        )
        variance = sight.variances(sight.of(future.covariance))
        mean, variance = _unless_lost(sight.mean, variance, count[own], future.losses)
        quantiles[own, week] = mean[:, None] + _spread(
            variance, future.noise[sites[own]], count[own]
        )
    return Forecast(origin, tuple(samples.sites[k] for k in sites), np.exp(quantiles))


def _unless_lost(
    mean: Floats, variance: Floats, count: Floats, losses: Losses
) -> tuple[Floats, Floats]:
    """A week whose samples are all lost has no value, and that is likelier at a low load."""
    points, weights = np.polynomial.hermite_e.hermegauss(24)
    logs = mean[:, None] + np.sqrt(variance)[:, None] * points
    lost = log_expit(losses.intercept - losses.slope * logs)
    weights = weights * (1e-300 - np.expm1(count[:, None] * lost))
    mean = np.average(logs, axis=1, weights=weights)
    return mean, np.average((logs - mean[:, None]) ** 2, axis=1, weights=weights)


def _spread(variance: Floats, noise: Floats, count: Floats) -> Floats:
    """The quantiles of a normal error plus the mean of so many samples' noise, as Student's t."""
    noisy = noise**2 * FREEDOM / (FREEDOM - 2) / count
    freedom = (FREEDOM * count * (1 + variance / noisy) ** 1.5).clip(max=1e6)
    scale = np.sqrt((variance + noisy) * (freedom - 2) / freedom)
    return scale[:, None] * stdtrit(freedom[:, None], LEVELS)


def backtest(problem: Problem, origins: list[float]) -> Iterator[Forecast]:
    """The settings are learnt at the first origin, and the filter goes on from there."""
    assert problem.fit.drift
    every, weeks, first = problem.fit.drift.every, problem.fit.forecast, origins[0]
    samples = problem.samples.until(origins[-1]).with_limits(first)
    known, settings = samples.until(first), None
    # Each origin has to end a step, so those that do not lie whole steps apart need their own.
    for offset in dict.fromkeys(offsets := [round((x - first) / every, 9) % 1 for x in origins]):
        own = [x for x, its in zip(origins, offsets, strict=True) if its == offset]
        network = network_of(
            problem.scenario, edges_around(own[0], origins[-1] + WEEK * weeks, every)
        )
        settings = settings or learn(network, known)
        present, steps = (
            Filter(network, settings, samples, level_of(known)),
            grouped(samples, network.edges),
        )
        for origin in own:
            for _ in present.through(steps[present.step : abs(network.edges - origin).argmin()]):
                pass
            yield forecast(present, origin, weeks)
