"""What a candidate event does. Each returns whether the node's bounds have failed."""

import math
from typing import NamedTuple

import numpy as np

from vlpipe.model.arrays import FREE, QUARANTINED, WAITING
from vlpipe.model.disease import AT_CONTACT, AT_STEP
from vlpipe.scenario.curves import CurveKind
from vlpipe.solvers.core.curves import curve_share
from vlpipe.solvers.core.jit import below, bits_of, inlined, kernel
from vlpipe.solvers.particles.draws import Words, choose, draw, high_part, low_part
from vlpipe.solvers.particles.rules import (
    CONTACT,
    RECOVERY,
    REST,
    RESULT,
    RETEST,
    TEST,
    Rules,
    change_of,
    factor,
    passes,
    test_of,
)
from vlpipe.solvers.particles.staged.bounds import Bounds, aim_of, partners, passed
from vlpipe.solvers.particles.staged.cells import (
    Cells,
    load_of,
    put,
    set_load,
    take,
    tally,
)
from vlpipe.solvers.particles.staged.channels import SEEN, STEP, TRANSITION, Channels

VOID = -1


class World(NamedTuple):
    cells: Cells
    rules: Rules
    channels: Channels
    bounds: Bounds


class Person(NamedTuple):
    node: int
    pool: int
    group: int
    cell: int
    rank: int  # in the cell


@inlined
def person(cells: Cells, bounds: Bounds, row: np.record, node: int, word: np.uint64) -> Person:
    """A random slot under the ceiling of a channel's cell. It may be empty."""
    pool, cell = row.side * cells.nodes + node, row.cell + node * cells.groups
    return Person(node, pool, row.group, cell, below(word, bounds.ceiling[np.uint64(cell)]))


@inlined
def candidate(world: World, stream: Words, node: int) -> tuple[int, int, Person, np.uint64]:
    """Its kind, or VOID if its slot is empty; its transition; whom it befalls; spare low bits."""
    cells, bounds = world.cells, world.bounds
    first, last = bounds.edges[np.uint64(node)], bounds.edges[np.uint64(node + 1)]
    row = world.channels.rows[np.uint64(choose(bounds.table, first, last, draw(stream)) - first)]
    word = draw(stream)
    who = person(cells, bounds, row, node, word)
    return row.kind if who.rank < cells.size[np.uint64(who.cell)] else VOID, row.way, who, word


@inlined
def carry_out(
    world: World, stream: Words, kind: int, way: int, who: Person, word: np.uint64, when: float
) -> bool:
    """Any kind but travel."""
    cells, rules, channels = world.cells, world.rules, world.channels
    load, stage = load_of(cells, who.group, who.cell, who.rank), cells.stage[np.uint64(who.group)]
    # Without loads, a curve's value is in the channel's rate already.
    sure = not cells.loaded[np.uint64(who.group)]
    if kind == STEP:
        own = channels.stage[np.uint64(who.node), np.uint64(stage)]
        load *= own.least + own.range * low_part(word)
        set_load(cells, who.group, who.cell, who.rank, load)
        way = _first_success(
            channels, AT_STEP, who.node, stage, VOID, load, high_part(draw(stream))
        )
    elif kind == CONTACT:
        aim = aim_of(world.bounds, who.node, who.cell, word)
        if aim >= partners(cells, channels, who.node):
            return False
        partner = _partner(cells, who, channels.mutual, aim)
        if channels.mutual:
            return _meet(world, stream, who, partner, when)
        luck = (
            high_part(draw(stream)) * channels.stage[np.uint64(who.node), np.uint64(stage)].thinning
        )
        theirs = cells.stage[np.uint64(partner.group)]
        way, who = (
            _first_success(channels, AT_CONTACT, who.node, theirs, stage, load, luck),
            partner,
        )
    elif kind == TRANSITION:
        if not sure and high_part(draw(stream)) >= _share(channels, who.node, way, load):
            return False
    elif kind in (RECOVERY, REST):
        load *= factor(change_of(rules, kind, cells.nodes + who.node), word)
        set_load(cells, who.group, who.cell, who.rank, load)
        return False
    else:
        if kind != RESULT and not (
            sure or passes(rules, test_of(rules, kind, who.pool), load, word)
        ):
            return False
        state = (
            FREE if kind == RETEST else WAITING if kind == TEST and rules.delayed else QUARANTINED
        )
        return _move(world, who, state * cells.stages + stage, load, when)
    return way != VOID and _transit(world, stream, who, way, when)


