"""The particles in memory.

Each node has two pools: of the commuters who are there now (pool i), and of everyone else (pool
nodes + i). A pool is one unordered run of slots in three sections,

    | quarantined | waiting for a result | free |  spare ...

so a change of state is one swap across a border, and those who mix lie side by side.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from vlpipe.common.numbers import Floats, Ints
from vlpipe.solvers.core.jit import inlined, kernel

HELD, PENDING, CLEAR, END = range(4)  # the sections, in their order in memory
_SPARE_SHARE = 0.25
_SPARE_SLOTS = 32
_EVEN_SLOTS = 1_000_000  # the most that are shared evenly, so that a small pool can grow manyfold


class Pools(NamedTuple):
    """Section s of pool p fills the slots from edges[p, s] to edges[p, s + 1]."""

    loads: Floats
    places: NDArray[np.int32]  # of the commuters alone, whose pools come first
    edges: Ints  # a last row marks the end of the slots
    nodes: int
    spent: Floats  # by pool and section: particles times time, so far


def allocate(sizes: Ints, most_commuters: Ints, anyone_moves: bool) -> Pools:
    """Pools of free particles with load 0. Commuters get room for all who can ever come."""
    nodes, others = most_commuters.size, sizes[most_commuters.size :]
    by_size, evenly = others * _SPARE_SHARE, min(others.sum(), _EVEN_SLOTS) / nodes
    room = others + _SPARE_SLOTS + (by_size + evenly).astype(np.int64) * anyone_moves
    starts = np.cumsum(np.concatenate([[0], most_commuters, room]))
    edges = np.repeat(starts[:, None], END + 1, axis=1)
    edges[:-1, END] += sizes
    return Pools(
        np.zeros(starts[-1]),
        np.zeros(starts[nodes], np.int32),
        edges,
        nodes,
        np.zeros((2 * nodes, END)),
    )


# Indices are cast to unsigned, to spare numba's test for negative ones.


@inlined
def edge(pools: Pools, pool: int, section: int) -> int:
    return pools.edges[np.uint64(pool), np.uint64(section)]


@inlined
def size_of(pools: Pools, pool: int, first: int, last: int) -> int:
    """The particles in the sections from `first` up to, but without, `last`."""
    return edge(pools, pool, last) - edge(pools, pool, first)


@inlined
def accrue(pools: Pools, pool: int, span: float) -> None:
    """Count `span` as spent by the pool's particles in their present sections."""
    for section in range(END):
        pools.spent[pool, section] += span * size_of(pools, pool, section, section + 1)


@inlined
def copy(source: Floats, target: Floats) -> None:
    for k in range(source.size):
        target[k] = source[k]


@inlined
def slide(values: NDArray, start: int, target: int, size: int) -> None:
    for k in range(size):
        # The two spans may overlap, so the copy starts at the leading end.
        offset = k if target < start else size - 1 - k
        values[np.uint64(target + offset)] = values[np.uint64(start + offset)]


@inlined
def swap(values: NDArray, slot: int, other: int) -> None:
    a, b = np.uint64(slot), np.uint64(other)
    values[a], values[b] = values[b], values[a]


@inlined
def _swap(pools: Pools, pool: int, slot: int, other: int) -> None:
    swap(pools.loads, slot, other)
    if pool < pools.nodes:
        swap(pools.places, slot, other)


@inlined
def shift_down(pools: Pools, pool: int, section: int, slot: int) -> int:
    """Move a particle into the section before its own, and return its new slot."""
    first = edge(pools, pool, section)
    pools.edges[np.uint64(pool), np.uint64(section)] = first + 1
    if slot != first:
        _swap(pools, pool, slot, first)
    return first


@inlined
def shift_up(pools: Pools, pool: int, section: int, slot: int) -> int:
    """Move a particle into the next section, or from the last one out of the pool."""
    last = edge(pools, pool, section + 1) - 1
    pools.edges[np.uint64(pool), np.uint64(section + 1)] = last
    if slot != last:
        _swap(pools, pool, slot, last)
    return last


@inlined
def promote(pools: Pools, pool: int, section: int, count: int, target: int) -> None:
    """Move a section's last `count` particles up to `target`. END is out of the pool."""
    pools.edges[pool, section + 1] -= count
    for crossed in range(section + 1, target):
        start, end = edge(pools, pool, crossed), edge(pools, pool, crossed + 1)
        for k in range(min(count, end - start - count)):
            _swap(pools, pool, start + k, end - 1 - k)
        pools.edges[pool, crossed + 1] -= count


@inlined
def remove(pools: Pools, pool: int, slot: int) -> bool:
    """Take out a particle that mixes, and return whether it was waiting for a result."""
    pending = slot < edge(pools, pool, CLEAR)
    if pending:
        slot = shift_up(pools, pool, PENDING, slot)
    shift_up(pools, pool, CLEAR, slot)
    return pending


@inlined
def insert(pools: Pools, pool: int, load: float, place: int, pending: bool) -> None:
    """Add a particle. This may shift other pools, so earlier slots no longer hold."""
    if edge(pools, pool, END) == edge(pools, pool + 1, HELD):
        _spread(pools)
    slot = edge(pools, pool, END)
    pools.edges[np.uint64(pool), END] = slot + 1
    pools.loads[np.uint64(slot)] = load
    if pool < pools.nodes:
        pools.places[np.uint64(slot)] = place
    if pending:
        shift_down(pools, pool, CLEAR, slot)


@inlined
def insert_many(pools: Pools, pool: int, loads: Floats) -> None:
    """Add free non-commuters."""
    done = 0
    while done < loads.size:
        slot = edge(pools, pool, END)
        count = min(loads.size - done, edge(pools, pool + 1, HELD) - slot)
        copy(loads[done : done + count], pools.loads[slot:])
        pools.edges[pool, END] += count
        done += count
        if done < loads.size:
            _spread(pools)


@kernel
def _spread(pools: Pools) -> None:
    """Share the non-commuters' spare slots out again: half evenly, and half by size."""
    nodes = pools.nodes
    end = edge(pools, nodes, HELD)
    for pool in range(nodes, 2 * nodes):
        _slide(pools, pool, end)
        end = edge(pools, pool, END)
    used, spare = end - edge(pools, nodes, HELD), pools.loads.size - end
    for pool in range(2 * nodes - 1, nodes, -1):
        size = size_of(pools, pool, HELD, END)
        room = size + spare // (2 * nodes) + int(spare / 2 * size / max(used, 1))
        _slide(pools, pool, edge(pools, pool + 1, HELD) - room)


@kernel
def _slide(pools: Pools, pool: int, target: int) -> None:
    start, size = edge(pools, pool, HELD), size_of(pools, pool, HELD, END)
    slide(pools.loads, start, target, size)
    for section in range(END + 1):
        pools.edges[pool, section] += target - start
