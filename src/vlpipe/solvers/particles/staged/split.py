"""Strang splitting between travel and all else: second order in the step.

Within a step each node runs its own events exactly, on its own random stream. So only the timing
of trips is approximate, and threads can share the nodes out without changing the result.
"""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from vlpipe.solvers.core.jit import callable_in_kernels, entry_point, inlined
from vlpipe.solvers.particles.draws import Words
from vlpipe.solvers.particles.journeys import Outbox, room_for
from vlpipe.solvers.particles.pacing import steps_in, steps_per_call
from vlpipe.solvers.particles.rules import CONTACT, ELSEWHERE, TRAVEL
from vlpipe.solvers.particles.staged.batches import Batch, empty_batch, run_node
from vlpipe.solvers.particles.staged.cells import arrive
from vlpipe.solvers.particles.staged.events import World
from vlpipe.solvers.particles.staged.trips import (
    deliver_commuters,
    deliver_others,
    depart,
    net_commuting,
)
from vlpipe.solvers.particles.team import Team
from vlpipe.solvers.particles.zone import (
    Plan,
    Zone,
    call_up,
    cheapest_plan,
    collect,
    divert,
    divide,
    even_plan,
    open_outbox,
    pool_of,
)

EVENTS_PER_STEP = 0.1  # for each particle, of the fastest kind
_EVENTS_WITHOUT_TRAVEL = 5  # with no bias, a step only spaces the reports of progress


class Split:
    """The scheme in one phase."""

    def __init__(self, world: World, streams: Words, team: Team, window: float | None) -> None:
        self.world, self.streams, self.team = world, streams, team
        self.plan, self.batches = _plan(world, window), [empty_batch() for _ in range(team.size)]
        self.rules, self.outbox, self.zone = divide(world.rules, self.plan, world.cells.groups)
        self.step = math.nan

    def run(self, span: float) -> Iterator[float]:
        """Run for `span`, yielding the time left every so often."""
        # The zone's visitors come as their nodes were in mid-step, so a short last step keeps the
        # zone from lagging behind where it is counted.
        last = self.plan.longest / 4
        if self.zone.nodes.size and span > 2 * last:
            yield from (left + last for left in self._steps(span - last))
            span = last
        yield from self._steps(span)

    def _steps(self, span: float) -> Iterator[float]:
        steps = steps_in(span, self.plan.longest)
        self._prepare(step := span / steps)
        commuters = self.world.cells.people[: self.team.nodes]
        most = steps_per_call(self.plan.work) if self.team.size == 1 else 1
        for done in range(0, steps + 1, most):
            if self.team.size == 1:
                _run(*self.shared, self.batches[0], step, steps, done, done + most, True)
            else:
                if self.outbox.size[: commuters.size].any():
                    self.team.share(self._deliver, once_by=commuters)
                _run(*self.shared, self.batches[0], step, steps, done, done + 1, False)
                self.team.share(partial(self._sweep, *_spans(step, steps, done)))
            yield span - done * step

    def _prepare(self, step: float) -> None:
        if math.isclose(step, self.step, rel_tol=1e-12):
            return
        self.step, zone = step, self.zone
        if zone.nodes.size:
            short = step / steps_in(step, zone.longest)
            zone = zone._replace(rules=net_commuting(zone.rules, short))
        world = self.world._replace(rules=net_commuting(self.rules, step))
        self.shared = world, self.streams, self.outbox, zone

    def _deliver(self, member: int, first: int, last: int) -> None:
        deliver_commuters(self.world.cells, self.outbox, self.batches[member], first, last)

    def _sweep(self, own: float, trips: float, member: int, first: int, last: int) -> None:
        _sweep(*self.shared[:3], self.batches[member], own, trips, first, last)


def _plan(world: World, window: float | None) -> Plan:
    cells, rules, channels, _ = world
    people = cells.heads[:, :3].sum(axis=1)
    if window:
        return even_plan(2 * window, people)
    crowding = 1 if rules.frequency else np.minimum(2 * people[:, None] / rules.particles, 1)
    rates = channels.rate * np.where(channels.rows["kind"] == CONTACT, crowding, 1)
    pace = np.maximum(rates.max(axis=1, initial=0), rules.rate[TRAVEL].reshape(2, -1).max(axis=0))
    if rules.fastest_travel:
        return cheapest_plan(pace, people, EVENTS_PER_STEP)
    usual = people @ pace / rules.particles
    return even_plan(_EVENTS_WITHOUT_TRAVEL / usual if usual else math.inf, people)


@callable_in_kernels
def _spans(step: float, steps: int, sweep: int) -> tuple[float, float]:
    """Of a sweep's own events, which get half a step at either end, and of the trips after them."""
    return step if 0 < sweep < steps else step / 2, step if sweep < steps else 0.0


@entry_point
def _run(
    world: World,
    streams: Words,
    outbox: Outbox,
    zone: Zone,
    batch: Batch,
    step: float,
    steps: int,
    done: int,
    until: int,
    alone: bool,
) -> None:
    """Some of the span's sweeps. Unless `alone`, only the parts that threads cannot share."""
    cells, rules, first = world.cells, world.rules, np.int64(0)
    for sweep in range(done, min(until, steps + 1)):
        if sweep and alone:
            deliver_commuters(cells, outbox, batch, first, cells.nodes)
        if sweep:
            waiting = divert(zone, outbox)
            deliver_others(cells, rules, outbox)
            if zone.nodes.size:
                _run_zone(world, streams, zone, batch, waiting, step)
        for pool in range(2 * cells.nodes):
            room = room_for(rules, pool, cells.people[pool], step)
            outbox.start[pool + 1] = outbox.start[pool] + room
        if alone:
            own, trips = _spans(step, steps, sweep)
            _sweep(world, streams, outbox, batch, own, trips, first, cells.nodes)


@entry_point
def _sweep(
    world: World,
    streams: Words,
    outbox: Outbox,
    batch: Batch,
    own: float,
    trips: float,
    first: int,
    last: int,
) -> None:
    """In these nodes, run the own events for one span, and send the travellers off for another."""
    cells, rules = world.cells, world.rules
    for node in range(first, last):
        if rules.place_pool[node] == ELSEWHERE:
            continue
        run_node(world, streams[node], batch, node, own)
        for pool in range(node, 2 * cells.nodes, cells.nodes):
            if rules.rate[TRAVEL, pool] * trips:
                depart(cells, rules, streams[node], batch, outbox, pool, trips)


@inlined
def _run_zone(
    world: World, streams: Words, zone: Zone, batch: Batch, waiting: int, span: float
) -> None:
    cells, slow, channels, bounds = world
    inside, lobby = World(cells, zone.rules, channels, bounds), zone.lobby
    steps = steps_in(span, zone.longest)
    for sweep in range(steps + 1):
        (own, trips), end = _spans(span / steps, steps, sweep), waiting
        for node in zone.nodes:
            open_outbox(zone, node)
            _sweep(inside, streams, zone.outbox, batch, own, trips, node, node + 1)
            end = collect(zone, node, end)
        if end:
            stream = streams[zone.nodes[0]]
            waiting = call_up(zone, slow, stream, waiting, end, steps - sweep, trips)
        for k in range(waiting, end):
            place = lobby.place[k]
            arrive(cells, pool_of(zone, slow, place), lobby.section[k], lobby.load[k], place, 0.0)
