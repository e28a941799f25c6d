"""One phase's rates as the kernels read them, and the events that both schemes share."""

import math
from typing import NamedTuple

import numpy as np

from vlpipe.model.arrays import CurveKind, Floats, Ints, Model, Phase
from vlpipe.solvers.particles.draws import Alias, choose, empty_alias, fill_alias, slot
from vlpipe.solvers.particles.jit import inlined, kernel

KINDS = 3
TRAVEL, CHANGE, SWITCH = range(KINDS)


class Rules(NamedTuple):
    """A rate that differs within a pool has a bound there, and is reached by thinning."""

    particles: int
    frequency: bool
    # By pool. A change is a contact for the free, and a rest for the quarantined.
    change_rate: Floats
    least_factor: Floats  # 1 - decay - noise
    factor_range: Floats  # 2 noise
    transmission: Floats
    travel_bound: Floats
    switch_bound: Floats
    curve_kind: Ints
    curve_parameters: Floats
    curve_points: Floats
    # By place.
    travel_rate: Floats
    first_trip: Ints
    # By trip.
    trips: Alias
    trip_place: Ints
    trip_pool: Ints


class Change(NamedTuple):
    """One pool's rule for loads, by value, so that a loop keeps it in registers."""

    least_factor: float
    factor_range: float
    transmission: float


def make_rules(model: Model, phase: Phase) -> Rules:
    travel = phase.travel.copy()
    travel.eliminate_zeros()
    first_trip = travel.indptr.astype(np.int64)
    trips = empty_alias(travel.nnz)
    fill_alias(trips, travel.data.astype(float), first_trip, np.empty(travel.nnz, np.int64))
    travel_rate = np.asarray(travel.sum(axis=1), float)
    travel_bound = np.zeros(2 * len(model.nodes))
    np.maximum.at(travel_bound, 2 * model.place_node, travel_rate)

    isolate, release = phase.isolate, phase.release
    parameters = _by_pool(isolate.parameters, release.parameters)
    # The tables for release follow those for isolation.
    parameters[1::2][release.kind == CurveKind.TABLE, 1:] += len(isolate.points)
    noise = _by_pool(phase.noise, phase.quarantine_noise)
    return Rules(
        particles=model.sampling.count,
        frequency=model.scaling == "frequency",
        change_rate=_by_pool(phase.contact_rate, phase.contact_rate),
        least_factor=np.maximum(1 - _by_pool(phase.decay, phase.quarantine_decay) - noise, 0),
        factor_range=2 * noise,
        transmission=_by_pool(phase.transmission, np.zeros_like(phase.transmission)),
        travel_bound=travel_bound,
        switch_bound=_by_pool(phase.test_rate, phase.test_rate) * parameters[:, 0],
        curve_kind=_by_pool(isolate.kind, release.kind).astype(np.int64),
        curve_parameters=parameters,
        curve_points=np.concatenate([isolate.points, release.points], dtype=float),
        travel_rate=travel_rate,
        first_trip=first_trip,
        trips=trips,
        trip_place=travel.indices.astype(np.int64),
        trip_pool=2 * model.place_node[travel.indices].astype(np.int64),
    )


def _by_pool(free: Floats | Ints, quarantined: Floats | Ints) -> Floats:
    return np.stack([free, quarantined], axis=1, dtype=float).reshape(-1, *free.shape[1:])


def fastest_rate(rules: Rules) -> float:
    """The highest rate at which one kind of event can befall one particle."""
    return float(np.max([rules.change_rate, rules.travel_bound, rules.switch_bound]))


@inlined
def changes_per_time(rules: Rules, pool: int, size: int, others: int) -> float:
    """The rate of rests, or of contacts, in a pool whose node holds `others` besides."""
    if pool & 1:
        return rules.change_rate[pool] * size
    if size < 2:
        return 0.0
    # Halved, because one contact changes two people.
    crowd = size + others if rules.frequency else rules.particles
    return rules.change_rate[pool] * size * (size / crowd) / 2


@inlined
def change_of(rules: Rules, pool: int) -> Change:
    return Change(rules.least_factor[pool], rules.factor_range[pool], rules.transmission[pool])


@inlined
def pair(start: int, size: int, first: float, second: float) -> tuple[np.uint64, np.uint64]:
    """Two different particles of a pool, from two uniforms."""
    one, other = slot(start, size, first), slot(start, size - 1, second)
    return one, other + np.uint64(other >= one)


@inlined
def meet(
    loads: Floats, change: Change, one: np.uint64, other: np.uint64, first: float, second: float
) -> None:
    """A contact, with each side's noise from a uniform of its own."""
    mine, theirs = loads[one], loads[other]
    loads[one] = _factor(change, first) * mine + change.transmission * theirs
    loads[other] = _factor(change, second) * theirs + change.transmission * mine


@inlined
def rest(loads: Floats, change: Change, one: np.uint64, uniform: float) -> None:
    """A quarantined particle's decay."""
    loads[one] *= _factor(change, uniform)


@inlined
def _factor(change: Change, uniform: float) -> float:
    return change.least_factor + change.factor_range * uniform


@inlined
def destination(rules: Rules, place: int, uniform: float) -> tuple[int, int]:
    """The pool and the place that a traveller from `place` goes to."""
    start, stop = rules.first_trip[np.uint64(place)], rules.first_trip[np.uint64(place + 1)]
    trip = np.uint64(choose(rules.trips, start, stop, uniform))
    return rules.trip_pool[trip], rules.trip_place[trip]


@inlined
def switch_share(rules: Rules, pool: int, load: float) -> float:
    """The rate at which tests change this particle's label, over the pool's bound."""
    kind = rules.curve_kind[pool]
    a, b = rules.curve_parameters[pool, 1], rules.curve_parameters[pool, 2]
    if kind == CurveKind.CONSTANT:
        return 1.0
    if kind == CurveKind.SATURATING:
        return -math.expm1(-load / a)
    if kind == CurveKind.FADING:
        return math.exp(-load / a)
    if kind == CurveKind.ABOVE:
        return 1.0 if load >= a else 0.0
    if kind == CurveKind.BELOW:
        return 1.0 if load < a else 0.0
    if kind == CurveKind.LOGISTIC:
        return 1 / (1 + (load / a) ** -b)
    return _interpolate(rules.curve_points, int(a), int(b), load)


@kernel
def _interpolate(points: Floats, start: int, stop: int, load: float) -> float:
    if load <= points[start, 0]:
        return points[start, 1]
    for k in range(start + 1, stop):
        if load < points[k, 0]:
            along = (load - points[k - 1, 0]) / (points[k, 0] - points[k - 1, 0])
            return points[k - 1, 1] + along * (points[k, 1] - points[k - 1, 1])
    return points[stop - 1, 1]
