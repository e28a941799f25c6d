"""All of one pool's events of one kind in a window, run exactly, in one tight loop.

A Poisson number of hits falls on the pool's slots. They are drawn in batches and prefetched, since
the wait for memory is most of an event's cost. A hit on a slot whose particle has left is void, so
each particle leaves with the right probability, even from a pool of one.
"""

from typing import NamedTuple

import numpy as np

from vlpipe.common.numbers import Floats, Ints
from vlpipe.scenario.curves import CurveKind
from vlpipe.solvers.core.jit import below, inlined, kernel, prefetch
from vlpipe.solvers.particles.draws import Words, fetch, next_word, poisson, put_back
from vlpipe.solvers.particles.pools import CLEAR, HELD, PENDING, Pools, edge, promote, size_of, swap
from vlpipe.solvers.particles.rules import (
    CONTACT,
    FIRST,
    LAST,
    RETEST,
    TEST,
    TRAVEL,
    Change,
    Rules,
    Test,
    change_of,
    contacts_per_time,
    departs,
    factor,
    headcount,
    meet,
    mixers_of,
    pair,
    passes,
    test_of,
)

BATCH = 512


class Hits(NamedTuple):
    """One thread's batch."""

    slot: Ints
    word: Words
    factor: Floats
    load: Floats
    passes: Ints


def empty_hits() -> Hits:
    slot, verdicts = np.empty((2, BATCH), np.int64)
    return Hits(slot, np.empty(BATCH, np.uint64), np.empty(BATCH), np.empty(BATCH), verdicts)


@kernel
def run_contacts(
    pools: Pools, rules: Rules, stream: Words, hits: Hits, node: int, span: float
) -> None:
    pool, mixers = pools.nodes + node, mixers_of(pools, node)
    rate = contacts_per_time(rules, pool, mixers.size, headcount(pools, node))
    change, passed = change_of(rules, CONTACT, pool), rules.transmission[node]
    total = 2 * poisson(stream, rate * span)
    state = fetch(stream)
    for done in range(0, total, BATCH):
        pairs = min(BATCH, total - done) // 2
        for k in range(pairs):
            first, state = next_word(state)
            second, state = next_word(state)
            one, other = pair(mixers, first, second)
            hits.slot[2 * k], hits.word[2 * k] = one, first
            hits.slot[2 * k + 1], hits.word[2 * k + 1] = other, second
            prefetch(pools.loads, one)
            prefetch(pools.loads, other)
        _find_factors(hits, change, 2 * pairs)
        for k in range(pairs):
            kept = hits.factor[2 * k], hits.factor[2 * k + 1]
            meet(pools.loads, hits.slot[2 * k], hits.slot[2 * k + 1], kept, passed)
    put_back(stream, state)


@kernel
def run_decay(
    pools: Pools, rules: Rules, stream: Words, hits: Hits, kind: int, pool: int, span: float
) -> None:
    """Rests, or steps of recovery."""
    start, size = edge(pools, pool, FIRST[kind]), size_of(pools, pool, FIRST[kind], LAST[kind])
    total = poisson(stream, rules.rate[kind, pool] * size * span)
    change, state = change_of(rules, kind, pool), fetch(stream)
    for done in range(0, total, BATCH):
        count = min(BATCH, total - done)
        for k in range(count):
            word, state = next_word(state)
            slot = start + below(word, size)
            hits.slot[k], hits.word[k] = slot, word
            prefetch(pools.loads, slot)
        _find_factors(hits, change, count)
        for k in range(count):
            pools.loads[np.uint64(hits.slot[k])] *= hits.factor[k]
    put_back(stream, state)


@inlined
def _find_factors(hits: Hits, change: Change, count: int) -> None:
    """A loop of its own is vectorised, and runs while the loads are on their way."""
    for k in range(count):
        hits.factor[k] = factor(change, hits.word[k])


