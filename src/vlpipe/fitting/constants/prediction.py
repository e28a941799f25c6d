"""Curves and forecasts, from some of the posterior's draws."""

from typing import NamedTuple

import numpy as np
import xarray as xr
from numpy.random import Generator
from scipy.interpolate import make_interp_spline

from vlpipe.common.numbers import Floats, multiples, ratio
from vlpipe.errors import SolverError
from vlpipe.fitting.constants.forward import Forward, logs_of
from vlpipe.fitting.findings import QUANTILES
from vlpipe.fitting.forecasts import LEVELS, Forecast, habits
from vlpipe.fitting.noise import FREEDOM
from vlpipe.fitting.problem import Problem
from vlpipe.fitting.schema import WEEK

_SOLVED, _NOISES = 120, 40  # draws that are solved, and made-up weeks for each
_MOST_TIMES = 1000
_VISIBLE = 0.01  # of a curve's peak: lower values are compared with this


class Prediction(NamedTuple):
    curves: xr.Dataset
    forecast: Forecast
    scores: Floats  # those whose own curves are nearest to the medians
    gap: float  # their largest relative distance from the medians


def predict(problem: Problem, draws: xr.Dataset) -> Prediction:
    """`draws` has all the chains' along `draw`."""
    draws = draws.isel(draw=np.unique(np.linspace(0, draws.draw.size - 1, _SOLVED).astype(int)))
    every = max(problem.scenario.time.every, problem.horizon / _MOST_TIMES)
    days = problem.until + np.arange(WEEK * problem.fit.forecast + 1)
    days = days + (problem.samples.end[-1] - problem.samples.day[-1]) * problem.samples.counts
    times = np.unique(np.round([*multiples(every, 0, problem.until), *days], 9))
    forward = Forward(problem, times)
    candidates = np.vstack([draws.scores.values, np.median(draws.scores.values, axis=0)])
    solved = {k: x for k, scores in enumerate(candidates) if (x := _curves(forward, scores))}
    if not (kept := [k for k in solved if k < draws.draw.size]):
        raise SolverError(f"the model fails before the forecast's end: {forward.failure}")
    draws, stacks = (
        draws.isel(draw=kept),
        {name: np.array([solved[k][name] for k in kept]) for name in solved[kept[0]]},
    )
    sites = stacks.pop("site") * np.exp(draws.factors.values)[:, None]
    rng = np.random.default_rng([problem.fit.seed, 2])
    ahead = _forecast(problem, sites[:, -days.size :], np.exp(draws.noises.values), rng)
    if problem.samples.counts:
        sites = _by_period(sites, times, _periods(problem))
    quantiles = {name: np.quantile(x, QUANTILES, axis=0) for name, x in stacks.items()}
    data: dict[str, tuple] = {
        name: (("quantile", "time", "node"), x[..., :-1]) for name, x in quantiles.items()
    }
    data |= {f"overall_{name}": (("quantile", "time"), x[..., -1]) for name, x in quantiles.items()}
    data["site_value"] = ("quantile", "time", "site"), np.quantile(sites, QUANTILES, axis=0)

    def gap(k: int) -> float:
        medians = {name: np.nan_to_num(x[QUANTILES.size // 2]) for name, x in quantiles.items()}
        floors = {
            name: np.maximum(x, _VISIBLE * x.max(axis=0)) + 1e-300 for name, x in medians.items()
        }
        return max(
            np.max(abs(np.nan_to_num(solved[k][name]) - x) / floors[name])
            for name, x in medians.items()
        )

    best = min(solved, key=gap)
    return Prediction(xr.Dataset(data, {"time": times}), ahead, candidates[best], gap(best))


def _curves(forward: Forward, scores: Floats) -> dict[str, Floats] | None:
    """On (time, node), with the whole network last, and on (time, site)."""
    values = forward.values(scores)
    if not (solution := forward.solution(values)):
        return None
    course = forward.course(solution, values)

    def with_whole(by_node: Floats) -> Floats:
        return np.column_stack([by_node, by_node.sum(axis=1)])

    curves = {
        "site": forward.by_site(course),
        "mean_load": ratio(with_whole(course.load), with_whole(course.mass)),
    }
    if solution.by_stage:
        curves["prevalence"] = ratio(
            with_whole(solution.by_stage.infected.sum(axis=2)), with_whole(course.mass)
        )
    return curves


def _by_period(totals: Floats, times: Floats, periods: Floats) -> Floats:
    """From running totals on (draw, time, site), the counts of the period up to each time."""
    counts = np.empty_like(totals)
    for period in np.unique(periods):
        own = totals[..., periods == period]
        before = make_interp_spline(times, own, k=1, axis=1)(times - period, extrapolate=False)
        counts[..., periods == period] = own - before
    return counts


def _periods(problem: Problem) -> Floats:
    """By site, that of its last count."""
    samples = problem.samples
    periods = np.ones(len(samples.sites))
    periods[samples.site] = samples.end - samples.begin
    return periods


def _forecast(problem: Problem, daily: Floats, noise: Floats, rng: Generator) -> Forecast:
    """From expected values on (draw, day from `until`, site), and scales on (draw, site)."""
    samples, weeks = problem.samples, problem.fit.forecast
    quantiles = np.empty((len(samples.sites), weeks, LEVELS.size))
    (counts, leads), periods = habits(samples, problem.until), _periods(problem)
    for site, out in enumerate(quantiles if weeks else ()):
        shape, scale = (_NOISES, len(daily), weeks), noise[:, [site]]
        if samples.counts:
            mean, size = (
                np.diff(daily[:, ::WEEK, site]).clip(1e-12, 1e15),
                WEEK / periods[site] / scale**2,
            )
            values = rng.poisson(rng.gamma(size, mean / size, shape))
        else:
            near = (1 - abs(np.arange(1, WEEK + 1) - leads[site])).clip(0)
            logs = logs_of(daily[:, 1:, site], False).reshape(-1, weeks, WEEK) @ near
            values = np.exp(
                logs + scale * rng.standard_t(FREEDOM, (round(counts[site]), *shape)).mean(axis=0)
            )
        out[:] = np.quantile(values, LEVELS, axis=(0, 1), method="inverted_cdf").T
    return Forecast(problem.until, samples.sites, quantiles)
