"""One phase's rates as the kernels read them, and the events that both schemes share."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from vlpipe.common.numbers import Floats, Ints, Mask
from vlpipe.model.arrays import Model, Phase
from vlpipe.scenario.curves import CurveKind
from vlpipe.solvers.core.curves import curve_share
from vlpipe.solvers.core.jit import below, inlined
from vlpipe.solvers.particles.draws import Alias, choose, empty_alias, fill_alias, low_part
from vlpipe.solvers.particles.pools import (
    CLEAR,
    END,
    HELD,
    PENDING,
    Pools,
    edge,
    size_of,
)

KINDS = 7
CONTACT, REST, RECOVERY, TEST, RESULT, RETEST, TRAVEL = range(KINDS)
# Each kind of event befalls the sections from FIRST up to, but without, LAST.
FIRST = np.array([PENDING, HELD, HELD, CLEAR, PENDING, HELD, PENDING])
LAST = np.array([END, PENDING, END, END, CLEAR, PENDING, END])
ELSEWHERE = -1  # the pool of a place that other rules look after


class Rules(NamedTuple):
    """A rate that differs within a pool has its bound here, and is reached by thinning."""

    particles: int
    frequency: bool
    delayed: bool
    fastest_travel: float
    # By kind and pool.
    rate: Floats  # for one particle, and for contacts before crowding
    least_factor: Floats  # 1 - decay - noise
    factor_range: Floats  # 2 noise
    curve_kind: Ints
    curve_shape: Floats  # and by parameter
    curve_points: Floats
    # By node.
    transmission: Floats
    one_rate: Mask  # whether its commuters are known to share one rate, and need no thinning
    # By place.
    travel_rate: Floats
    place_pool: NDArray[np.int32]
    first_move: Ints
    # By move.
    moves: Alias
    move_target: Ints
    move_rate: Floats


class Change(NamedTuple):
    """A random factor on loads, by value, so that a loop keeps it in registers."""

    least: float
    range: float


class Test(NamedTuple):
    """One pool's curve, by value."""

    kind: int
    a: float
    b: float


class Mixers(NamedTuple):
    """Those who mix in a node: `commuters` slots from one start, and the others from a second."""

    size: int
    commuters: int
    start: int
    second_start: int


def make_rules(model: Model, phase: Phase) -> Rules:
    nodes, isolate, release = len(model.nodes), phase.isolate, phase.release
    first_move = phase.travel.indptr[: nodes + 1].astype(np.int64)
    count = first_move[-1]
    moves = empty_alias(count)
    move_rate = phase.travel.data[:count].copy()
    fill_alias(moves, move_rate, first_move, np.empty(count, np.int64))
    place_pool = model.place_node.astype(np.int32)
    place_pool[:nodes] += nodes
    travel_rate = np.asarray(phase.travel.sum(axis=1), float)

    def by_kind(rows: dict[int, Floats | Ints | float], *more: int) -> Floats:
        table = np.zeros((KINDS, 2, nodes, *more))
        for kind, values in rows.items():
            table[kind] = values
        return table.reshape(KINDS, 2 * nodes, *more)

    rate = by_kind(
        {
            CONTACT: phase.contact_rate,
            REST: phase.rest_rate,
            RECOVERY: phase.recovery_rate,
            TEST: phase.test_rate * isolate.parameters[:, 0],
            RESULT: 1 / model.delay if model.delay else 0,
            RETEST: phase.retest_rate * release.parameters[:, 0],
        }
    )
    np.maximum.at(rate[TRAVEL], place_pool, travel_rate)
    # A node's contacts belong to its second pool, and a pool that no route reaches stays empty.
    rate[CONTACT, :nodes] = 0
    rate[:, np.bincount(place_pool) == 0] = 0
    decay = {CONTACT: phase.decay, REST: phase.quarantine_decay, RECOVERY: phase.recovery_decay}
    noise = {CONTACT: phase.noise, REST: phase.quarantine_noise, RECOVERY: phase.recovery_noise}
    # The tables for release follow those for isolation.
    shift = (release.kind == CurveKind.TABLE)[:, None] * len(isolate.points)
    shapes = {TEST: isolate.parameters[:, 1:], RETEST: release.parameters[:, 1:] + shift}
    return Rules(
        particles=model.sampling.count,
        frequency=model.scaling == "frequency",
        delayed=model.delay > 0,
        fastest_travel=travel_rate.max(),
        rate=rate,
        least_factor=np.maximum(1 - by_kind({**decay}) - by_kind({**noise}), 0),
        factor_range=2 * by_kind({**noise}),
        curve_kind=by_kind({TEST: isolate.kind, RETEST: release.kind}).astype(np.int64),
        curve_shape=by_kind({**shapes}, 2),
        curve_points=np.concatenate([isolate.points, release.points], dtype=float),
        transmission=phase.transmission,
        one_rate=np.zeros(nodes, bool),
        travel_rate=travel_rate,
        place_pool=place_pool,
        first_move=first_move,
        moves=moves,
        move_target=phase.travel.indices[:count].astype(np.int64),
        move_rate=move_rate,
    )


