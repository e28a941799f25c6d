"""One node's own events, run exactly.

Candidates are drawn in batches and their slots prefetched, since the wait for memory is much of an
event's cost. An event that only moves one count to another then runs without a branch.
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
    cells, rows = world.cells, world.channels.rows
    for done in range(0, count, BATCH):
        size = min(BATCH, count - done)
        _draw(world, stream, batch, node, size)
        for k in range(size):
            row, rank, word = rows[np.uint64(batch.channel[k])], batch.rank[k], batch.word[k]
            who = person(cells, row, node, rank)
            outcome = _move_count(world, row, who, word) if row.counted else _OTHER
            if outcome == _OTHER and rank < cells.size[np.uint64(who.cell)]:
                when = float(done + k + 1)
                outcome = int(carry_out(world, stream, row.kind, row.way, who, word, when))
            if outcome == _FAILED:
                return done + k + 1
    return 0


@inlined
def _draw(world: World, stream: Words, batch: Batch, node: int, count: int) -> None:
    cells, bounds, rows = world.cells, world.bounds, world.channels.rows
    first, state = bounds.edges[node], fetch(stream)
    for k in range(count):
        word, state = next_word(state)
        channel = batch.channel[k] = choose(bounds.table, first, first + rows.size, word) - first
        cell = np.uint64(rows[np.uint64(channel)].cell + node * cells.groups)
        batch.word[k], state = next_word(state)
        batch.rank[k] = below(batch.word[k], bounds.ceiling[cell])
        prefetch(cells.loads, cells.start[cell] + batch.rank[k])
    put_back(stream, state)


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
