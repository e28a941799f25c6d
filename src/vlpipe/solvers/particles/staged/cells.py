"""People in memory.

A node has two pools: its commuters (pool i), and everyone else (pool nodes + i). A pool has a cell
for each group, which is a state and a stage. A cell is an unordered run of slots, with room to grow
behind it. Non-commuters in a stage without loads cannot be told apart, so their cell is only a
count. Slots that nobody has used take no memory, since the system commits a page on first use.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from vlpipe.common.numbers import Floats, Ints, Mask
from vlpipe.solvers.core.jit import entry_point, inlined, kernel
from vlpipe.solvers.particles.pools import slide

SUSCEPTIBLE = 3  # the column of `heads` after the states': those whom a contact can change
_SLOTS = 16  # of spare room for each cell


class Cells(NamedTuple):
    """Cell pool * groups + group fills size[cell] slots from start[cell]."""

    nodes: int
    groups: int
    stages: int
    # By group.
    state: Ints
    stage: Ints
    loaded: Mask
    susceptible: Ints  # 1 or 0, in the present phase
    # By slot.
    loads: Floats
    places: NDArray[np.int32]  # of the commuters alone, whose pools come first
    # By cell, with a last entry for the end of the slots.
    start: Ints
    size: Ints
    planned: Ints  # where each cell is about to start
    people: Ints  # by pool
    # By node.
    heads: Ints  # and state
    spent: Floats  # and state: particles times time
    moment: Floats  # and state: changes in `heads` times their times, which `spent` still lacks
    made: Ints  # and transition. For results by residence, by place instead


def allocate(
    sizes: Ints, most_commuters: Ints, loaded: Mask, states: int, made: tuple[int, int]
) -> Cells:
    """From the number of free people on (pool, stage). Their loads and places are left at 0."""
    (pools, stages), groups = sizes.shape, states * loaded.size
    size, people = np.pad(sizes, [(0, 0), (0, groups - stages)]).ravel(), sizes.sum(axis=1)
    nodes, spare = pools // 2, 2 * _SLOTS * groups
    others = (people[nodes:] + people[nodes:] // 4 + spare) * loaded.any()
    ends = np.cumsum([0, *(most_commuters + most_commuters // 8 + spare), *others])
    start, heads = np.repeat(ends, groups)[: size.size + 1], np.zeros((nodes, 4), np.int64)
    heads[:, 0] = people.reshape(2, nodes).sum(axis=0)
    cells = Cells(
        *(nodes, groups, stages),
        *np.divmod(np.arange(groups), stages),
        loaded=np.tile(loaded, states),
        susceptible=np.zeros(groups, np.int64),
        loads=np.zeros(ends[-1] * loaded.any()),
        places=np.zeros(ends[nodes], np.int32),
        start=start,
        size=size,
        planned=start.copy(),
        people=people,
        heads=heads,
        spent=np.zeros((nodes, 3)),
        moment=np.zeros((nodes, 3)),
        made=np.zeros(made, np.int64),
    )
    _plan_every_pool(cells)
    start[:] = cells.planned
    return cells


@inlined
def load_of(cells: Cells, group: int, cell: int, index: int) -> float:
    if not cells.loaded[np.uint64(group)]:
        return 0.0
    return cells.loads[np.uint64(cells.start[np.uint64(cell)] + index)]


@inlined
def set_load(cells: Cells, group: int, cell: int, index: int, load: float) -> None:
    if cells.loaded[np.uint64(group)]:
        cells.loads[np.uint64(cells.start[np.uint64(cell)] + index)] = load


@inlined
def take(cells: Cells, pool: int, group: int, index: int) -> int:
    """Remove someone, whose slot the cell's last person fills. Returns a commuter's place."""
    cell = np.uint64(pool * cells.groups + group)
    cells.size[cell] -= 1
    slot, last = (
        np.uint64(cells.start[cell] + index),
        np.uint64(cells.start[cell] + cells.size[cell]),
    )
    if cells.loaded[np.uint64(group)]:
        cells.loads[slot] = cells.loads[last]
    if pool >= cells.nodes:
        return 0
    place, cells.places[slot] = cells.places[slot], cells.places[last]
    return place


@inlined
def put(cells: Cells, pool: int, group: int, load: float, place: int) -> None:
    """Add someone at a cell's end. Cells may shift, but everyone keeps their index."""
    cell, loaded = np.uint64(pool * cells.groups + group), cells.loaded[np.uint64(group)]
    if loaded or pool < cells.nodes:
        if cells.start[cell] + cells.size[cell] == cells.start[cell + np.uint64(1)]:
            _widen(cells, pool, group, np.int64(1))
        slot = np.uint64(cells.start[cell] + cells.size[cell])
        if loaded:
            cells.loads[slot] = load
        if pool < cells.nodes:
            cells.places[slot] = place
    cells.size[cell] += 1


