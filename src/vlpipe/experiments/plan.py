"""From an experiment's file to its validated points, in batches."""

import json
import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from pydantic import ValidationError

from vlpipe.common.code import digest
from vlpipe.common.fields import describe
from vlpipe.errors import ScenarioError, TooLargeError
from vlpipe.experiments.budgets import TRIES, searches_at
from vlpipe.experiments.calendar import Calendar, in_days
from vlpipe.experiments.posterior import Draws
from vlpipe.experiments.schema import Experiment, Range
from vlpipe.experiments.sources import Source
from vlpipe.scenario.documents import read
from vlpipe.scenario.parsing import placeless, varied
from vlpipe.scenario.schema import Scenario
from vlpipe.scenario.sources import files_of
from vlpipe.solvers.core.costs import Cost, Needs, Size
from vlpipe.solvers.core.registry import forewarn, registry, settings_for

_MOST_POINTS = 100_000
_MOST_RUNS = 1_000_000
_BATCH_SECONDS = 40  # estimated: long enough to hide a job's start
_BATCH_REPLICATES = 8


class Point(NamedTuple):
    values: dict[str, Any]  # of the varied keys, or the scenario's name
    runs: list[str]  # the ids of its replicates, or of its one solve


class Batch(NamedTuple):
    runs: dict[str, tuple[str, int]]  # by id: a recipe and a replicate
    cost: Cost
    threads: int


@dataclass(frozen=True)
class Plan:
    experiment: Experiment
    points: list[Point]
    batches: dict[str, Batch]  # by a hash of their contents, so finished ones are found again
    data_files: list[str]
    kernels: list[str]
    longest: Needs | None = None  # of one run
    calendar: Calendar = field(default_factory=Calendar)
    searches: list[Point] = field(default_factory=list)  # for `equal`: by line, then by budget

    def to_json(self) -> str:
        """What collecting the batches needs."""
        data = {
            "experiment": self.experiment.to_data(),
            "points": self.points,
            "calendar": self.calendar,
            "searches": self.searches,
        }
        return json.dumps(data).replace("<", "\\u003c")


def is_experiment(path: Path) -> bool:
    data = read(path)
    return isinstance(data, dict) and bool({"base", "vary", "compare"} & data.keys())


def load_plan(path: Path | Source) -> Plan:
    source = path if isinstance(path, Source) else Source(path)
    path, (data, calendar) = source.path, in_days(source)
    try:
        experiment = Experiment.model_validate(data)
    except ValidationError as error:
        raise ScenarioError(f"{path}: {describe(error)}") from None
    points, batches, files, kernels = [], [], set(), set()
    starts: set[str | None] = set()
    searches: list[Point] = []
    said: set[type] = set()
    solver, longest, total = registry()[experiment.solver], Needs({}, {}), 0
    draws = Draws(experiment, path) if experiment.posterior else None
    for values, scenario in _scenarios(experiment, source, calendar):
        starts.add(scenario.time.start)
        settings, needs = settings_for(scenario, experiment.solver), solver.needs(Size(scenario))
        cost, count = needs.cost, scenario.particles.replicates if solver.random else 1
        count = len(draws.rows) if draws else count
        total += count
        said |= forewarn(scenario, experiment.solver, said)
        if total == count:
            scenario.warn_of_refitting(experiment.vary, f"{path}: vary.")
        if max(total, count * _point_count(experiment)) > _MOST_RUNS:
            raise TooLargeError(
                f"{path}: {'draws' if draws else 'particles.replicates'}: {count:,} at each of "
                f"{_point_count(experiment):,} points are over {_MOST_RUNS:,} runs. Lower it "
                "under `set`, or use fewer points."
            )
        if draws:
            drawn = draws.of(scenario, str(values.get("scenario", experiment.base)))
            recipes = [
                _recipe(settings_for(x, experiment.solver), experiment.solver) for x in drawn
            ]
        else:
            recipes = [_recipe(settings, experiment.solver)] * count
        runs = [
            (digest([name, k]), (recipe, k * solver.random))
            for k, (recipe, name) in enumerate(recipes)
        ]
        points.append(Point(values, [name for name, _ in runs]))
        size = int(
            np.clip(
                _BATCH_SECONDS // max(cost.seconds, 1), 1, count if draws else _BATCH_REPLICATES
            )
        )
        for part in (dict(runs[k : k + size]) for k in range(0, count, size)):
            spent = cost._replace(seconds=cost.seconds * len(part))
            batches.append(Batch(part, spent, solver.threads(scenario)))
        equal = experiment.equal
        if equal and values[equal.along] == (axis := axes_of(experiment)[equal.along])[-1]:
            for budget, search in searches_at(experiment, axis, scenario, settings, count):
                recipe, name = _recipe(search, experiment.solver)
                part = {digest([name, k]): (recipe, k) for k in range(count)}
                searches.append(Point(values | {"budget": budget}, list(part)))
                spent = cost._replace(seconds=cost.seconds * count * TRIES)
                batches.append(Batch(part, spent, solver.threads(scenario)))
        files |= {table.file for table in files_of(scenario)}
        kernels.add(solver.kernels(scenario))
        longest = max(longest, needs, key=lambda needs: needs.cost.seconds)
    if experiment.compare and len(starts) > 1:
        raise ScenarioError(
            f"{path}: compare: these scenarios start on different dates. Set one time.start."
        )
    # Particle runs stay with their own point, so that their ids outlive a change of the grid.
    if not solver.random and not experiment.compare:
        batches = list(_merged(batches))
    named = {digest([*batch.runs, bool(experiment.compare)]): batch for batch in batches}
    return Plan(
        experiment,
        points,
        named,
        sorted(files),
        sorted(filter(None, kernels)),
        longest,
        calendar._replace(start=calendar.start or starts.pop()),
        searches,
    )


