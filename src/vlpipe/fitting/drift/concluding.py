"""A whole fit of drifting transmission."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import xarray as xr
from scipy.special import ndtr, ndtri

from vlpipe.common.numbers import Floats, sums
from vlpipe.common.progress import progress
from vlpipe.common.wording import listed
from vlpipe.fitting.drift.filter import Filter, grouped
from vlpipe.fitting.drift.forecasting import forecast
from vlpipe.fitting.drift.learning import learn, level_of
from vlpipe.fitting.drift.network import Network, by_rows, edges_around, network_of
from vlpipe.fitting.drift.settings import MEANINGS
from vlpipe.fitting.drift.smoothing import Past, filtered, smoothed
from vlpipe.fitting.drift.tracking import Track, logs_through, track
from vlpipe.fitting.findings import QUANTILES, Findings
from vlpipe.fitting.lengthening import lasting
from vlpipe.fitting.problem import Problem
from vlpipe.model.build import build_model
from vlpipe.model.equations import initial_state

_UNTIED = 1.0  # a deviation of the first log load, from which it is said
_STRAYED, _OFTEN = 2.0, 0.02  # deviations, and the share of a course, from which it is said


class Course(NamedTuple):
    """Logarithms in a typical site's units. A last node stands for the whole network."""

    residents: Floats  # (1 + draw, edge, node): the mean, then draws
    loads: Floats  # (mean or deviation, edge, node + 1), as they are reported
    growth: Floats  # (step, node + 1): the deviation of a step's change
    sites: Floats  # (mean or deviation, edge, site): their loads times their factors


def conclude(problem: Problem) -> Findings:
    assert problem.fit.drift
    scenario, samples = problem.scenario, problem.samples.with_limits(problem.until)
    edges = edges_around(problem.until, problem.horizon, problem.fit.drift.every)
    network, now = network_of(scenario, edges), int(abs(edges - problem.until).argmin())
    settings = learn(network, samples)
    present, steps = Filter(network, settings, samples, level_of(samples)), grouped(samples, edges)
    history = filtered(present, steps[:now])
    ahead, noise = forecast(present, problem.until, problem.fit.forecast), present.noise
    course = _course(history + filtered(present, steps[now:]), present, problem)
    del history

    # Samples give loads only up to a factor, which the scenario's own mean load at time 0 fixes.
    model = build_model(lasting(scenario, 1, {}))
    first = sums(model.place_node, initial_state(model)[1].sum(axis=0))
    unit = np.log(first.sum() or 1) - logs_through(network.weight, course.residents[0, 0])
    median, *draws = _tracks(problem, network, course.residents + unit)
    curves = _curves(network, course, median)
    curves["site_noise"] = "site", noise
    curves = curves.assign_coords(time=edges, step=edges[1:], step_start=("step", edges[:-1]))
    posterior = {
        "contact.transmission": (("step", "node"), [x.transmission for x in draws]),
        "mean_load": (("time", "node"), [x.loads for x in draws]),
        "initial_load": (("node",), [x.start for x in draws]),
    }
    curves["initial_load"] = "node", median.start
    learnt = {
        name: ((), value, {"long_name": MEANINGS[name]})
        for name, value in settings._asdict().items()
    }
    groups = {"curves": curves, "settings": xr.Dataset(learnt)}
    if draws:
        data = {name: (("chain", "draw", *dims), [x]) for name, (dims, x) in posterior.items()}
        groups["posterior"] = xr.Dataset(data, {"time": edges, "step": edges[1:]})
    return Findings(
        groups,
        ahead,
        [*_strayed(problem, course, median, unit, now), *_of_the_start(problem, first, course)],
    )


def _course(history: list[Past], last: Filter, problem: Problem) -> Course:
    assert problem.fit.drift
    dynamics, count = last.dynamics, problem.fit.drift.draws
    factors, nodes = dynamics.factors(np.arange(dynamics.sites)), dynamics.loads.stop
    means, offs, residents, sites = [], [], [], []
    for k, (mean, errors) in enumerate(smoothed(history, last, problem.fit.seed)):
        present = dynamics.network.mixings[max(k - 1, 0)].present
        weights = by_rows(np.vstack([present, present.sum(axis=0), last.samples.serves @ present]))
        logs, own = mean[dynamics.loads], errors[dynamics.loads]
        centre, off = (
            logs_through(weights, logs),
            by_rows(weights * np.exp(logs - logs.max())) @ own,
        )
        means.append(centre[: nodes + 1])
        offs.append(off[: nodes + 1].astype("f4"))
        residents.append(logs + np.vstack([0 * logs, own.T[:count]]))
        sites.append(
            [centre[nodes + 1 :] + mean[factors], _deviation(off[nodes + 1 :] + errors[factors])]
        )
    # An error that all loads share over the samples' whole span is only another unit.
    first, end = np.searchsorted(dynamics.network.edges, last.samples.end[[0, -1]])
    shared = np.mean([off[-1] for off in offs[first : end + 1]], axis=0)
    return Course(
        np.stack(residents, 1) - np.append(0, shared[:count])[:, None, None],
        np.array([means, [_deviation(off - shared) for off in offs]]),
        np.array([_deviation(after - before) for before, after in pairwise(offs)]),
        np.stack(sites, 1),
    )


