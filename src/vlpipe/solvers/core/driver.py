"""Taking any solver through the phases, the triggers and the output times."""

from collections import deque
from collections.abc import Iterator, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from vlpipe.common.numbers import Floats, Mask
from vlpipe.model.arrays import FREE, QUARANTINED, ByStage, Model, Phase, Seeding, Solution, Switch
from vlpipe.model.equations import mixing
from vlpipe.solvers.core.triggers import Watch

LARGEST_LOAD = 1e280  # leaves room for an integrator's own products
_TOTALS = ("tests", "quarantine_time", "restricted_time")


class Stages(NamedTuple):
    mass: Floats  # (state, stage, node)
    load: Floats
    made: Floats  # (transition, node): the mass that has made it so far
    binned: Floats | None  # (stage, node, bin)


class Census(NamedTuple):
    """A solver's present state, on (state, node). `above` and `binned` need a distribution."""

    mass: Floats
    load: Floats
    spent: Floats  # the integral of the mass over time so far
    above: Floats | None = None
    binned: Floats | None = None  # (state, node, bin)
    stages: Stages | None = None


def census_of(
    sums: Sequence[Floats], made: Floats, spent: Floats, binned: Floats | None = None
) -> Census:
    """From mass, load and perhaps the mass above the level, each on (state, stage, node)."""
    mass, load, *above = (values.sum(axis=1) for values in sums)
    by_state, by_stage = (None, None) if binned is None else (binned.sum(1), binned.sum(0))
    stages = Stages(sums[0], sums[1], made, by_stage)
    return Census(mass, load, spent, above[0] if above else None, by_state, stages)


class Stepper(Protocol):
    def advance(self, phase: Phase, start: float, stops: list[float]) -> Iterator[float]:
        """Run from `start`, and pause at each stop, yielding its time."""

    def census(self, binned: bool) -> Census: ...

    def bring_in(self, seeding: Seeding) -> None:
        """An importation. It comes only at the last stop of an `advance`."""


def drive(model: Model, stepper: Stepper) -> Solution:
    run = _Run(model, stepper)
    for timed in model.phases:
        phase, known = timed, -1
        while run.time < timed.end:
            if known != len(run.switches):
                fired = {w.trigger.intervention: w.on for w in run.watches if w.on.any()}
                phase = model.phase_under(timed.start, timed.end, fired) if fired else timed
                known = len(run.switches)
            stop = min([timed.end, *(watch.next_time() for watch in run.watches)])
            stop = min(stop, run.importations[0].time) if run.importations else stop
            between = model.times[(model.times > run.time) & (model.times < stop)]
            for time in stepper.advance(phase, run.time, [*between.tolist(), stop]):
                run.reach(time, phase)
    return run.solution()


class _Run:
    """What has been seen so far."""

    def __init__(self, model: Model, stepper: Stepper) -> None:
        self.model, self.stepper = model, stepper
        self.watches = [Watch(trigger) for trigger in model.triggers]
        self.snapshots = set(model.outputs.snapshots.tolist())
        self.importations = deque(model.importations)
        self.switches: list[Switch] = []
        self.rows: list[Census] = []
        self.totals: list[Floats] = []
        self.triggered: list[list[Mask]] = []
        self.time, self.total = 0.0, np.zeros((len(_TOTALS), len(model.nodes)))
        self.spent = np.zeros((1, len(model.nodes)))
        self.reach(0.0, model.phases[0])

    def reach(self, time: float, phase: Phase) -> None:
        while self.importations and self.importations[0].time <= time:
            self.stepper.bring_in(self.importations.popleft())
        census = self.stepper.census(binned=time in self.snapshots)
        spent = census.spent - self.spent
        tests = phase.test_rate * spent[FREE] + phase.retest_rate * spent[QUARANTINED]
        self.total = self.total + np.array(
            [tests, spent[QUARANTINED], phase.restricted * spent.sum(0)]
        )
        self.time, self.spent = time, census.spent
        for watch in self.watches:
            self.switches += watch.update(time, census.mass.sum(axis=0), self._read(census, watch))
        if time == self.model.times[len(self.rows)]:
            self.rows.append(census)
            self.totals.append(self.total)
            self.triggered.append([watch.on for watch in self.watches])

    def _read(self, census: Census, watch: Watch) -> Floats:
        """Each node's total of what a trigger watches."""
        disease, stages = self.model.disease, census.stages
        if watch.trigger.measures == "mean_load":
            return census.load.sum(axis=0)
        if not (disease and stages):
            assert census.above is not None
            return census.above.sum(axis=0)
        if watch.trigger.measures == "prevalence":
            return stages.mass[:, disease.infected].sum(axis=(0, 1))
        return stages.made[disease.infects].sum(axis=0)

    def _by_stage(self) -> ByStage | None:
        rows = [row.stages for row in self.rows if row.stages]
        if not self.model.disease:
            return None
        infected = self.model.disease.infected
        binned = [row.binned.swapaxes(0, 1) for row in rows if row.binned is not None]
        return ByStage(
            mass=np.array([row.mass.sum(axis=0).T for row in rows]),
            load=np.array([row.load.sum(axis=0).T for row in rows]),
            infected=_by_label([row.mass[:, infected].sum(axis=1) for row in rows]),
            transitioned=np.array([row.made.T for row in rows]),
            binned=np.array(binned) if binned else None,
        )

    def solution(self) -> Solution:
        mass, load, above, binned = (
            [values for row in self.rows if (values := getattr(row, name)) is not None]
            for name in ("mass", "load", "above", "binned")
        )
        return Solution(
            mass=_by_label(mass),
            load=_by_label(load),
            above=_by_label(above) if above else None,
            binned=_by_label(binned) if binned else None,
            running_totals=dict(zip(_TOTALS, np.swapaxes(self.totals, 0, 1), strict=True)),
            triggered=np.array(self.triggered) if self.watches else None,
            switches=self.switches,
            by_stage=self._by_stage(),
        )


def _by_label(rows: list[Floats]) -> Floats:
    """From rows on (state, node, ...) to (row, node, label, ...)."""
    values = np.array(rows).swapaxes(0, 1)
    return np.stack([mixing(values), values[QUARANTINED]], axis=2)
