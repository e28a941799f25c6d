"""Event by event, in all nodes at once: no bias."""

import math
from collections.abc import Iterator

import numpy as np

from vlpipe.common.numbers import Floats
from vlpipe.solvers.core.jit import entry_point, inlined, kernel
from vlpipe.solvers.particles.draws import Words, draw, high_part
from vlpipe.solvers.particles.rules import TRAVEL, departs, destination, other_end
from vlpipe.solvers.particles.staged.bounds import passed, set_bounds
from vlpipe.solvers.particles.staged.cells import accrue, arrive, load_of, take, tally
from vlpipe.solvers.particles.staged.events import VOID, Person, World, candidate, carry_out

_EVENTS_PER_CALL = 10_000_000  # kernels cannot be interrupted, so each call stays short


class Exact:
    """The scheme in one phase."""

    def __init__(self, world: World, stream: Words) -> None:
        # A binary tree of sums over the nodes' rates, whose leaves are its second half.
        self.shared = world, stream, np.zeros(2 << (world.cells.nodes - 1).bit_length())

    def run(self, span: float) -> Iterator[float]:
        """Run for `span`, yielding the time left every so often."""
        while span := _run(*self.shared, span):
            yield span


@entry_point
def _run(world: World, stream: Words, tree: Floats, span: float) -> float:
    cells, bounds, now = world.cells, world.bounds, 0.0
    for node in range(cells.nodes):
        _refresh(world, tree, node)
    for _ in range(_EVENTS_PER_CALL):
        now -= math.log(high_part(draw(stream))) / tree[1]
        if not now < span:
            now = span
            break
        node = _pick(tree, high_part(draw(stream)) * tree[1])
        kind, way, who, word = candidate(world, stream, node)
        bounds.budget[node] -= 1
        failed = False
        if kind == TRAVEL:
            failed = _travel(world, stream, tree, who, word, now)
        elif kind != VOID:
            failed = carry_out(world, stream, kind, way, who, word, now)
        if failed or bounds.budget[node] < 0:
            _refresh(world, tree, node)
    for node in range(cells.nodes):
        accrue(cells, node, now, 1.0)
    return span - now


@kernel
def _refresh(world: World, tree: Floats, node: int) -> None:
    set_bounds(world.cells, world.rules, world.channels, world.bounds, node)
    at = tree.size // 2 + node
    tree[at] = world.bounds.total[node]
    while at > 1:
        at //= 2
        tree[at] = tree[2 * at] + tree[2 * at + 1]


@inlined
def _pick(tree: Floats, aim: float) -> int:
    at = 1
    while 2 * at < tree.size:
        left = tree[np.uint64(2 * at)]
        # Rounding must never lead to a node with no events.
        right = (aim >= left) & (tree[np.uint64(2 * at + 1)] > 0)
        aim, at = aim - left * right, 2 * at + right
    return at - tree.size // 2


@inlined
def _travel(
    world: World, stream: Words, tree: Floats, who: Person, word: np.uint64, now: float
) -> bool:
    cells, rules = world.cells, world.rules
    if who.pool < cells.nodes:
        here = cells.places[cells.start[who.cell] + who.rank]
        if not departs(rules, who.pool, here, word):
            return False
        place = other_end(rules, here)
    else:
        place = destination(rules, who.node, draw(stream))
    load, pool = load_of(cells, who.group, who.cell, who.rank), np.int64(rules.place_pool[place])
    node = pool - cells.nodes * (pool >= cells.nodes)
    take(cells, who.pool, who.group, who.rank)
    cells.people[who.pool] -= 1
    tally(cells, who.node, who.group, -1, now)
    arrive(cells, pool, who.group, load, place, now)
    if passed(cells, rules, world.channels, world.bounds, node, pool * cells.groups + who.group):
        _refresh(world, tree, node)
    return passed(cells, rules, world.channels, world.bounds, who.node, who.cell)
