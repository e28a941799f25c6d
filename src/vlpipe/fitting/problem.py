"""A fit's file, with its scenario and its samples, checked before any work."""

import warnings
from collections.abc import Mapping
from copy import deepcopy
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

import numpy as np
from pydantic import ValidationError

from vlpipe.common.fields import describe
from vlpipe.common.numbers import Floats
from vlpipe.common.wording import counted, listed, suggest
from vlpipe.errors import ScenarioError, ScenarioWarning
from vlpipe.fitting.admission import admit
from vlpipe.fitting.priors import Prior
from vlpipe.fitting.reading.rows import read_samples
from vlpipe.fitting.samples import Samples
from vlpipe.fitting.schema import LOADS, REPORTING, WEEK, Fit
from vlpipe.scenario.dates import Moment, date_at, days, is_date
from vlpipe.scenario.keys import change
from vlpipe.scenario.loading import anchored, load, locate, opened
from vlpipe.scenario.parsing import parse, varied
from vlpipe.scenario.schema import Scenario
from vlpipe.solvers.core.registry import solvers_for
from vlpipe.tables.reading import Reading

_RELEARN = 26  # weeks


@dataclass(frozen=True, eq=False)
class Problem:
    fit: Fit
    scenario: Scenario  # with the changes of `set`
    samples: Samples  # those from `since` to `until`
    until: float
    readings: list[Reading]

    @property
    def solver(self) -> str:
        return self.fit.solver or ("ode" if "ode" in solvers_for(self.scenario) else "kinetic")

    @property
    def priors(self) -> dict[str, Prior]:
        """Of all constants, with the reporting share of counts unless it is known."""
        share = self.fit.data.reporting or Prior.model_validate(
            {"prior": "uniform", "low": 0, "high": 1}
        )
        unknown = self.samples.counts and isinstance(share, Prior)
        return self.fit.estimate | (
            {REPORTING: share} if unknown and isinstance(share, Prior) else {}
        )

    @property
    def horizon(self) -> float:
        """The last day that is forecast."""
        return self.until + WEEK * self.fit.forecast

    def origins(self) -> list[list[float]]:
        """The backtest's, in blocks that share one learning of the settings."""
        if not (backtest := self.fit.backtest):
            return []
        times = np.arange(backtest.first, self.until - WEEK + 1e-9, WEEK).tolist()
        size = backtest.relearn or (_RELEARN if self.fit.drift else 1)
        return [times[k : k + size] for k in range(0, len(times), size)]

    def seen_at(self, day: float) -> Self:
        """The same fit, made on an earlier day."""
        return replace(self, samples=self.samples.until(day), until=day)

    def to_data(self) -> dict[str, Any]:
        """What `problem_from` takes back."""
        return {"fit": self.fit.to_data(), "scenario": self.scenario.to_data()}


def load_problem(source: Any, changes: Mapping[str, Any] | None = None) -> Problem:
    """From a file or a mapping. `changes` are to the fit's own keys, or else to its scenario."""
    name, data = opened(source)
    folder = name.parent
    if not isinstance(data, dict) or not data.get("base"):
        raise ScenarioError(f"{name}: a fit is a mapping of keys, with a scenario as its `base`.")
    for key, value in anchored(deepcopy(dict(changes or {})), Path.cwd()).items():
        if key.partition(".")[0] in Fit.model_fields and not key.startswith("set."):
            change(data, key, value)
        else:
            data["set"] = (data.get("set") or {}) | {key.removeprefix("set."): value}
    if isinstance(data["base"], dict):
        data["base"], base = "base", load(data["base"])
    else:
        base = load(locate(name, "base", str(data["base"]), "../scenarios"))
    if isinstance(own := data.get("set"), dict) and own:
        base = varied(base, anchored(deepcopy(own), folder), f"{name}: set")
    try:
        problem = _posed(anchored(data, folder), base)
        admit(problem.fit, base, problem.solver, problem.priors)
    except ScenarioError as error:
        raise error.at(name) from None
    for reading in problem.readings:
        for caution in reading.cautions():
            warnings.warn(caution, ScenarioWarning, stacklevel=1)
    return problem


def problem_from(fit: dict[str, Any], scenario: dict[str, Any]) -> Problem:
    """A problem that has been admitted before."""
    return _posed(fit, parse(scenario))