@inlined
def mixers_of(pools: Pools, node: int) -> Mixers:
    commuters, others = size_of(pools, node, PENDING, END), pools.nodes + node
    count = commuters + size_of(pools, others, PENDING, END)
    return Mixers(count, commuters, edge(pools, node, PENDING), edge(pools, others, PENDING))


@inlined
def headcount(pools: Pools, node: int) -> int:
    return size_of(pools, node, HELD, END) + size_of(pools, pools.nodes + node, HELD, END)


@inlined
def contacts_per_time(rules: Rules, pool: int, mixers: int, everyone: int) -> float:
    if mixers < 2:
        return 0.0
    # Halved, because one contact changes two people.
    crowd = everyone if rules.frequency else rules.particles
    return rules.rate[CONTACT, pool] * mixers * (mixers / crowd) / 2


@inlined
def pair(mixers: Mixers, first: np.uint64, second: np.uint64) -> tuple[int, int]:
    """The slots of two different particles, from two random words."""
    one, other = below(first, mixers.size), below(second, mixers.size - 1)
    return _slot(mixers, one), _slot(mixers, other + (other >= one))


@inlined
def _slot(mixers: Mixers, rank: int) -> int:
    if not mixers.commuters:  # the compiler makes a shorter loop for this case
        return mixers.second_start + rank
    gap = mixers.second_start - mixers.start - mixers.commuters
    return mixers.start + rank + gap * (rank >= mixers.commuters)


@inlined
def change_of(rules: Rules, kind: int, pool: int) -> Change:
    at = np.uint64(kind), np.uint64(pool)
    return Change(rules.least_factor[at], rules.factor_range[at])


@inlined
def factor(change: Change, word: np.uint64) -> float:
    return change.least + change.range * low_part(word)


@inlined
def meet(loads: Floats, one: int, other: int, kept: tuple[float, float], passed: float) -> None:
    """A contact, in which each side keeps its own random share of its load."""
    a, b = np.uint64(one), np.uint64(other)
    loads[a], loads[b] = (
        kept[0] * loads[a] + passed * loads[b],
        kept[1] * loads[b] + passed * loads[a],
    )


@inlined
def test_of(rules: Rules, kind: int, pool: int) -> Test:
    k, p = np.uint64(kind), np.uint64(pool)
    return Test(rules.curve_kind[k, p], rules.curve_shape[k, p, 0], rules.curve_shape[k, p, 1])


@inlined
def passes(rules: Rules, test: Test, load: float, word: np.uint64) -> bool:
    """Whether a candidate test, drawn at the curve's highest rate, takes effect."""
    if test.kind == CurveKind.CONSTANT:
        return True
    return low_part(word) < curve_share(test.kind, test.a, test.b, rules.curve_points, load)


@inlined
def departs(rules: Rules, pool: int, place: int, word: np.uint64) -> bool:
    """Whether a commuter, drawn at the pool's highest rate, goes."""
    bound = rules.rate[TRAVEL, np.uint64(pool)]
    return low_part(word) * bound < rules.travel_rate[np.uint64(place)]


@inlined
def other_end(rules: Rules, place: int) -> int:
    """Of a commuter's route."""
    nodes = rules.transmission.size
    return nodes + ((place - nodes) ^ 1)


@inlined
def destination(rules: Rules, node: int, word: np.uint64) -> int:
    """Of a move."""
    start, stop = rules.first_move[np.uint64(node)], rules.first_move[np.uint64(node + 1)]
    return rules.move_target[np.uint64(choose(rules.moves, start, stop, word))]
