"""Strang splitting between travel and all else: second order in the step.

Within a step each node runs its own events exactly, on its own random stream. So only the timing
of trips is approximate, and threads can share the nodes out without changing the result.
"""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from vlpipe.common.numbers import Ints
from vlpipe.solvers.core.jit import entry_point, inlined, kernel
from vlpipe.solvers.particles.draws import Words
from vlpipe.solvers.particles.journeys import Outbox, room_for
from vlpipe.solvers.particles.pacing import steps_in, steps_per_call
from vlpipe.solvers.particles.rules import CONTACT, ELSEWHERE, TRAVEL
from vlpipe.solvers.particles.staged.arrivals import book, deliver, reserve
from vlpipe.solvers.particles.staged.batches import Batch, empty_batch, run_node
from vlpipe.solvers.particles.staged.cells import arrive
from vlpipe.solvers.particles.staged.events import World
from vlpipe.solvers.particles.staged.trips import depart, net_commuting
from vlpipe.solvers.particles.staged.turns import finish_turn, no_turns, take_turn, wait_for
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
_PARTICLES_PER_BOOKING = 100  # one thread reads each run's booking for each cell in every step
_PARTS = 4  # of a step, each of which waits for the one before
_RESERVE, _DELIVER, _ZONE, _SWEEP = range(_PARTS)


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
        cells, most = self.world.cells.size.size, steps_per_call(self.plan.work / self.team.size)
        cuts = self.team.cuts(self.rules.particles // (_PARTICLES_PER_BOOKING * cells))
        booked = np.zeros((cuts.size - 1, cells), np.int64)
        for done in range(0, steps + 1, most):
            work = *self.shared, cuts, booked, no_turns(), step, steps, done, done + most
            self.team.together(partial(self._take_turns, work))
            yield span - done * step

    def _take_turns(self, work: tuple, member: int) -> None:
        _run(self.batches[member], *work)

    def _prepare(self, step: float) -> None:
        if math.isclose(step, self.step, rel_tol=1e-12):
            return
        self.step, zone = step, self.zone
        if zone.nodes.size:
            short = step / steps_in(step, zone.longest)
            zone = zone._replace(rules=net_commuting(zone.rules, short))
        world = self.world._replace(rules=net_commuting(self.rules, step))
        self.shared = world, self.streams, self.outbox, zone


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


@inlined
def _spans(step: float, steps: int, sweep: int) -> tuple[float, float]:
    """Of a sweep's own events, which get half a step at either end, and of the trips after them."""
    return step if 0 < sweep < steps else step / 2, step if sweep < steps else 0.0


@entry_point
def _run(
    batch: Batch,
    world: World,
    streams: Words,
    outbox: Outbox,
    zone: Zone,
    cuts: Ints,
    booked: Ints,
    turns: Ints,
    step: float,
    steps: int,
    done: int,
    until: int,
) -> None:
    """One thread's share of some sweeps. Each part of a step has a turn for each run of nodes."""
    cells, rules, runs = world.cells, world.rules, cuts.size - 1
    while True:
        turn = take_turn(turns)
        sweep, part, run = done + turn // runs // _PARTS, turn // runs % _PARTS, turn % runs
        if sweep >= until or sweep > steps:
            return
        wait_for(turns, turn - run)
        if part == _RESERVE and sweep and not run:
            reserve(cells, booked)
        elif part == _DELIVER and sweep:
            deliver(cells, rules, outbox, booked[run], cuts[run], cuts[run + 1])
        elif part == _ZONE and not run:
            if sweep and zone.nodes.size:
                _run_zone(world, streams, zone, batch, divert(zone, outbox), step)
            outbox.size[:] = 0
            for pool in range(2 * cells.nodes):
                room = room_for(rules, pool, cells.people[pool], step)
                outbox.start[pool + 1] = outbox.start[pool] + room
        elif part == _SWEEP:
            own, trips = _spans(step, steps, sweep)
            _sweep(world, streams, outbox, batch, own, trips, cuts[run], cuts[run + 1])
            book(cells, rules, outbox, booked[run], cuts[run], cuts[run + 1])
        finish_turn(turns)


@kernel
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
