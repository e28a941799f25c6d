"""Choosing the length of each step and of its series, compiled.

Without stages, masses often settle long before the end. They are then frozen, which halves the
unknowns and leaves the loads' equations linear, so that steps can be far longer.
"""

from typing import NamedTuple

import numpy as np

from vlpipe.common.numbers import Floats, Ints
from vlpipe.model.staged import DEEPEST_TROUGH
from vlpipe.solvers.core.driver import LARGEST_LOAD
from vlpipe.solvers.core.jit import entry_point, kernel, merged
from vlpipe.solvers.ode.series import (
    LINEAR_ORDERS,
    ORDERS,
    Room,
    System,
    begin,
    extend,
    fastest_loss,
)
from vlpipe.solvers.ode.tolerances import NEGLIGIBLE, RELATIVE_ERROR, RESCALE
from vlpipe.solvers.ode.vectors import add, largest, put

GOING, OVERFLOWED, UNSUITED = range(3)
OF_LOADS, OF_CASES, OF_ALL, OF_TIME = range(4)  # the scales of negligible errors
_REACH, _LINEAR_REACH = 9, 20  # the most events per person in a step
_UNSHIFTED = 1  # events left out of the shift, which saves terms. More would cost after a change
_AIM = 0.7  # the share of its most terms at which a series goes furthest for its cost
_LEAST_STEP = 1e-4  # of the longest, below which a series is given up
_PAUSE = 2_000_000  # unknowns times steps, after which Python may see an interrupt
_DIVERGED, _SETTLED = 0, -1

CLOCK = np.dtype(
    [
        ("time", float),  # since the start of the phase, where tiny first steps fit
        ("stop", np.int64),  # the next one to report
        ("step", float),  # the length to try next, or 0
        ("opening", float),  # the one that suited the start of this phase, or 0
        ("fastest", float),  # about the highest rate at which anything changes
        ("most_events", float),  # per person, beyond which a phase is stiff
        ("may_freeze", bool),
        ("frozen", np.int64),  # how many components are held still: the masses, or none
    ],
    align=True,
)


class March(NamedTuple):
    state: Floats
    trial: Floats
    terms: Floats  # (2, unknown): the last two of a series
    kind: Ints  # by row: the scale of which its negligible error is a share
    scales: Floats
    clock: np.ndarray  # one CLOCK


