"""One node's own events, run exactly.

Candidates are drawn ahead and their slots prefetched, since the wait for memory is much of an
event's cost. An event that only moves one count to another takes a short path of its own.
"""

from typing import NamedTuple

import numpy as np

from vlpipe.common.numbers import Ints
from vlpipe.solvers.core.jit import below, either, inlined, prefetch
from vlpipe.solvers.particles.draws import (
    Words,
    choose,
    fetch,
    gamma,
    leftover,
    next_word,
    poisson,
    put_back,
)
from vlpipe.solvers.particles.staged.bounds import set_bounds
from vlpipe.solvers.particles.staged.cells import SUSCEPTIBLE, accrue
from vlpipe.solvers.particles.staged.events import World, carry_out, person

BATCH = 128
_AHEAD = 16  # candidates. Many more prefetches at once would be dropped


class Batch(NamedTuple):
    """One thread's."""

    channel: Ints
    word: Words


def empty_batch() -> Batch:
    return Batch(np.empty(BATCH, np.int64), np.empty(BATCH, np.uint64))


@inlined
def run_node(world: World, stream: Words, batch: Batch, node: int, left: float) -> None:
    cells, bounds = world.cells, world.bounds
    while left > 0:
        set_bounds(cells, world.rules, world.channels, bounds, node)
        rate = bounds.total[node]
        span = min(left, bounds.budget[node] / rate) if rate else left
        count = poisson(stream, rate * span)
        gaps = count + 1
        done = _run_candidates(world, stream, batch, node, count)
        if done:
            # The candidates' times are uniform, so the time of this one is a beta variate.
            before, gaps = gamma(stream, float(done)), done
            span *= before / (before + gamma(stream, float(count - done + 1)))
        accrue(cells, node, span, span / gaps)
        left -= span


@inlined
def _run_candidates(world: World, stream: Words, batch: Batch, node: int, count: int) -> int:
    """Return the number of the one that broke the node's bounds, or 0 if none did."""
    cells, rows = world.cells, world.channels.rows
    for done in range(0, count, BATCH):
        k, fetched, drawn = 0, 0, min(BATCH, count - done)
        _draw(world, stream, batch, node, drawn)
        while k < drawn:
            row, failed, first = rows[np.uint64(batch.channel[np.uint64(k)])], False, k
            if row.counted:
                k, failed = _move_counts(world, batch, node, k, drawn)
            if k == first:
                while fetched < min(k + _AHEAD, drawn):
                    _prefetch(world, batch, node, np.uint64(fetched))
                    fetched += 1
                word, k = batch.word[np.uint64(k)], k + 1
                who = person(cells, world.bounds, row, node, word)
                if who.rank < cells.size[np.uint64(who.cell)]:
                    failed = carry_out(world, stream, row.kind, row.way, who, word, float(done + k))
            if failed:
                return done + k
    return 0


@inlined
def _draw(world: World, stream: Words, batch: Batch, node: int, count: int) -> None:
    bounds, rows = world.bounds, world.channels.rows
    first, state = node * rows.size, fetch(stream)
    for k in range(count):
        choice, state = next_word(state)
        batch.channel[k] = choose(bounds.table, first, first + rows.size, choice) - first
        batch.word[k], state = next_word(state)
    put_back(stream, state)


@inlined
def _prefetch(world: World, batch: Batch, node: int, k: np.uint64) -> None:
    """A candidate's load and place. Where it has none, slot 0 stands in, which spares a branch."""
    cells, row = world.cells, world.channels.rows[np.uint64(batch.channel[k])]
    who = person(cells, world.bounds, row, node, batch.word[k])
    slot = cells.start[np.uint64(who.cell)] + who.rank
    prefetch(cells.loads, either(cells.loaded[np.uint64(who.group)], slot, 0))
    prefetch(cells.places, either(row.side == 0, slot, 0))


@inlined
def _move_counts(world: World, batch: Batch, node: int, k: int, end: int) -> tuple[int, bool]:
    """Run candidates from k while they only move counts: to which, and whether bounds failed."""
    cells, bounds, rows = world.cells, world.bounds, world.channels.rows
    size, ceiling = cells.size[node * cells.groups :], bounds.ceiling[node * cells.groups :]
    made, susceptible = cells.made[node], cells.heads[node, SUSCEPTIBLE]
    reach, failed = min(bounds.reach[node], 1e18), False
    most = int(reach) + world.channels.mutual
    while k < end:
        row, word = rows[np.uint64(batch.channel[np.uint64(k)])], batch.word[np.uint64(k)]
        if not row.counted:
            break
        cell, source, target = np.uint64(row.cell), np.uint64(row.source), np.uint64(row.target)
        # Among a contact's partners, the source's people come first.
        aim = int(leftover(word, ceiling[cell]) * reach) * row.meets
        if size[source] <= aim < susceptible:
            break
        k += 1
        if aim >= size[source] or below(word, ceiling[cell]) >= size[cell]:
            continue
        size[source] -= 1
        size[target] += 1
        made[np.uint64(row.way)] += 1
        susceptible += row.exposes
        if size[target] > ceiling[target] or susceptible > most:
            failed = True
            break
    cells.heads[node, SUSCEPTIBLE] = susceptible
    return k, failed