@inlined
def _share(channels: Channels, node: int, way: int, load: float) -> float:
    own = channels.way[np.uint64(node), np.uint64(way)]
    if own.curve == CurveKind.CONSTANT:
        return 1.0
    # Without noise, loads take a few values, which their binary exponents tell apart.
    seen = channels.seen[np.uint64(node), np.uint64(way), np.uint64((bits_of(load) >> 52) % SEEN)]
    if seen[0] != load:
        seen[0], seen[1] = load, _curve_share(own.curve, own.a, own.b, channels.points, load)
    return seen[1]


@kernel
def _curve_share(kind: int, a: float, b: float, points: np.ndarray, load: float) -> float:
    return curve_share(kind, a, b, points, load)


@inlined
def _first_success(
    channels: Channels, occasion: int, node: int, stage: int, partner: int, load: float, luck: float
) -> int:
    """Each try takes its share of the chance that is left, so one number serves them all."""
    taken = 0.0
    for way in channels.tried[occasion, np.uint64(stage)]:
        if way == VOID:
            break
        if occasion == AT_STEP or channels.meets[np.uint64(way), np.uint64(partner)]:
            chance = channels.way[np.uint64(node), np.uint64(way)].top * _share(
                channels, node, way, load
            )
            taken += (1 - taken) * chance
            if luck < taken:
                return way
    return VOID


@inlined
def _partner(cells: Cells, who: Person, mutual: bool, rank: int) -> Person:
    """Of this rank among the others in the node whom the contact can change."""
    for pool in (cells.nodes + who.node, who.node):
        for group in range(cells.groups):
            cell = pool * cells.groups + group
            size = cells.size[np.uint64(cell)] * cells.susceptible[group] - (
                mutual and cell == who.cell
            )
            if rank < size:
                return Person(
                    who.node, pool, group, cell, rank + (cell == who.cell and rank >= who.rank)
                )
            rank -= size
    return who


@kernel
def _meet(world: World, stream: Words, one: Person, other: Person, when: float) -> bool:
    """A contact that can change both people."""
    cells, channels, node = world.cells, world.channels, one.node
    stages = cells.stage[one.group], cells.stage[other.group]
    # Either of two carriers may start it, which would make it twice as frequent.
    if channels.starts[stages[1]] and high_part(draw(stream)) < 0.5:
        return False
    loads = (
        load_of(cells, one.group, one.cell, one.rank),
        load_of(cells, other.group, other.cell, other.rank),
    )
    change, ways = change_of(world.rules, CONTACT, cells.nodes + node), (VOID, VOID)
    for side, who in enumerate((one, other)):
        word, theirs = draw(stream), loads[1 - side]
        after = (
            factor(change, word) * loads[side] + channels.stage[node, stages[side]].gain * theirs
        )
        set_load(cells, who.group, who.cell, who.rank, after)
        way = _first_success(
            channels, AT_CONTACT, node, stages[side], stages[1 - side], theirs, high_part(word)
        )
        ways = ways[1], way
    # Whoever leaves a cell gives their slot to its last person, so the later one goes first.
    if one.rank < other.rank:
        one, other, ways = other, one, (ways[1], ways[0])
    failed = False
    for side, who in enumerate((one, other)):
        if ways[side] != VOID:
            failed |= _transit(world, stream, who, ways[side], when)
    return failed


@inlined
def _transit(world: World, stream: Words, who: Person, way: int, when: float) -> bool:
    cells, own = world.cells, world.channels.way[np.uint64(who.node), np.uint64(way)]
    by_place = who.pool < cells.nodes and len(cells.made) > cells.nodes
    row = cells.places[cells.start[who.cell] + who.rank] if by_place else who.node
    cells.made[np.uint64(row), np.uint64(way)] += 1
    state = cells.state[np.uint64(who.group)]
    if own.isolates and high_part(draw(stream)) < own.isolates:
        state = QUARANTINED
    load = load_of(cells, who.group, who.cell, who.rank) if math.isnan(own.load) else own.load
    return _move(
        world, who, state * cells.stages + world.channels.target[np.uint64(way)], load, when
    )


@inlined
def _move(world: World, who: Person, group: int, load: float, when: float) -> bool:
    cells = world.cells
    put(cells, who.pool, group, load, take(cells, who.pool, who.group, who.rank))
    tally(cells, who.node, who.group, -1, when)
    tally(cells, who.node, group, 1, when)
    cell = who.pool * cells.groups + group
    return passed(cells, world.rules, world.channels, world.bounds, who.node, cell)
