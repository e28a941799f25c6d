"""One node's own events, run exactly.

Candidates are drawn ahead and their slots prefetched, since the wait for memory is much of an
event's cost. An event that only moves one count to another takes a short path of its own.
"""

from typing import NamedTuple

import numpy as np

from vlpipe.common.numbers import Ints
from vlpipe.solvers.core.jit import below, inlined, prefetch
from vlpipe.solvers.particles.draws import (
    Words,
    choose,
    fetch,
    gamma,
    next_word,
    poisson,
    put_back,
)
from vlpipe.solvers.particles.staged.bounds import aim_of, partners, set_bounds
from vlpipe.solvers.particles.staged.cells import SUSCEPTIBLE, accrue
from vlpipe.solvers.particles.staged.events import Person, World, carry_out, person

BATCH = 64
_AHEAD = 16  # candidates
_HELD, _FAILED, _OTHER = range(3)  # what became of the bounds, or that the event needs more


class Batch(NamedTuple):
    """One thread's."""

    channel: Ints
    rank: Ints
    word: Words


def empty_batch() -> Batch:
    return Batch(np.empty(BATCH, np.int64), np.empty(BATCH, np.int64), np.empty(BATCH, np.uint64))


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
    cells, rows, lag = world.cells, world.channels.rows, min(count, _AHEAD)
    for k in range(lag):
        _draw(world, stream, batch, node, np.uint64(k))
    for k in range(count):
        at = np.uint64(k) % np.uint64(_AHEAD)
        row, rank, word = rows[np.uint64(batch.channel[at])], batch.rank[at], batch.word[at]
        if k + lag < count:
            _draw(world, stream, batch, node, at)
        who = person(cells, row, node, rank)
        outcome = _move_count(world, row, who, word) if row.counted else _OTHER
        if outcome == _OTHER and rank < cells.size[np.uint64(who.cell)]:
            outcome = int(carry_out(world, stream, row.kind, row.way, who, word, float(k + 1)))
        if outcome == _FAILED:
            return k + 1
    return 0


@inlined
def _draw(world: World, stream: Words, batch: Batch, node: int, at: np.uint64) -> None:
    cells, bounds, rows = world.cells, world.bounds, world.channels.rows
    choice, state = next_word(fetch(stream))
    word, state = next_word(state)
    put_back(stream, state)
    first = node * rows.size
    channel = choose(bounds.table, first, first + rows.size, choice) - first
    cell = np.uint64(rows[np.uint64(channel)].cell + node * cells.groups)
    rank = below(word, bounds.ceiling[cell])
    batch.channel[at], batch.rank[at], batch.word[at] = channel, rank, word
    if cells.loads.size:
        prefetch(cells.loads, cells.start[cell] + rank)


@inlined
def _move_count(world: World, row: np.record, who: Person, word: np.uint64) -> int:
    cells, bounds, node = world.cells, world.bounds, np.uint64(who.node)
    first = who.cell - row.cell
    source, target = np.uint64(first + row.source), np.uint64(first + row.target)
    # Among a contact's partners, the source's people come first.
    aim, size = aim_of(bounds, who.node, who.cell, word) * row.meets, cells.size
    if (size[source] <= aim) & (aim < cells.heads[node, SUSCEPTIBLE]):
        return _OTHER
    moves = (who.rank < size[np.uint64(who.cell)]) & (aim < size[source])
    size[source] -= moves
    size[target] += moves
    cells.made[node, np.uint64(row.way)] += moves
    cells.heads[node, SUSCEPTIBLE] += moves * row.exposes
    crowded = partners(cells, world.channels, who.node) > bounds.reach[node]
    return _FAILED if (size[target] > bounds.ceiling[target]) | crowded else _HELD
