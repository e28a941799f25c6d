"""The particles in memory: one contiguous, unordered pool for each node and label.

Pool 2 i holds node i's free particles, and pool 2 i + 1 its quarantined ones.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from vlpipe.model.arrays import Floats, Ints
from vlpipe.solvers.particles.jit import entry_point, inlined

_SPARE_SHARE = 0.25
_SPARE_SLOTS = 32


class Pools(NamedTuple):
    """Pool p fills size[p] slots from start[p], and has room up to start[p + 1]."""

    loads: Floats
    places: NDArray[np.int32]  # empty without commuters, for then a place is a node
    start: Ints
    size: Ints


def allocate(free: Ints, commuters: bool) -> Pools:
    """Pools with `free` particles in each node, their loads and places still to be written."""
    size = np.zeros(2 * free.size, np.int64)
    size[::2] = free
    slots = int(free.sum() * (1 + _SPARE_SHARE)) + _SPARE_SLOTS * size.size
    start = np.concatenate([[0], np.cumsum(size)])
    start[-1] = slots
    pools = Pools(np.zeros(slots), np.zeros(slots if commuters else 0, np.int32), start, size)
    spread(pools)
    return pools


def total_loads(pools: Pools) -> Floats:
    """The sum of the loads in each pool."""
    spans = zip(pools.start[:-1].tolist(), pools.size.tolist(), strict=True)
    with np.errstate(over="ignore"):
        return np.array([pools.loads[start : start + size].sum() for start, size in spans])


@inlined
def place_of(pools: Pools, pool: int, index: np.uint64) -> int:
    return pools.places[index] if pools.places.size else pool >> 1


@inlined
def copy(pools: Pools, source: int, target: int | np.uint64) -> None:
    pools.loads[np.uint64(target)] = pools.loads[np.uint64(source)]
    if pools.places.size:
        pools.places[np.uint64(target)] = pools.places[np.uint64(source)]


@entry_point
def spread(pools: Pools) -> None:
    """Share the spare slots out again, in place, in proportion to the nodes' populations."""
    start, size = pools.start, pools.size
    used = 0
    for pool in range(size.size):
        for k in range(size[pool]):
            copy(pools, start[pool] + k, used + k)
        start[pool] = used
        used += size[pool]
    spare = (pools.loads.size - used - _SPARE_SLOTS * size.size) / (2 * max(used, 1))
    for pool in range(size.size - 1, 0, -1):
        room = size[pool] + _SPARE_SLOTS + int(spare * (size[pool] + size[pool ^ 1]))
        target = start[pool + 1] - room
        for k in range(size[pool] - 1, -1, -1):
            copy(pools, start[pool] + k, target + k)
        start[pool] = target


@inlined
def append(pools: Pools, pool: int, load: float, place: int) -> None:
    """Add a particle. This may shift every pool, so earlier indices no longer hold."""
    here, following = np.uint64(pool), np.uint64(pool + 1)
    if pools.start[here] + pools.size[here] == pools.start[following]:
        spread(pools)
    index = np.uint64(pools.start[here] + pools.size[here])
    pools.size[here] += 1
    pools.loads[index] = load
    if pools.places.size:
        pools.places[index] = place