@kernel
def run_tests(
    pools: Pools, rules: Rules, stream: Words, hits: Hits, kind: int, pool: int, span: float
) -> None:
    """Tests, their results, or tests in quarantine."""
    count = single_out(pools, rules, stream, hits, kind, pool, FIRST[kind], span)
    if kind == RETEST:
        promote(pools, pool, HELD, count, CLEAR)
        return
    if kind == TEST:
        pools.edges[pool, CLEAR] += count
    if kind != TEST or not rules.delayed:
        pools.edges[pool, PENDING] += count


@kernel
def single_out(
    pools: Pools,
    rules: Rules,
    stream: Words,
    hits: Hits,
    kind: int,
    pool: int,
    section: int,
    span: float,
) -> int:
    """Gather those who leave a section at the end that they leave by, and return their number."""
    start, size = edge(pools, pool, section), size_of(pools, pool, section, section + 1)
    total = poisson(stream, rules.rate[kind, pool] * size * span)
    test, tagged = test_of(rules, kind, pool), pool < pools.nodes
    # The next leaver's slot, and the way in which it moves.
    upward = kind in (RETEST, TRAVEL)
    border, way = (start + size - 1, -1) if upward else (start, 1)
    first, loads, state = border, pools.loads, fetch(stream)
    for done in range(0, total, BATCH):
        count = min(BATCH, total - done)
        for k in range(count):
            word, state = next_word(state)
            slot = start + below(word, size)
            hits.slot[k], hits.word[k] = slot, word
            prefetch(loads, slot)
        if tagged:
            border = _sift_commuters(pools, rules, hits, count, kind, pool, border, way)
        elif test.kind == CurveKind.CONSTANT:
            for k in range(count):
                if (hits.slot[k] - border) * way >= 0:
                    swap(loads, hits.slot[k], border)
                    border += way
        else:
            border = _sift_by_load(loads, rules, hits, count, test, border, way)
    put_back(stream, state)
    return (border - first) * way


@kernel
def _sift_by_load(
    loads: Floats, rules: Rules, hits: Hits, count: int, test: Test, border: int, way: int
) -> int:
    """The curve is read for the whole batch first, so that no swap waits for an exponential."""
    for k in range(count):
        hits.load[k] = loads[np.uint64(hits.slot[k])]
    # With its kind a constant, the loop for each of the paper's curves is vectorised.
    if test.kind == CurveKind.SATURATING:
        _judge(rules, hits, count, Test(CurveKind.SATURATING.value, test.a, test.b))
    elif test.kind == CurveKind.FADING:
        _judge(rules, hits, count, Test(CurveKind.FADING.value, test.a, test.b))
    else:
        _judge(rules, hits, count, test)
    for k in range(count):
        slot = hits.slot[k]
        if (slot - border) * way < 0:
            continue
        if loads[np.uint64(slot)] != hits.load[k]:  # an earlier swap brought another particle
            hits.passes[k] = passes(rules, test, loads[np.uint64(slot)], hits.word[k])
        # Without a branch, which could not be predicted.
        swap(loads, slot, slot + (border - slot) * hits.passes[k])
        border += way * hits.passes[k]
    return border


@inlined
def _judge(rules: Rules, hits: Hits, count: int, test: Test) -> None:
    for k in range(count):
        hits.passes[k] = passes(rules, test, hits.load[k], hits.word[k])


@kernel
def _sift_commuters(
    pools: Pools, rules: Rules, hits: Hits, count: int, kind: int, pool: int, border: int, way: int
) -> int:
    test, places = test_of(rules, kind, pool), pools.places
    for k in range(count):
        prefetch(places, hits.slot[k])
    if kind == TRAVEL:
        for k in range(count):
            prefetch(rules.travel_rate, places[np.uint64(hits.slot[k])])
    for k in range(count):
        slot, word = hits.slot[k], hits.word[k]
        if kind == TRAVEL:
            goes = departs(rules, pool, places[np.uint64(slot)], word)
        else:
            goes = passes(rules, test, pools.loads[np.uint64(slot)], word)
        if goes and (slot - border) * way >= 0:
            swap(pools.loads, slot, border)
            swap(places, slot, border)
            border += way
    return border
