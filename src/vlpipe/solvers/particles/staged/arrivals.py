"""From the outbox into the cells.

Each run of nodes books its travellers by the cell that they go to, and is given slots there, after
those of the runs before it. So threads can fill the same cell side by side, and people lie in the
same order however the nodes are cut into runs. Those who are only counted need no delivery.
"""

import numpy as np

from vlpipe.common.numbers import Ints
from vlpipe.solvers.core.jit import inlined, prefetch
from vlpipe.solvers.particles.journeys import Outbox
from vlpipe.solvers.particles.rules import ELSEWHERE, Rules
from vlpipe.solvers.particles.staged.cells import Cells, extend

_AHEAD = 48  # slots, which later arrivals will fill


@inlined
def book(cells: Cells, rules: Rules, outbox: Outbox, booked: Ints, first: int, last: int) -> None:
    """Count the travellers from these nodes, by their new cells."""
    booked[:] = 0
    for side in range(2):
        for origin in range(side * cells.nodes + first, side * cells.nodes + last):
            end = outbox.start[origin]
            for group in range(cells.groups):
                start, end = end, end + outbox.size[origin, group]
                for k in range(start, end):
                    pool = rules.place_pool[np.uint64(outbox.place[np.uint64(k)])]
                    if pool != ELSEWHERE:
                        booked[np.uint64(pool * cells.groups + group)] += 1


@inlined
def reserve(cells: Cells, booked: Ints) -> None:
    """Count everyone in, and turn each booking, on (run, cell), into the rank of its first slot."""
    for pool in range(2 * cells.nodes):
        for group in range(cells.groups):
            cell = np.uint64(pool * cells.groups + group)
            size = cells.size[cell]
            for run in range(len(booked)):
                booked[run, cell], size = size, size + booked[run, cell]
            if size > cells.size[cell]:
                extend(cells, pool, group, size - cells.size[cell])


@inlined
def deliver(cells: Cells, rules: Rules, outbox: Outbox, slots: Ints, first: int, last: int) -> None:
    """Fill the slots that were reserved for the travellers from these nodes."""
    for cell in range(slots.size):
        slots[cell] += cells.start[cell]
    for side in range(2):
        for origin in range(side * cells.nodes + first, side * cells.nodes + last):
            end = outbox.start[origin]
            for group in range(cells.groups):
                start, end = end, end + outbox.size[origin, group]
                commuting, loaded = side == 0, cells.loaded[group]
                for k in range(start, end if commuting or loaded else start):
                    place = outbox.place[np.uint64(k)]
                    pool = rules.place_pool[np.uint64(place)]
                    if pool == ELSEWHERE:
                        continue
                    own = np.uint64(pool * cells.groups + group)
                    slot = slots[own]
                    slots[own] = slot + 1
                    if commuting:
                        cells.places[np.uint64(slot)] = place
                        prefetch(cells.places, slot + _AHEAD)
                    if loaded:
                        cells.loads[np.uint64(slot)] = outbox.load[np.uint64(k)]