def _posed(data: dict[str, Any], scenario: Scenario) -> Problem:
    try:
        fit = Fit.model_validate(_with_moments(data, scenario.time.start))
    except ValidationError as error:
        raise ScenarioError(describe(error)) from None
    if (measures := fit.data.measures) not in (known := [LOADS, *(scenario.transitions or ())]):
        raise ScenarioError(
            f"data.measures: the scenario has no transition {measures!r}. "
            f"{suggest(measures, known)}"
        )
    samples, readings = read_samples(fit.data, scenario)
    until = float(samples.day.max() if fit.until is None else fit.until)
    problem = Problem(fit, scenario, _seen(fit, scenario, samples, readings[0]), until, readings)
    _check_backtest(problem)
    return problem


def _with_moments(data: dict[str, Any], start: str | None) -> dict[str, Any]:
    def timed(part: Any, *keys: str) -> Any:
        for key in keys if isinstance(part, dict) and start else ():
            if is_date(part.get(key)):
                try:
                    time = days(start, part[key])
                except ValueError as error:
                    raise ScenarioError(f"{key}: {error}") from None
                part = part | {key: Moment(time, date_at(start, time))}
        return part

    if isinstance(priors := data.get("estimate"), dict):
        data = data | {
            "estimate": {k: timed(x, "low", "high", "mean", "median") for k, x in priors.items()}
        }
    return timed(data, "since", "until") | {"backtest": timed(data.get("backtest"), "from")}


def _seen(fit: Fit, scenario: Scenario, samples: Samples, reading: Reading) -> Samples:
    when, end = scenario.when, scenario.time.end
    if fit.until is not None and fit.until > end:
        raise ScenarioError(
            f"until: {when(fit.until)} lies after the scenario's end, {when(end)}. Raise time.end."
        )
    since = -np.inf if fit.since is None else fit.since
    unseen = {
        "from before `since`": samples.day < since,
        "from after `until`": samples.day > (np.inf if fit.until is None else fit.until),
        "whose period began before the scenario": (samples.begin < 0)
        & (samples.day >= max(since, 0)),
    }
    reading.notes += [
        f"left out {counted(x.sum(), 'sample')} {why}" for why, x in unseen.items() if x.any()
    ]
    span = f"the file's run from {when(samples.day[0])} to {when(samples.day[-1])}"
    samples = samples.taken(~np.any(list(unseen.values()), axis=0))
    if (early := samples.day < 0).any():
        raise ScenarioError(
            f"data: {early.sum():,} samples lie before the scenario's start, {when(0)}: {span}. "
            "Start the scenario earlier, or leave them out with `since`."
        )
    if (late := samples.day > end).any():
        raise ScenarioError(
            f"data: {late.sum():,} samples lie after the scenario's end, {when(end)}: {span}. "
            "Raise time.end, or leave them out with `until`."
        )
    if not _usable(samples):
        mend = (
            "all are non-detects or 0. Check `value` and `limit`"
            if len(samples)
            else f"{span}, and none is seen after its start. Check `since` and `until`"
        )
        raise ScenarioError(f"data: no sample is usable: {mend}.")
    _check_sites(samples, scenario)
    reading.notes.append(
        f"{counted(len(samples), 'sample')} of {counted(len(samples.sites), 'site')} are used"
        + f", of which {samples.censored.sum():,} are censored" * (not samples.counts)
    )
    return samples


def _usable(samples: Samples) -> bool:
    return bool((~samples.censored & (samples.value > 0)).any() and samples.end.max() > 0)


def _check_sites(samples: Samples, scenario: Scenario) -> None:
    graph = scenario.graph
    people: Floats = graph.nodes.population.copy()
    if scenario.outputs.by == "presence":
        people[[*graph.routes.work, *graph.moves.destination]] += 1
    if empty := [repr(samples.sites[k]) for k in np.flatnonzero(samples.serves @ people == 0)]:
        raise ScenarioError(f"data: the sites {listed(empty)} serve nobody. `exclude` them.")


def _check_backtest(problem: Problem) -> None:
    if not (backtest := problem.fit.backtest):
        return
    when = problem.scenario.when
    if not problem.origins():
        raise ScenarioError(
            f"backtest.from: there is no week of data after {when(backtest.first)} to score, as "
            f"they end at {when(problem.until)}. Start it earlier."
        )
    days = problem.samples.day[problem.samples.day >= backtest.first]
    if problem.samples.counts and not np.isclose((days - backtest.first) % WEEK, 0).any():
        raise ScenarioError(
            f"backtest.from: no count ends a week after {when(backtest.first)}, so none could be "
            f"scored. Start on the last day of a count, such as {when(days[0])}."
        )
    if not _usable(problem.samples.until(backtest.first)):
        raise ScenarioError(
            f"backtest.from: no usable sample lies before {when(backtest.first)}. Start it later."
        )