@entry_point
def march_on(system: System, room: Room, march: March, stops: Floats, seen: Floats) -> int:
    """Go on towards the last stop for a while, and report on (stop, row, node) at those passed."""
    clock, count, status = march.clock[0], room.sums.shape[1], GOING
    for _ in range(_PAUSE // march.state.size + 1):
        if clock.stop == stops.size or status != GOING:
            break
        begin(system, room, march.state, clock.frozen)
        _rescale(room, march)
        if not clock.time:
            clock.fastest = max(clock.fastest, fastest_loss(system, room, 0, count, False))
            if clock.fastest * stops[-1] > clock.most_events:
                return UNSUITED
        if stops[clock.stop] > clock.time:
            status = _step(system, room, march, stops, seen)
        else:
            for row in range(march.kind.size):
                put(seen[clock.stop, row], 1.0, room.seen[0, row])
            clock.stop += 1
    return status


@kernel
def _rescale(room: Room, march: March) -> None:
    """Errors are negligible beside the largest node's load, or cases, at the start or since."""
    for kind in range(OF_ALL):
        most = 0.0
        for row in range(room.sums.shape[1]):
            if march.kind[row] == kind:
                most = max(most, largest(room.seen[0, row]))
        if not march.clock[0].time:
            march.scales[kind] = most or 1.0
        elif 1e-270 < most < march.scales[kind] * RESCALE:
            march.scales[kind] = most
    march.scales[OF_CASES] = max(march.scales[OF_CASES], DEEPEST_TROUGH)


@merged
def _step(system: System, room: Room, march: March, stops: Floats, seen: Floats) -> int:
    """Try one step. If it fails, the state stays and the next is shorter."""
    clock = march.clock[0]
    frozen, (nodes, count) = clock.frozen, room.sums.shape
    loss = fastest_loss(system, room, frozen, count, True)
    longest = (_LINEAR_REACH if frozen else _REACH) / max(loss, clock.fastest)
    clock.step = min(clock.step or (longest if frozen else longest / 30), longest)
    if not clock.step > 1e-15 * clock.time:
        return UNSUITED
    # Equal steps to the end, so that the last is no sliver.
    steps = np.ceil((stops[-1] - clock.time) / clock.step)
    time = stops[-1] if steps <= 1 else clock.time + (stops[-1] - clock.time) / steps
    step, most = time - clock.time, LINEAR_ORDERS if frozen else ORDERS
    shift = max(loss - _UNSHIFTED / step, loss / 2)
    order = _sum_series(system, room, march, shift, step, most)
    if order == _SETTLED:
        clock.frozen, clock.step = system.network.masses, 0.0
        return GOING
    if order == _DIVERGED:
        clock.step = step / 3
        # The series of 1 / heads has almost no reach where people pour into a nearly empty node.
        return GOING if step > _LEAST_STEP * longest else UNSUITED
    places = system.network.partner.size
    moving = slice(frozen * places, count * places if frozen else march.state.size)
    # Dividing by the unit's series as far as it was summed keeps all mass, to rounding.
    unit = _unit(room, order, 1.0)
    if not _finish(march.trial[moving], 1 / unit):
        clock.step = step / 2
        return GOING if step > 1e-9 * longest else OVERFLOWED
    put(march.state[moving], 1.0, march.trial[moving])
    while clock.stop < stops.size and stops[clock.stop] <= time:
        passed = stops[clock.stop] - clock.time
        _report(system, room, frozen, order, passed / step, passed, seen[clock.stop])
        clock.stop += 1
    for state in range(frozen):
        for node in range(nodes):
            march.state[count * places + state * nodes + node] += step * room.sums[node, state]
    suited = step * (_AIM * most / order) ** 1.3
    if room.unit[max(order - 6, 0)] > RELATIVE_ERROR * unit:
        suited = max(suited, 2 * step)  # it needed hardly more terms than the shift alone does
    # A step that the end cut short says little about longer ones.
    clock.step = suited if suited < step else max(suited, clock.step)
    clock.time, clock.opening = time, clock.opening or clock.step
    return GOING


@merged
def _sum_series(
    system: System, room: Room, march: March, shift: float, step: float, most: int
) -> int:
    """Into `trial`, until two terms in a row are within the tolerance. Returns the last order."""
    clock, old, small, whole = march.clock[0], march.state, 0, 1.0
    put(march.trial, 1.0, march.state)
    for order in range(most - 1):
        new = march.terms[order % 2]
        extend(system, room, old, new, march.trial, order, clock.frozen, shift, step)
        if not order and clock.may_freeze and not clock.frozen:
            pace = fastest_loss(system, room, 0, system.network.masses, False)
            masses = system.network.masses * system.network.partner.size
            if _still(old[:masses], new, shift * step, pace * step):
                return _SETTLED
        whole += room.unit[order + 1]
        ended = room.unit[order + 1] <= RELATIVE_ERROR * whole
        small = small + 1 if ended and _negligible(system, room, march, new) else 0
        if small == 2:
            return order + 1
        old = new
    return _DIVERGED


@kernel
def _still(mass: Floats, term: Floats, shifted: float, events: float) -> bool:
    """Whether no mass would change by its tolerance in the longest step, but for rounding."""
    for k in range(mass.size):
        # No mass is negligible here: the mean load of a place that drains would be lost.
        allowed = events / _LINEAR_REACH * RELATIVE_ERROR * mass[k] + 1e-300
        if not abs(term[k] - shifted * mass[k]) <= allowed + 1e-15 * term[k]:
            return False
    return True


@kernel
def _negligible(system: System, room: Room, march: March, term: Floats) -> bool:
    (nodes, count), places = room.sums.shape, system.network.partner.size
    frozen = march.clock[0].frozen
    start = frozen * places
    for row in range(frozen, count if frozen else march.kind.size):
        end = start + (places if row < count else nodes)
        floor = NEGLIGIBLE * march.scales[march.kind[row]] + 1e-305
        for piece in range(start, end, 512):
            own, summed, over = term[piece : min(piece + 512, end)], march.trial[piece:], 0
            for k in range(own.size):
                over += not abs(own[k]) - RELATIVE_ERROR * abs(summed[k]) <= floor
            if over:
                return False
        start = end
    return True


@kernel
def _finish(values: Floats, factor: float) -> bool:
    """Scale them, and say whether they are within bounds."""
    over = 0
    for k in range(values.size):
        # A negative error in a deep trough would grow into an outbreak of negative people.
        values[k] = max(factor * values[k], 0.0)
        over += values[k] > LARGEST_LOAD
    return not over


@kernel
def _unit(room: Room, order: int, part: float) -> float:
    summed = 0.0
    for power in range(order, -1, -1):
        summed = summed * part + room.unit[power]
    return summed


@kernel
def _report(
    system: System, room: Room, frozen: int, order: int, part: float, passed: float, seen: Floats
) -> None:
    """At this part of the step. Sums by node have a series too, far smaller than the state's."""
    (nodes, count), scale = room.sums.shape, 1 / _unit(room, order, part)
    for row in range(len(seen)):
        moves = not frozen or frozen <= row < count
        weight = scale if moves else 1.0
        put(seen[row], weight, room.seen[0, row])
        for power in range(1, order + 1 if moves else 0):
            weight *= part
            add(seen[row], weight, room.seen[power, row])
    for state in range(frozen):
        for node in range(nodes):
            seen[system.network.spent + state, node] += passed * room.sums[node, state]