def _deviation(errors: Floats) -> Floats:
    return np.sqrt(np.mean(errors**2, axis=1))


def _tracks(problem: Problem, network: Network, courses: Floats) -> list[Track]:
    """The first is made twice, to learn the bias."""
    tracks = [track(problem.scenario, network, courses[0], None)]
    with progress("finding the transmissions", len(courses), "course") as report:
        for course in courses:
            tracks.append(track(problem.scenario, network, course, tracks[min(len(tracks) - 1, 1)]))
            report(len(tracks) - 1)
    return tracks[1:]


def _curves(network: Network, course: Course, median: Track) -> xr.Dataset:
    """The medians are the ODE's, so that they are a course which the model can take."""
    present = np.array([x.present.sum(axis=1) for x in network.mixings])
    whole = np.nansum(median.loads * np.vstack([network.weight, present]), axis=1)
    logs, lengths = (
        np.log(np.column_stack([median.loads, whole]).clip(1e-300)),
        np.diff(network.edges)[:, None],
    )
    scores, change = ndtri(QUANTILES)[:, None, None], np.diff(logs, axis=0)
    every = {
        "mean_load": (("quantile", "time"), np.exp(logs + scores * course.loads[1])),
        "growth_rate": (("quantile", "step"), (change + scores * course.growth) / lengths),
        "chance_rising": (("step",), ndtr(change / course.growth.clip(1e-300))),
    }
    data = {name: ((*dims, "node"), x[..., :-1]) for name, (dims, x) in every.items()}
    data |= {f"overall_{name}": (dims, x[..., -1]) for name, (dims, x) in every.items()}
    data["transmission"] = ("step", "node"), median.transmission
    data["site_value"] = (
        ("quantile", "time", "site"),
        np.exp(course.sites[0] + scores * course.sites[1]),
    )
    return xr.Dataset(data)


def _of_the_start(problem: Problem, first: Floats, course: Course) -> Iterator[str]:
    """`first` is each node's total load in the scenario's own `initial`."""
    people = problem.scenario.graph.nodes.population
    if first.any() and people[first == 0].sum() > people.sum() / 2:
        yield (
            "`initial` seeds only some nodes, but drift takes the infection to be everywhere "
            "from the start, since samples cannot tell a low load from a low factor. Growth "
            "rates and forecasts hold. For the spread from one place, or a cordon against it, "
            "use `estimate`."
        )
    if (doubt := course.loads[1, 0, -1]) > _UNTIED:
        yield (
            f"the samples say little of the load at {problem.scenario.when(0)}, so the unit of "
            f"the loads could be off {np.exp(1.645 * doubt):.0f}-fold, and the first "
            "transmissions are guesses. Start the scenario where the measured values do."
        )


def _strayed(problem: Problem, course: Course, median: Track, unit: Floats, now: int) -> list[str]:
    """Where no transmission can make the scenario do what the samples say."""
    mean, deviation = course.loads[:, 1 : now + 1, :-1]
    gap = np.log(median.loads[1 : now + 1].clip(1e-300)) - unit - mean
    sampled = problem.samples.serves.sum(axis=0) > 0
    far = (abs(gap) > np.maximum(_STRAYED * deviation, 0.1)) & sampled
    if (share := far[:, sampled].mean()) <= _OFTEN:
        return []
    names = listed(
        [repr(problem.scenario.node_ids[i]) for i in np.argsort(-far.sum(0)) if far[:, i].any()], 3
    )
    cause, mend = (
        (
            "fall faster than they would with no transmission",
            "contact.decay or recovery",
        )
        if gap[far].mean() > 0
        else ("rise faster than a transmission of 1 allows", "contact.rate")
    )
    return [
        (
            f"the samples {cause}, so the curves and fitted.yaml leave them for {share:.0%} "
            f"of the time and nodes, most of all in {names}. Raise {mend}. The forecasts are not "
            "affected."
        )
    ]