def _recipe(settings: dict[str, Any], solver: str) -> tuple[str, str]:
    """With its name."""
    return json.dumps(settings), digest([solver, placeless(settings)])


def _merged(batches: list[Batch]) -> Iterator[Batch]:
    """An even number of jobs, each taking points from all over the design, so they end together."""
    seconds = sum(batch.cost.seconds for batch in batches)
    count = min(2 * math.ceil(seconds / _BATCH_SECONDS / 2), len(batches)) if seconds > 4 else 1
    for parts in (batches[k::count] for k in range(count)):
        memory, spent = zip(*(part.cost for part in parts), strict=True)
        runs = {name: run for part in parts for name, run in part.runs.items()}
        yield Batch(runs, Cost(max(memory), sum(spent)), 1)


def _scenarios(
    experiment: Experiment, source: Source, calendar: Calendar
) -> Iterator[tuple[dict[str, Any], Scenario]]:
    path = source.path
    for name in experiment.base, *(experiment.compare or []):
        key = "base" if name == experiment.base else "compare"
        base = source.scenario(key, name)
        for values in [{}] if experiment.compare else _design(experiment, path):
            label: dict[str, Any] = values or {"scenario": _called(name, experiment)}
            changes = experiment.set | calendar.dated(values) | {"solvers": [experiment.solver]}
            yield label, varied(base, changes, f"{path}: at {point_name(calendar.dated(label))}")


def _called(name: str, experiment: Experiment) -> str:
    """The path of a fit's scenario would fill every legend."""
    fitted = [x for x in (experiment.base, *(experiment.compare or [])) if Path(x).stem == "fitted"]
    return "fitted" if fitted == [name] and experiment.posterior else name


def point_name(values: dict[str, Any]) -> str:
    return ", ".join(f"{key} = {value}" for key, value in values.items())


def axes_of(experiment: Experiment) -> dict[str, list[float]]:
    """The values of a grid or a list. A grid's are in rising order."""
    axes = {key: a.values() if isinstance(a, Range) else a for key, a in experiment.vary.items()}
    return {key: sorted(a) if experiment.design == "grid" else a for key, a in axes.items()}


def _lengths(experiment: Experiment) -> list[int]:
    return [len(a) if isinstance(a, list) else a.points or 0 for a in experiment.vary.values()]


def _point_count(experiment: Experiment) -> int:
    """Of one base scenario."""
    lengths = _lengths(experiment)
    per_sample = len(lengths) + 2 if experiment.design == "sobol" else 1
    sizes = {"grid": math.prod(lengths), "list": max(lengths, default=1)}
    return sizes.get(experiment.design, (experiment.samples or 0) * per_sample)


def _design(experiment: Experiment, path: Path) -> Iterator[dict[str, Any]]:
    lengths = _lengths(experiment)
    if (count := _point_count(experiment)) > _MOST_POINTS:
        raise TooLargeError(f"{path}: vary: this makes {count:,} points. Keep to {_MOST_POINTS:,}.")
    if experiment.design == "list" and len(set(lengths)) > 1:
        raise ScenarioError(f"{path}: vary: lists side by side need one length, not {lengths}.")
    if experiment.sampled:
        from vlpipe.experiments.sampling import unit_sample

        ranges = [axis for axis in experiment.vary.values() if isinstance(axis, Range)]
        columns = [axis.at(x) for axis, x in zip(ranges, unit_sample(experiment).T, strict=True)]
    else:
        columns = list(axes_of(experiment).values())
    for row in product(*columns) if experiment.design == "grid" else zip(*columns, strict=True):
        yield dict(zip(experiment.vary, row, strict=True))
