"""Travel in the split scheme. It is exact: a traveller makes all its trips of the step."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from vlpipe.common.numbers import Floats, Ints
from vlpipe.solvers.core.jit import inlined, kernel
from vlpipe.solvers.particles.bursts import Hits, single_out
from vlpipe.solvers.particles.draws import (
    Words,
    choose,
    draw,
    fetch,
    high_part,
    low_part,
    next_word,
    poisson,
    put_back,
)
from vlpipe.solvers.particles.pools import (
    CLEAR,
    END,
    HELD,
    PENDING,
    Pools,
    copy,
    edge,
    insert,
    insert_many,
    promote,
    size_of,
)
from vlpipe.solvers.particles.rules import ELSEWHERE, TRAVEL, Rules, destination, other_end

Places = NDArray[np.int32]
_LEAST_CROWD = 16  # travellers for each destination, from which they are sent in blocks


class Outbox(NamedTuple):
    """Travellers on their way. From start[p] lie pool p's: those who wait, then the free."""

    load: Floats
    place: Places
    start: Ints
    size: Ints  # by pool and section


def empty_outbox(rules: Rules, sections: int, span: float, copies: int = 1) -> Outbox:
    """With room for steps up to `span`: the most that `make_room` can ask for."""
    rate, count = rules.rate[TRAVEL].max(), rules.rate.shape[1]
    mean = rules.particles * rate * span if rate else 0
    room = copies * int(min(rules.particles, mean + 10 * math.sqrt(count * mean) + 31 * count))
    start, counts = np.zeros(count + 1, np.int64), np.zeros((count, sections), np.int64)
    return Outbox(np.empty(room), np.empty(room, np.int32), start, counts)


@kernel
def make_room(pools: Pools, rules: Rules, outbox: Outbox, span: float) -> None:
    """Give each pool its own part of the outbox, so that threads need no lock."""
    for pool in range(2 * pools.nodes):
        room = room_for(rules, pool, size_of(pools, pool, HELD, END), span)
        outbox.start[pool + 1] = outbox.start[pool] + room


@inlined
def room_for(rules: Rules, pool: int, size: int, span: float) -> int:
    mean = rules.rate[TRAVEL, pool] * size * span
    # A Poisson count exceeds this with a probability below 1e-20.
    return int(min(size, mean + 10 * math.sqrt(mean) + 30)) if mean else 0


@kernel
def depart(
    pools: Pools, rules: Rules, stream: Words, hits: Hits, outbox: Outbox, pool: int, span: float
) -> None:
    """Move a pool's travellers to the outbox, each marked with the place where it ends the step."""
    at = outbox.start[pool]
    for section in range(PENDING, END):
        count = single_out(pools, rules, stream, hits, np.int64(TRAVEL), pool, section, span)
        count = outbox.size[pool, section] = min(count, outbox.start[pool + 1] - at)
        if not count:
            continue
        promote(pools, pool, section, count, END)
        places, gone = outbox.place[at : at + count], edge(pools, pool, END)
        copy(pools.loads[gone : gone + count], outbox.load[at:])
        if pool < pools.nodes:
            for k in range(count):
                places[k] = other_end(rules, pools.places[gone + k])
        else:
            choose_moves(rules, stream, pool - pools.nodes, places)
        travel_on(rules, stream, pool, places, span)
        at += count


@inlined
def choose_moves(rules: Rules, stream: Words, node: int, places: Places) -> None:
    """Travellers lie in random order, so blocks of multinomial sizes are as good as single draws.

    Poisson counts are multinomial given their sum, which is aimed a little short of the number.
    """
    first, last, done = rules.first_move[node], rules.first_move[node + 1], 0
    if places.size > _LEAST_CROWD * (last - first):
        aim = (places.size - 2 * math.sqrt(places.size)) / rules.travel_rate[node]
        for move in range(first, last):
            count = poisson(stream, aim * rules.move_rate[move])
            places[done : done + count] = rules.move_target[move]
            done += count
    state = fetch(stream)
    for k in range(done if done <= places.size else 0, places.size):
        word, state = next_word(state)
        places[np.uint64(k)] = rules.move_target[np.uint64(choose(rules.moves, first, last, word))]
    put_back(stream, state)


@inlined
def travel_on(rules: Rules, stream: Words, pool: int, places: Places, span: float) -> None:
    """Add later trips. Only a wait whose quantile is below `chance` can end within the step."""
    nodes, chance = rules.transmission.size, min(rules.fastest_travel * span, 1.0)
    mean_gap, position = -1 / math.log1p(-chance), -1.0
    while True:
        word = draw(stream)
        position += 1 + np.floor(-mean_gap * math.log(high_part(word)))
        if not position < places.size:
            return
        place, quantile = np.int64(places[int(position)]), chance * low_part(word)
        rate = rules.travel_rate[pool - nodes if pool >= nodes else other_end(rules, place)]
        # The first trip's time, given that it fell within the step. A bound spares most logarithms.
        early = high_part(draw(stream))
        most_left = span * (1 - early * max(1 - rate * span / 2, 0.0))
        if quantile >= rules.travel_rate[place] * most_left:
            continue
        left = span + math.log1p(early * math.expm1(-rate * span)) / rate
        places[int(position)] = _journey(rules, stream, place, left, quantile)


@inlined
def journey(rules: Rules, stream: Words, place: int, span: float) -> int:
    """Where someone in this place is after `span`."""
    return _journey(rules, stream, place, span, high_part(draw(stream)))


@inlined
def _journey(rules: Rules, stream: Words, place: int, left: float, quantile: float) -> int:
    """Given the quantile of the first wait."""
    moving = place < rules.transmission.size
    while True:
        left += math.log1p(-quantile) / rules.travel_rate[place]
        if not left > 0:
            return place
        word = draw(stream)
        place = destination(rules, place, word) if moving else other_end(rules, place)
        quantile = low_part(word)


@kernel
def deliver(pools: Pools, rules: Rules, outbox: Outbox) -> None:
    """Empty the outbox, in a fixed order."""
    for origin in range(2 * pools.nodes):
        at = outbox.start[origin]
        for section in range(PENDING, END):
            end = at + outbox.size[origin, section]
            outbox.size[origin, section] = 0
            while at < end:
                place, stop = np.int64(outbox.place[np.uint64(at)]), at + 1
                pool = np.int64(rules.place_pool[np.uint64(place)])
                if pool == ELSEWHERE:
                    pass
                elif origin < pools.nodes or section != CLEAR:
                    insert(pools, pool, outbox.load[np.uint64(at)], place, section == PENDING)
                else:
                    while stop < end and outbox.place[np.uint64(stop)] == place:
                        stop += 1
                    insert_many(pools, pool, outbox.load[at:stop])
                at = stop
