"""The zone: a few nodes whose rates are far above the others', and which take shorter steps.

The other nodes send their travellers off for one long step. Those who reach the zone stop there,
and wait in a lobby. The zone then runs through the same time in short steps, and lets each of them
in at a random one. Whoever leaves the zone travels on outside for what is left of the long step.
So a visit has its true length, and the other nodes never pay for the short steps.
"""

import math
from typing import NamedTuple

import numpy as np

from vlpipe.common.numbers import Floats, Ints, Mask
from vlpipe.solvers.core.jit import below, inlined, kernel
from vlpipe.solvers.particles.draws import Words, draw, high_part
from vlpipe.solvers.particles.journeys import Outbox, empty_outbox, journey
from vlpipe.solvers.particles.pacing import NODE_WORK
from vlpipe.solvers.particles.pools import swap
from vlpipe.solvers.particles.rules import ELSEWHERE, Rules

_LEAST_RATIO, _MOST_RATIO = 5, 1000  # of the two steps
_MOST_PEOPLE = 0.1  # the zone's share of them
_MOST_WORK = 2 / 3  # with a zone, as a share of the work without one


class Lobby(NamedTuple):
    """Travellers: first those who wait for the zone, and then those who are due somewhere."""

    load: Floats
    place: Ints
    section: Ints  # as in the outbox


class Zone(NamedTuple):
    nodes: Ints
    rules: Rules  # under which nothing happens outside
    longest: float  # of its steps
    outbox: Outbox
    lobby: Lobby


class Plan(NamedTuple):
    """The steps of one phase."""

    fast: Mask  # by node
    longest: float
    longest_in_zone: float
    work: float  # of one long step, in particles


def even_plan(longest: float, people: Ints) -> Plan:
    """With no zone."""
    longest = float(longest)  # a whole number would compile the kernels anew
    return Plan(np.zeros(people.size, bool), longest, longest, (people + NODE_WORK).sum())


def cheapest_plan(steady: Floats, people: Ints, events: float, passing: Floats | int = 0) -> Plan:
    """From each node's fastest rate per person, and the events that one step may give a person.

    A `passing` rate counts in the choice of the zone, but the caller shortens the steps for it.
    """
    pace = np.maximum(steady, passing)
    if not (top := pace.max()):
        return even_plan(math.inf, people)
    order = np.argsort(-pace, kind="stable")
    # By the number of nodes in the zone: the others' pace, and the work in a unit of time.
    others = pace[order].clip(top / _MOST_RATIO)
    work = NODE_WORK * (pace.size * others + np.arange(pace.size) * top) + people @ pace
    few = np.cumsum(people[order]) - people[order] <= _MOST_PEOPLE * people.sum()
    fits = few & (others * _LEAST_RATIO <= top) & (work <= _MOST_WORK * work[0])
    count, fast = np.where(fits, work, np.inf).argmin(), np.zeros(pace.size, bool)
    fast[order[:count]] = True
    outside = steady[~fast].max(initial=top / _MOST_RATIO if count else 0)
    long, short = (events / rate if rate else math.inf for rate in (outside, steady.max()))
    return Plan(fast, long, short, work[count] / others[count])


def divide(rules: Rules, plan: Plan, sections: int) -> tuple[Rules, Outbox, Zone]:
    """The rules and the outbox of the other nodes, and the zone."""
    nodes = np.flatnonzero(plan.fast)
    if not nodes.size:
        outbox, nobody = empty_outbox(rules, sections, plan.longest), _empty_lobby(0)
        return rules, outbox, Zone(nodes, rules, plan.longest, outbox, nobody)
    slow, fast = _within(rules, ~plan.fast), _within(rules, plan.fast)
    outbox = empty_outbox(slow, sections, plan.longest)
    own = empty_outbox(fast, sections, plan.longest_in_zone, copies=2)
    lobby = _empty_lobby(outbox.load.size + own.load.size)
    return slow, outbox, Zone(nodes, fast, plan.longest_in_zone, own, lobby)


