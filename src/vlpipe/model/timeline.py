"""A scenario's parameters, node by node, in each span of time between two interventions."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import combinations, pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from vlpipe.common.machine import too_much
from vlpipe.common.numbers import ROUNDING, Floats, Mask
from vlpipe.errors import RangeError, TooLargeError
from vlpipe.scenario.curves import Curve
from vlpipe.scenario.parameters import (
    DECAYING,
    FACTORS,
    FOLLOWS,
    ceiling,
    keys_of,
    parameter,
    schedules_in,
    with_rate,
)
from vlpipe.scenario.schedules import schedule_of
from vlpipe.scenario.schema import FLOWS, Scenario
from vlpipe.scenario.selecting import mask, widest_first
from vlpipe.scenario.values import ByNode, ValueFile

_BLOCK = 500_000  # values of one parameter that are worked out together
_MOST_PAIRED = 40  # triggers. Among more, only a run tells whether two of them go too far
Ends = tuple[float, float]


@dataclass(frozen=True)
class Span:
    start: float
    end: float
    values: dict[str, Floats]  # by dotted key, for each node. Of a curve, its highest value
    curves: dict[str, NDArray[np.object_]]  # for probabilities: each node's Curve, or None
    following: dict[str, Mask]  # for FOLLOWS
    cordons: list[tuple[Mask, str]]  # the nodes inside, and what the blocked do
    restricted: Mask  # where an intervention acts on travel or contacts


class _Block(NamedTuple):
    """Spans side by side, on (span, node). What no intervention changes has one row."""

    values: dict[str, Floats]
    curves: dict[str, NDArray[np.object_]]
    following: dict[str, Mask]

    def assign(self, key: str, rows: slice, part: "_Part") -> None:
        where = part.where(rows)
        self.values[key][where] = part.numbers()
        if key in self.following:
            self.following[key][where] = False
        if key in self.curves:
            self.curves[key][where] = part.value if isinstance(part.value, Curve) else None


class _Part(NamedTuple):
    """A value for some nodes: one for all spans, or an array on (span, node) with NaN for none."""

    nodes: NDArray  # a mask, or beside one value their indices
    value: float | Curve | Floats

    def where(self, rows: slice) -> tuple:
        if not isinstance(self.value, np.ndarray):
            return rows, self.nodes
        span, node = np.nonzero(self.nodes & ~np.isnan(self.value))
        return span + rows.start, node

    def numbers(self) -> float | Floats:
        if isinstance(self.value, np.ndarray):
            return self.value[self.nodes & ~np.isnan(self.value)]
        return ceiling(self.value)


def intervals(scenario: Scenario, end: float) -> Iterator[Ends]:
    """From 0 to `end`, cut wherever an intervention starts or ends, or a table's values change."""
    edges = {float(t) for i in scenario.interventions for t in (i.start, i.end) if t}
    for _, measure, (times, values, _) in schedules_in(scenario):
        first, last = (measure.start, measure.end or end) if measure else (0, end)
        changes = np.diff(np.nan_to_num(values, nan=-1), axis=0, prepend=-1).any(axis=1)
        edges |= set(times[changes & (first < times) & (times < last)].tolist())
    return pairwise(sorted({0.0, float(end), *(t for t in edges if t < end)}))


def spans(scenario: Scenario) -> list[Span]:
    """The spans from 0 to time.end, with no trigger on."""
    return list(Timeline(scenario).spans(intervals(scenario, scenario.time.end), {}))


def span_of(scenario: Scenario, start: float, end: float, fired: Mapping[int, Mask]) -> Span:
    return next(Timeline(scenario).spans([(start, end)], fired))