@inlined
def tally(cells: Cells, node: int, group: int, change: int, when: float) -> None:
    """Count people into a node's group, or out of it."""
    at = np.uint64(node), np.uint64(cells.state[np.uint64(group)])
    cells.heads[at] += change
    cells.moment[at] += change * when
    cells.heads[np.uint64(node), SUSCEPTIBLE] += change * cells.susceptible[np.uint64(group)]


@inlined
def admit(cells: Cells, pool: int, count: int) -> None:
    """Count arrivals into a pool, which must have room to store all of its people."""
    cells.people[np.uint64(pool)] += count
    room = cells.start[(pool + 1) * cells.groups] - cells.start[pool * cells.groups]
    if pool >= cells.nodes and cells.loads.size and room < _least_room(cells, pool):
        _share_out_again(cells)


@inlined
def arrive(cells: Cells, pool: int, group: int, load: float, place: int, when: float) -> None:
    """Add someone from another node."""
    admit(cells, pool, 1)
    put(cells, pool, group, load, place)
    tally(cells, pool - cells.nodes * (pool >= cells.nodes), group, 1, when)


@inlined
def extend(cells: Cells, pool: int, group: int, count: int) -> None:
    """Add people from other nodes between two spans. Their slots are left to be filled."""
    admit(cells, pool, count)
    cell = np.uint64(pool * cells.groups + group)
    room = cells.start[cell + np.uint64(1)] - cells.start[cell] - cells.size[cell]
    if room < count and (cells.loaded[np.uint64(group)] or pool < cells.nodes):
        _widen(cells, pool, group, count)
    cells.size[cell] += count
    tally(cells, pool - cells.nodes * (pool >= cells.nodes), group, count, 0.0)


@inlined
def accrue(cells: Cells, node: int, span: float, unit: float) -> None:
    """Close a span in the node's `spent`. Its events' times were given in this unit."""
    for state in range(3):
        cells.spent[node, state] += (
            cells.heads[node, state] * span - cells.moment[node, state] * unit
        )
        cells.moment[node, state] = 0


@inlined
def _least_room(cells: Cells, pool: int) -> int:
    people = cells.people[np.uint64(pool)]
    return people + people // 16 + cells.groups


@inlined
def _stored(cells: Cells, pool: int, group: int) -> int:
    return cells.size[pool * cells.groups + group] * (cells.loaded[group] or pool < cells.nodes)


@kernel
def _widen(cells: Cells, pool: int, group: int, more: int) -> None:
    """This touches the pool's own slots alone, so threads need no lock."""
    first, last = pool * cells.groups, (pool + 1) * cells.groups
    _plan(cells, pool, cells.start[first], cells.start[last], group, more)
    _shift(cells, first + 1, last)


@kernel
def _share_out_again(cells: Cells) -> None:
    """Share the non-commuters' spare slots among their pools: half evenly, and half by size."""
    nodes, start, least = cells.nodes, cells.start[cells.nodes * cells.groups], 0
    for pool in range(nodes, 2 * nodes):
        least += _least_room(cells, pool)
    spare = cells.loads.size - start - least
    for pool in range(nodes, 2 * nodes):
        own = _least_room(cells, pool)
        end = start + own + spare // (2 * nodes) + int(spare / 2 * own / least)
        _plan(cells, pool, start, end, np.int64(0), np.int64(0))
        start = end
    _shift(cells, nodes * cells.groups, 2 * nodes * cells.groups)


@entry_point
def _plan_every_pool(cells: Cells) -> None:
    for pool in range(2 * cells.nodes):
        ends = cells.start[pool * cells.groups], cells.start[(pool + 1) * cells.groups]
        _plan(cells, pool, ends[0], ends[1], np.int64(0), np.int64(0))


@kernel
def _plan(cells: Cells, pool: int, start: int, end: int, full: int, more: int) -> None:
    """Lay a pool's cells out: one with `more` slots, and all with room to grow by up to half."""
    used = wanted = 0
    for group in range(cells.groups):
        used += _stored(cells, pool, group)
        wanted += _stored(cells, pool, group) // 2 + _SLOTS
    part = min(max(end - start - used - more, 0) / wanted, 1.0)
    for group in range(cells.groups):
        cells.planned[pool * cells.groups + group] = start
        size = _stored(cells, pool, group)
        start += size + int((size // 2 + _SLOTS) * part) + more * (group == full)


@kernel
def _shift(cells: Cells, first: int, last: int) -> None:
    """Move cells to their planned starts: those that go down from the front, then the others."""
    for turn in range(2 * (last - first)):
        down = turn < last - first
        cell = first + turn if down else 2 * last - first - 1 - turn
        old, new = cells.start[cell], cells.planned[cell]
        if old == new or (new < old) != down:
            continue
        pool, group = divmod(cell, cells.groups)
        size = _stored(cells, pool, group)
        if cells.loaded[group]:
            slide(cells.loads, old, new, size)
        if pool < cells.nodes:
            slide(cells.places, old, new, size)
        cells.start[cell] = new
