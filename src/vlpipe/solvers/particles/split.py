"""Strang splitting: second order in the window.

A step is two windows long. Each node runs its own events, kind by kind, for one window; everyone
travels for two; then each node runs its kinds again in reverse order, which cancels the first-order
error. Nodes have their own random streams and meet only in the exchange of travellers, so threads
can share them out without changing the result.
"""

from collections.abc import Iterator

import numpy as np

from vlpipe.common.numbers import Floats
from vlpipe.solvers.core.jit import entry_point, inlined, kernel
from vlpipe.solvers.particles.bursts import Hits, empty_hits, run_contacts, run_decay, run_tests
from vlpipe.solvers.particles.draws import Words
from vlpipe.solvers.particles.journeys import Outbox, deliver, depart, make_room
from vlpipe.solvers.particles.pacing import steps_in, steps_per_call
from vlpipe.solvers.particles.pools import CLEAR, END, HELD, PENDING, Pools, accrue, insert
from vlpipe.solvers.particles.rules import (
    CONTACT,
    ELSEWHERE,
    RECOVERY,
    REST,
    RESULT,
    RETEST,
    TEST,
    TRAVEL,
    Rules,
    headcount,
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

EVENTS_PER_WINDOW = 0.02  # for each particle, of the fastest kind
# The clock's entries. A step of 0 means that the span is over.
_LEFT, _STEP, _PREVIOUS, _LONGEST, _FOLLOWS_CONTACTS = range(5)


class Split:
    """The scheme in one phase."""

    def __init__(
        self, pools: Pools, rules: Rules, streams: Words, team: Team, window: float | None
    ) -> None:
        self.team, self.hits = team, [empty_hits() for _ in range(team.size)]
        self.plan, self.follows_contacts = plan_of(pools, rules, window), window is None
        rules, outbox, self.zone = divide(rules, self.plan, END)
        self.clock = np.zeros(5)
        self.shared = pools, rules, streams, outbox

    def run(self, span: float) -> Iterator[float]:
        """Run for `span`, yielding the time left every so often."""
        clock, alone = self.clock, self.team.size == 1
        clock[:] = span, 0, 0, self.plan.longest, self.follows_contacts
        steps = steps_per_call(self.plan.work) if alone else 1
        while True:
            _run_steps(*self.shared, self.hits[0], self.zone, clock, steps, alone)
            if not alone:
                self.team.share(self._sweep)
            if not clock[_STEP]:
                return
            yield clock[_LEFT]

    def _sweep(self, member: int, first: int, last: int) -> None:
        spans = self.clock[_PREVIOUS], self.clock[_STEP]
        _sweep(*self.shared, self.hits[member], *spans, first, last)


def plan_of(pools: Pools, rules: Rules, window: float | None) -> Plan:
    """By default, contacts shorten its steps as they run, since their rate follows the crowd."""
    people = (pools.edges[:-1, END] - pools.edges[:-1, HELD]).reshape(2, -1).sum(axis=0)
    if window:
        return even_plan(2 * window, people)
    kinds = [RECOVERY, TEST, TRAVEL]
    if rules.rate[TEST].any() or (pools.edges[:, CLEAR] > pools.edges[:, HELD]).any():
        kinds += [REST, RESULT, RETEST]
    pace = rules.rate[kinds].reshape(-1, pools.nodes).max(axis=0)
    crowding = 1 if rules.frequency else people / rules.particles
    contacts = rules.rate[CONTACT, pools.nodes :] * crowding
    return cheapest_plan(pace, people, 2 * EVENTS_PER_WINDOW, passing=contacts)


@entry_point
def _run_steps(
    pools: Pools,
    rules: Rules,
    streams: Words,
    outbox: Outbox,
    hits: Hits,
    zone: Zone,
    clock: Floats,
    most: int,
    alone: bool,
) -> None:
    """Deliver the travellers, plan the next step, and if `alone` run it."""
    for _ in range(most):
        waiting = divert(zone, outbox)
        deliver(pools, rules, outbox)
        if zone.nodes.size and clock[_STEP]:
            _run_zone(pools, rules, streams, hits, zone, waiting, clock[_STEP])
        previous = clock[_PREVIOUS] = clock[_STEP]
        clock[_LEFT] -= previous
        longest = clock[_LONGEST]
        if clock[_FOLLOWS_CONTACTS]:
            longest = min(longest, _longest_for_contacts(pools, rules))
        step = clock[_STEP] = clock[_LEFT] / steps_in(clock[_LEFT], longest)
        make_room(pools, rules, outbox, step)
        if alone:
            _sweep(pools, rules, streams, outbox, hits, previous, step, np.int64(0), pools.nodes)
        if not step:
            return


@entry_point
def _sweep(
    pools: Pools,
    rules: Rules,
    streams: Words,
    outbox: Outbox,
    hits: Hits,
    previous: float,
    step: float,
    first: int,
    last: int,
) -> None:
    """In these nodes, end the previous step, and run this one until its travellers have left."""
    for node in range(first, last):
        if rules.place_pool[node] == ELSEWHERE:
            continue
        stream = streams[node]
        for turn in range(2 * TRAVEL):
            back = turn < TRAVEL
            if turn == TRAVEL:  # between two steps, which is where the trapezoid rule looks
                for pool in range(node, 2 * pools.nodes, pools.nodes):
                    accrue(pools, pool, (previous + step) / 2)
            kind = TRAVEL - 1 - turn if back else turn - TRAVEL
            _run_kind(pools, rules, stream, hits, kind, node, (previous if back else step) / 2)
        for pool in range(node, 2 * pools.nodes, pools.nodes):
            if rules.rate[TRAVEL, pool]:
                depart(pools, rules, stream, hits, outbox, pool, step)


@inlined
def _run_kind(
    pools: Pools, rules: Rules, stream: Words, hits: Hits, kind: int, node: int, span: float
) -> None:
    for pool in range(node, 2 * pools.nodes, pools.nodes):
        if not rules.rate[kind, pool] * span:
            continue
        if kind == CONTACT:
            run_contacts(pools, rules, stream, hits, node, span)
        elif kind < TEST:
            run_decay(pools, rules, stream, hits, kind, pool, span)
        else:
            run_tests(pools, rules, stream, hits, kind, pool, span)


@inlined
def _run_zone(
    pools: Pools, slow: Rules, streams: Words, hits: Hits, zone: Zone, waiting: int, span: float
) -> None:
    rules, lobby = zone.rules, zone.lobby
    steps = steps_in(span, min(zone.longest, _longest_for_contacts(pools, rules)))
    for sweep in range(steps + 1):
        previous, step, end = span / steps * (sweep > 0), span / steps * (sweep < steps), waiting
        for node in zone.nodes:
            open_outbox(zone, node)
            _sweep(pools, rules, streams, zone.outbox, hits, previous, step, node, node + 1)
            end = collect(zone, node, end)
        if end:
            waiting = call_up(zone, slow, streams[zone.nodes[0]], waiting, end, steps - sweep, step)
        for k in range(waiting, end):
            place, pending = lobby.place[k], lobby.section[k] == PENDING
            insert(pools, pool_of(zone, slow, place), lobby.load[k], place, pending)


@kernel
def _longest_for_contacts(pools: Pools, rules: Rules) -> float:
    fastest = 0.0
    for node in range(pools.nodes):
        crowding = 1 if rules.frequency else headcount(pools, node) / rules.particles
        fastest = max(fastest, rules.rate[CONTACT, pools.nodes + node] * crowding)
    return 2 * EVENTS_PER_WINDOW / fastest
