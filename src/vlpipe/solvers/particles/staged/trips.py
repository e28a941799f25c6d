"""Travel in the split scheme. It is exact: each traveller goes where all its trips would lead."""

import numpy as np

from vlpipe.model.arrays import QUARANTINED
from vlpipe.solvers.core.jit import below, inlined, kernel, prefetch
from vlpipe.solvers.particles.draws import Words, fetch, next_word, poisson, put_back
from vlpipe.solvers.particles.journeys import Outbox, choose_moves, travel_on
from vlpipe.solvers.particles.rules import TRAVEL, Rules, departs, other_end
from vlpipe.solvers.particles.staged.batches import BATCH, Batch
from vlpipe.solvers.particles.staged.binomial import struck
from vlpipe.solvers.particles.staged.cells import Cells, tally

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
    pools = rules.place_pool[nodes:]
    slower = pools[travel_rate[nodes:] < rate[TRAVEL, pools] * (1 - 1e-12)]
    one_rate = ~np.isin(np.arange(nodes), slower)
    return rules._replace(rate=rate, travel_rate=travel_rate, one_rate=one_rate)


@inlined
def depart(
    cells: Cells, rules: Rules, stream: Words, batch: Batch, outbox: Outbox, pool: int, span: float
) -> None:
    """Move a pool's travellers to the outbox, each marked with the place where it ends the step."""
    node, at, hazard = pool % cells.nodes, outbox.start[pool], rules.rate[TRAVEL, pool] * span
    for group in range(cells.groups):
        size = cells.size[pool * cells.groups + group]
        if not size or cells.state[group] == QUARANTINED:
            continue
        if pool < cells.nodes or cells.loaded[group]:
            count = _single_out(cells, rules, stream, batch, outbox, pool, group, hazard, at)
        else:
            count = min(struck(stream, size, hazard), outbox.start[pool + 1] - at)
        if not count:
            continue
        cells.size[pool * cells.groups + group] -= count
        outbox.size[pool, group] = count
        cells.people[pool] -= count
        tally(cells, node, group, -count, 0.0)
        if pool >= cells.nodes:
            choose_moves(rules, stream, node, outbox.place[at : at + count])
        at += count
    if pool >= cells.nodes and at > outbox.start[pool]:
        travel_on(rules, stream, pool, outbox.place[outbox.start[pool] : at], span)


@kernel
def _single_out(
    cells: Cells,
    rules: Rules,
    stream: Words,
    batch: Batch,
    outbox: Outbox,
    pool: int,
    group: int,
    hazard: float,
    first: int,
) -> int:
    """Copy a cell's travellers to the outbox from `first` on, close the gaps, and return how many.

    Hits fall on the slots as they were. One on a slot that is now empty is void.
    """
    cell, commuting, loaded = pool * cells.groups + group, pool < cells.nodes, cells.loaded[group]
    start, size, room = cells.start[cell], cells.size[cell], outbox.start[pool + 1] - first
    places, loads, hits = cells.places[start:], cells.loads[start:], poisson(stream, hazard * size)
    scattered = hits < size // (2 * _LINE)
    if commuting and not scattered:
        # Most of the cell will be read, and memory is far quicker to read in order. So many
        # prefetches would be dropped, and so would reads whose sum went nowhere.
        batch.channel[0] = places[:size:_LINE].sum()
    left, fewest, alike = size, size - room, commuting and rules.one_rate[pool]
    for done in range(0, hits, BATCH):
        count, state = min(BATCH, hits - done), fetch(stream)
        for k in range(count):
            batch.word[k], state = next_word(state)
        put_back(stream, state)
        for k in range(count if scattered or loaded else 0):
            if commuting:
                prefetch(places, below(batch.word[k], size))
            if loaded:
                prefetch(loads, below(batch.word[k], size))
        for word in batch.word[:count]:
            if below(word, size) >= left or left == fewest:
                continue
            rank, last = np.uint64(below(word, size)), np.uint64(left - 1)
            at = np.uint64(first + size - left)
            if commuting:
                if not (alike or departs(rules, pool, places[rank], word)):
                    continue
                outbox.place[at], places[rank] = other_end(rules, places[rank]), places[last]
            if loaded:
                outbox.load[at], loads[rank] = loads[rank], loads[last]
            left -= 1
    return size - left
