"""Travel in the split scheme. It is exact: each traveller goes where all its trips would lead."""

import numpy as np

from vlpipe.model.arrays import QUARANTINED
from vlpipe.solvers.core.jit import below, entry_point, inlined, kernel, prefetch
from vlpipe.solvers.particles.draws import Words, fetch, next_word, poisson, put_back
from vlpipe.solvers.particles.journeys import Outbox, choose_moves, travel_on
from vlpipe.solvers.particles.rules import ELSEWHERE, TRAVEL, Rules, departs, other_end
from vlpipe.solvers.particles.staged.batches import BATCH, Batch
from vlpipe.solvers.particles.staged.cells import Cells, admit, put, recount, tally

_LINE = 16  # places in one line of the cache


def net_commuting(rules: Rules, step: float) -> Rules:
    """With rates at which one trip does the work of all that a commuter makes in a step."""
    nodes = rules.transmission.size
    routes = rules.travel_rate[nodes:].reshape(-1, 2)
    if not routes.size:
        return rules
    both = routes.sum(axis=1, keepdims=True).clip(1e-300)
    # The chance of ending the step at the other end, kept below 1 for the logarithm.
    across = np.minimum(routes / both * -np.expm1(-both * step), 1 - 1e-16)
    travel_rate = np.append(rules.travel_rate[:nodes], -np.log1p(-across) / step)
    rate = rules.rate.copy()
    rate[TRAVEL, :nodes] = 0
    np.maximum.at(rate[TRAVEL], rules.place_pool[nodes:], travel_rate[nodes:])
    return rules._replace(rate=rate, travel_rate=travel_rate)


@inlined
def depart(
    cells: Cells, rules: Rules, stream: Words, batch: Batch, outbox: Outbox, pool: int, span: float
) -> None:
    """Move a pool's travellers to the outbox, each marked with the place where it ends the step.

    Hits fall on the slots as they were. One on a slot that is now empty is void.
    """
    node, at = pool % cells.nodes, outbox.start[pool]
    for group in range(cells.groups):
        size = cells.size[pool * cells.groups + group] * (cells.state[group] != QUARANTINED)
        hits = poisson(stream, rules.rate[TRAVEL, pool] * size * span) if size else 0
        if not hits:
            continue
        if pool < cells.nodes or cells.loaded[group]:
            count = _single_out(cells, rules, stream, batch, outbox, pool, group, hits, at)
        else:
            count = min(_count_out(stream, size, hits), outbox.start[pool + 1] - at)
            cells.size[pool * cells.groups + group] -= count
        outbox.size[pool, group] = count
        cells.people[pool] -= count
        tally(cells, node, group, -count, 0.0)
        if pool >= cells.nodes:
            choose_moves(rules, stream, node, outbox.place[at : at + count])
        at += count
    if pool >= cells.nodes and at > outbox.start[pool]:
        travel_on(rules, stream, pool, outbox.place[outbox.start[pool] : at], span)


@inlined
def _count_out(stream: Words, size: int, hits: int) -> int:
    left, state = size, fetch(stream)
    for _ in range(hits):
        word, state = next_word(state)
        left -= below(word, size) < left
    put_back(stream, state)
    return size - left


@kernel
def _single_out(
    cells: Cells,
    rules: Rules,
    stream: Words,
    batch: Batch,
    outbox: Outbox,
    pool: int,
    group: int,
    hits: int,
    first: int,
) -> int:
    """Move those who are hit to the outbox, from `first` on, and return their number."""
    cell, commuting, loaded = pool * cells.groups + group, pool < cells.nodes, cells.loaded[group]
    start, size, room = cells.start[cell], cells.size[cell], outbox.start[pool + 1] - first
    places, loads, gone = cells.places[start:], cells.loads[start:], 0
    if commuting and hits > size // (2 * _LINE):
        # Most of the cell will be read, and memory is far quicker to read in order.
        for slot in range(0, size, _LINE):
            prefetch(places, slot)
    for done in range(0, hits, BATCH):
        count, state = min(BATCH, hits - done), fetch(stream)
        for k in range(count):
            batch.word[k], state = next_word(state)
            batch.rank[k] = below(batch.word[k], size)
            if commuting:
                prefetch(places, batch.rank[k])
            if loaded:
                prefetch(loads, batch.rank[k])
        put_back(stream, state)
        for k in range(count):
            if batch.rank[k] >= size - gone or gone == room:
                continue
            rank, last = np.uint64(batch.rank[k]), np.uint64(size - gone - 1)
            at = np.uint64(first + gone)
            if commuting:
                if not departs(rules, pool, places[rank], batch.word[k]):
                    continue
                outbox.place[at], places[rank] = other_end(rules, places[rank]), places[last]
                outbox.pool[at] = rules.place_pool[np.uint64(outbox.place[at])]
            if loaded:
                outbox.load[at], loads[rank] = loads[rank], loads[last]
            gone += 1
    cells.size[cell] -= gone
    return gone


@entry_point
def deliver_commuters(cells: Cells, outbox: Outbox, batch: Batch, first: int, last: int) -> None:
    """To these nodes alone, in a fixed order, so that threads can share the work."""
    for origin in range(cells.nodes):
        end = outbox.start[origin]
        for group in range(cells.groups):
            start, end = end, end + outbox.size[origin, group]
            for at in range(start, end, BATCH):
                count = np.uint64(0)
                # Without a branch, which could not be predicted.
                for k in range(at, min(at + BATCH, end)):
                    pool, batch.rank[count] = outbox.pool[np.uint64(k)], k
                    count += np.uint64((first <= pool) & (pool < last))
                for j in range(count):
                    own = np.uint64(batch.rank[j])
                    load = outbox.load[own] if cells.loaded[np.uint64(group)] else 0.0
                    put(cells, np.int64(outbox.pool[own]), group, load, outbox.place[own])


@kernel
def deliver_others(cells: Cells, rules: Rules, outbox: Outbox) -> None:
    """After the commuters. This empties the outbox, and brings the counts up to date."""
    for origin in range(cells.nodes, 2 * cells.nodes):
        end = outbox.start[origin]
        for group in range(cells.groups):
            start, end = end, end + outbox.size[origin, group]
            for k in range(start, end):
                pool = np.int64(rules.place_pool[np.uint64(outbox.place[np.uint64(k)])])
                if pool == ELSEWHERE:
                    continue
                if cells.loaded[group]:
                    admit(cells, pool, 1)
                    put(cells, pool, group, outbox.load[np.uint64(k)], 0)
                else:
                    cells.size[np.uint64(pool * cells.groups + group)] += 1
    outbox.size[:] = 0
    recount(cells)