def _within(rules: Rules, nodes: Mask) -> Rules:
    pools = np.tile(nodes, 2)
    places = pools[rules.place_pool]
    travel_rate = rules.travel_rate * places
    return rules._replace(
        rate=rules.rate * pools,
        travel_rate=travel_rate,
        fastest_travel=travel_rate.max(),
        place_pool=np.where(places, rules.place_pool, np.int32(ELSEWHERE)),
    )


def _empty_lobby(room: int) -> Lobby:
    return Lobby(np.empty(room), np.empty(room, np.int64), np.empty(room, np.int64))


@inlined
def pool_of(zone: Zone, slow: Rules, place: int) -> int:
    """In the zone or outside it."""
    return max(zone.rules.place_pool[place], slow.place_pool[place])


@kernel
def divert(zone: Zone, outbox: Outbox) -> int:
    """Copy those who reached the zone to the lobby, and return their number."""
    waiting = 0
    for pool in range(len(outbox.size) if zone.nodes.size else 0):
        waiting = _gather(zone, outbox, pool, waiting, False)
    return waiting


@inlined
def open_outbox(zone: Zone, node: int) -> None:
    """Give half of the zone's outbox to each of this node's pools."""
    start, half = zone.outbox.start, zone.outbox.load.size // 2
    others = node + len(zone.outbox.size) // 2
    start[node], start[node + 1], start[others], start[others + 1] = 0, half, half, 2 * half


@inlined
def collect(zone: Zone, node: int, end: int) -> int:
    """Move this node's travellers to the end of the lobby, and return its new end."""
    for pool in (node, node + len(zone.outbox.size) // 2):
        end = _gather(zone, zone.outbox, pool, end, True)
        zone.outbox.size[pool] = 0
    return end


@inlined
def _gather(zone: Zone, outbox: Outbox, pool: int, end: int, everyone: bool) -> int:
    lobby, at = zone.lobby, outbox.start[pool]
    for section in range(outbox.size.shape[1]):
        for k in range(at, at + outbox.size[pool, section]):
            if everyone or zone.rules.place_pool[outbox.place[k]] != ELSEWHERE:
                lobby.load[end], lobby.place[end] = outbox.load[k], outbox.place[k]
                lobby.section[end] = section
                end += 1
        at += outbox.size[pool, section]
    return end


@kernel
def call_up(
    zone: Zone, slow: Rules, stream: Words, waiting: int, end: int, steps_left: int, step: float
) -> int:
    """Halfway through a short step, return how many still wait. The rest are due somewhere."""
    lobby = zone.lobby
    for _ in range(_one_in(stream, steps_left, waiting)):
        _swap(lobby, below(draw(stream), waiting), waiting - 1)
        waiting -= 1
        lobby.place[waiting] = journey(zone.rules, stream, lobby.place[waiting], step / 2)
    for k in range(waiting, end):
        if zone.rules.place_pool[lobby.place[k]] != ELSEWHERE:
            continue
        lobby.place[k] = journey(slow, stream, lobby.place[k], (steps_left - 0.5) * step)
        if slow.place_pool[lobby.place[k]] == ELSEWHERE and steps_left > 1:
            _swap(lobby, k, waiting)
            waiting += 1
    return waiting


@inlined
def _one_in(stream: Words, odds: int, trials: int) -> int:
    """A binomial count, from the geometric gaps between its successes."""
    if odds == 1 or not trials:
        return trials
    mean_gap, count, used = -1 / math.log1p(-1 / odds), -1, 0.0
    while used <= trials:
        used += 1 + np.floor(-mean_gap * math.log(high_part(draw(stream))))
        count += 1
    return count


@inlined
def _swap(lobby: Lobby, one: int, other: int) -> None:
    swap(lobby.load, one, other)
    swap(lobby.place, one, other)
    swap(lobby.section, one, other)