class Timeline:
    def __init__(self, scenario: Scenario) -> None:
        scenario = with_rate(scenario)
        self.keys, self._stages = keys_of(scenario), list(scenario.stages or ())
        self.scenario = scenario
        self.nodes, self.measures = scenario.graph.nodes, scenario.interventions
        self.ends = list(intervals(scenario, scenario.time.end))
        self._times = np.array([(m.start, m.end or np.inf) for m in self.measures]).reshape(-1, 2)
        self._triggered = np.array([bool(m.trigger) for m in self.measures], bool)
        self._tables = [key for key, measure, _ in schedules_in(scenario) if not measure]
        changed = {*self._tables, *(key for m in self.measures for key in (*m.set, *m.scale))}
        self._changed = changed | {key for key, leader in FOLLOWS.items() if leader in changed}
        # Rates, and factors on them, have no upper bound.
        self._may_stray = bool(self._changed - {*self.keys.rates, *FACTORS, *FLOWS})
        count = len(self.nodes.ids)
        # Each phase holds its own copy of what changes, and its curves' parameters.
        self.memory = len(self.ends) * (
            4000 + count * (1 + 32 * len(self.keys.tests) + 8 * len(self._changed))
        )
        if excess := too_much(self.memory):
            raise TooLargeError(
                f"interventions: keeping {len(self.ends):,} phases of {count:,} nodes {excess} "
                "Let fewer interventions start or end at times of their own."
            )
        self._base = base = _Block(
            {
                key: np.full((1, count), 1 if key in FOLLOWS else np.nan, float)
                for key in self.keys.every
            }
            # Each node's flows, by the number of the intervention that set them.
            | {key: np.full((1, count), -1.0) for key in FLOWS},
            {key: np.full((1, count), None) for key in self.keys.tests},
            {key: np.ones((1, count), bool) for key in FOLLOWS},
        )
        for key in self.keys.every:
            value = parameter(scenario, key)
            if key not in self._tables and (value is not None or key.endswith(".rate")):
                for part in self._parts(value or 0.0, np.ones(count, bool), np.zeros(1)):
                    base.assign(key, slice(0, 1), part)

    def spans(self, ends: Iterable[Ends], fired: Mapping[int, Mask]) -> Iterator[Span]:
        """`fired` says where each triggered intervention is on. Raises RangeError."""
        for k, span in enumerate(self._spans(list(ends), fired)):
            if (not k or self._may_stray) and (fault := self._fault(span, bool(fired))):
                raise RangeError(fault)
            yield span

    def bounds(self) -> Iterator[Span]:
        """In each span, the highest value that any choice of triggers gives each parameter."""
        return self._spans(self.ends, None)

    def check_ranges(self) -> None:
        """In every span, with no trigger on, with all of them, and with any one or two."""
        everywhere = np.ones(len(self.nodes.ids), bool)
        for bound in self.bounds():
            if not self._fault(bound, True):
                continue
            armed = [
                k
                for k in np.flatnonzero(self._triggered & self._holds(bound.start)).tolist()
                if {*self.measures[k].set, *self.measures[k].scale} - {*self.keys.rates}
            ]
            for count in dict.fromkeys([0, len(armed), 1, 2 * (len(armed) <= _MOST_PAIRED)]):
                for fired in combinations(armed, count):
                    next(self.spans([(bound.start, bound.end)], dict.fromkeys(fired, everywhere)))

    def _holds(self, first: float, last: float | None = None) -> Mask:
        """The interventions that hold at some time from `first` to `last`."""
        return (self._times[:, 0] <= (last or first)) & (first < self._times[:, 1])

    def _spans(self, ends: list[Ends], fired: Mapping[int, Mask] | None) -> Iterator[Span]:
        size = max(_BLOCK // len(self.nodes.ids), 1)
        for first in range(0, len(ends), size):
            yield from self._together(ends[first : first + size], fired)

    def _together(self, ends: list[Ends], fired: Mapping[int, Mask] | None) -> Iterator[Span]:
        """Each intervention is applied once, to all of its spans."""
        starts = np.array([start for start, _ in ends])
        block = _Block._make(
            {k: row.repeat(len(ends), 0) if k in self._changed else row for k, row in part.items()}
            for part in self._base
        )
        restricted = np.zeros((len(ends), len(self.nodes.ids)), bool)
        cordons: list[list[tuple[Mask, str]]] = [[] for _ in ends]
        everywhere, able = ~restricted[0], ~self._triggered
        able[list(fired or [])] = True
        holding = self._holds(starts[0], starts[-1]) & (able | (fired is None))
        for key in self._tables:
            for part in self._parts(parameter(self.scenario, key), everywhere, starts):
                block.assign(key, slice(0, len(ends)), part)
        for k in np.flatnonzero(holding).tolist():
            measure, on = self.measures[k], (fired or {}).get(k, everywhere)
            rows = slice(*np.searchsorted(starts, self._times[k]))
            nodes = on & mask(self.nodes, measure.nodes) if measure.nodes else on
            # Where it is not known to be on, each value becomes the worse of the two.
            before = (
                {}
                if able[k]
                else {x: block.values[x][rows].copy() for x in measure.set | measure.scale}
            )
            for how in measure.set, measure.scale:
                for key, value in how.items():
                    for part in self._parts(
                        float(k) if key in FLOWS else value, nodes, starts[rows]
                    ):
                        if how is measure.set:
                            block.assign(key, rows, part)
                        else:
                            block.values[key][part.where(rows)] *= part.numbers()
                        if key.startswith(("mobility", "contact")):
                            restricted[part.where(rows)] = True
            for key, earlier in before.items():
                worse = np.minimum if key.endswith(".factor") else np.maximum
                block.values[key][rows] = worse(earlier, block.values[key][rows])
            if measure.cordon and on.any():
                cordon = on & mask(self.nodes, measure.cordon), measure.blocked
                restricted[rows, cordon[0]] = True
                for span_cordons in cordons[rows]:
                    span_cordons.append(cordon)
        for key, leader in FOLLOWS.items():
            followed = np.where(block.following[key], block.values[leader], 1)
            block.values[key] = block.values[key] * followed
        # What never changes is one object in all spans, so that its users can tell at a glance.
        fixed = [{key: rows[0] for key, rows in part.items()} for part in block]
        varying = [{key: rows for key, rows in part.items() if len(rows) > 1} for part in block]
        for k, (start, end) in enumerate(ends):
            values, curves, following = (
                same | {key: rows[k] for key, rows in part.items()}
                for same, part in zip(fixed, varying, strict=True)
            )
            yield Span(start, end, values, curves, following, cordons[k], restricted[k])

    def _parts(self, value: Any, nodes: Mask, times: Floats) -> Iterator[_Part]:
        """They never overlap."""
        if isinstance(value, ValueFile):
            yield _Part(nodes, schedule_of(self.scenario, value).at(times))
        elif isinstance(value, ByNode):
            left = nodes.copy()
            for own, theirs in reversed(list(widest_first(self.nodes, value.nodes))):
                yield _Part(own[left[own]], theirs)
                left[own] = False
            yield _Part(left, value.default)
        else:
            yield _Part(nodes, value)

    def _fault(self, span: Span, triggered: bool) -> str | None:
        def place(wrong: Mask) -> str:
            measured = (self._holds(span.start) & (triggered | ~self._triggered)).any()
            when = (
                f" from {self.scenario.when(span.start)}" * bool(measured or self._tables)
                + " with triggers on" * triggered
            )
            return f"node {self.nodes.ids[wrong.argmax()]!r}{when}"

        values = span.values
        for key in *self.keys.tests, *self.keys.shares:
            if key in self._changed and (wrong := values[key] > 1 + ROUNDING).any():
                value = values[key][wrong][0]
                where = key if key in self._tables else "interventions"
                return f"{where}: {key} is {value:g} in {place(wrong)}. Keep it at most 1."
        for section in DECAYING:
            most = 1 - values[f"{section}.decay"]
            if (wrong := values[f"{section}.noise"] > most + ROUNDING).any():
                return (
                    f"{section}.noise: loads would turn negative in {place(wrong)}. "
                    f"Keep it at most 1 - decay = {most[wrong][0]:g}."
                )
        for name in self._stages:
            factor = values[f"stages.{name}.factor"]
            if (wrong := values[f"stages.{name}.noise"] > factor * (1 + ROUNDING)).any():
                return (
                    f"stages.{name}.noise: loads would turn negative in {place(wrong)}. "
                    f"Keep it at most factor = {factor[wrong][0]:g}."
                )
        return None
