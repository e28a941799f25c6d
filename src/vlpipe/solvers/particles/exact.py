"""Event-by-event simulation by uniformisation: no bias.

Candidate events come at the constant rate that the pools would have at a ceiling on their sizes,
and are thinned to the true rates. When a pool passes its ceiling, all ceilings are set again.
"""

import math
from typing import NamedTuple

import numpy as np

from vlpipe.model.arrays import Floats, Ints
from vlpipe.solvers.particles.draws import (
    BATCH,
    MOST_PER_EVENT,
    Alias,
    Stream,
    choose,
    empty_alias,
    fill_alias,
    poisson,
    refill,
    slot,
)
from vlpipe.solvers.particles.jit import entry_point, inlined, kernel
from vlpipe.solvers.particles.pools import Pools, append, copy, place_of
from vlpipe.solvers.particles.rules import (
    CHANGE,
    KINDS,
    SWITCH,
    TRAVEL,
    Rules,
    change_of,
    changes_per_time,
    destination,
    meet,
    pair,
    rest,
    switch_share,
)


class _Channels(NamedTuple):
    """One channel for each pool and kind of event, with the rate of its candidates."""

    ceiling: Ints
    rate: Floats
    table: Alias
    edges: Ints
    work: Ints


def advance(
    pools: Pools, rules: Rules, stream: Stream, generator: np.random.Generator, span: float
) -> None:
    """Run for `span`."""
    size = KINDS * pools.size.size
    channels = _Channels(
        ceiling=np.empty_like(pools.size),
        rate=np.empty(size),
        table=empty_alias(size),
        edges=np.array([0, size], np.int64),
        work=np.empty(size, np.int64),
    )
    _run(pools, rules, stream, generator, channels, span)


@entry_point
def _run(
    pools: Pools,
    rules: Rules,
    stream: Stream,
    generator: np.random.Generator,
    channels: _Channels,
    span: float,
) -> None:
    while True:
        count = poisson(generator, _set_ceilings(pools, rules, channels) * span)
        done = _run_candidates(pools, rules, stream, channels, count)
        if done < 0:
            return
        # The candidates' times are uniform, so the time of the last one run is a beta variate.
        span *= 1 - generator.beta(float(done), float(count - done + 1))


@kernel
def _set_ceilings(pools: Pools, rules: Rules, channels: _Channels) -> float:
    """Set ceilings a little above the pools' sizes, and return the rate of all candidates."""
    total = 0.0
    for pool in range(pools.size.size):
        size = pools.size[pool]
        ceiling = min(size + size // 32 + int(3 * math.sqrt(size)) + 2, rules.particles)
        channels.ceiling[pool] = ceiling
        channels.rate[KINDS * pool + CHANGE] = changes_per_time(rules, pool, ceiling, 0)
        channels.rate[KINDS * pool + TRAVEL] = rules.travel_bound[pool] * ceiling
        channels.rate[KINDS * pool + SWITCH] = rules.switch_bound[pool] * ceiling
        for kind in range(KINDS):
            total += channels.rate[KINDS * pool + kind]
    if total > 0:
        fill_alias(channels.table, channels.rate, channels.edges, channels.work)
    return total


@kernel
def _run_candidates(
    pools: Pools, rules: Rules, stream: Stream, channels: _Channels, count: int
) -> int:
    """Return how many had run when a pool passed its ceiling, or -1 if none did."""
    for done in range(0, count, BATCH):
        batch = min(BATCH, count - done)
        refill(stream, MOST_PER_EVENT * batch)
        for k in range(batch):
            grown = _try_event(pools, rules, channels, stream.uniforms, MOST_PER_EVENT * k)
            if grown >= 0 and pools.size[grown] > channels.ceiling[grown]:
                return done + k + 1
    return -1


@inlined
def _try_event(pools: Pools, rules: Rules, channels: _Channels, uniforms: Floats, at: int) -> int:
    """Thin one candidate and carry it out. Return the pool that grew, or -1."""
    channel = choose(channels.table, 0, channels.rate.size, uniforms[at])
    pool, kind = divmod(channel, KINDS)
    size, level = pools.size[pool], uniforms[at + 1] * channels.rate[channel]
    if size == 0:
        return -1
    if kind == CHANGE:
        if level < changes_per_time(rules, pool, size, pools.size[pool ^ 1]):
            change, start = change_of(rules, pool), pools.start[pool]
            if pool & 1:
                rest(pools.loads, change, slot(start, size, uniforms[at + 2]), uniforms[at + 3])
            else:
                one, other = pair(start, size, uniforms[at + 2], uniforms[at + 3])
                meet(pools.loads, change, one, other, uniforms[at + 4], uniforms[at + 5])
        return -1

    index = slot(pools.start[pool], size, uniforms[at + 2])
    load, place = pools.loads[index], place_of(pools, pool, index)
    if kind == TRAVEL:
        if level >= size * rules.travel_rate[place]:
            return -1
        target, place = destination(rules, place, uniforms[at + 3])
    else:
        if level >= size * rules.switch_bound[pool] * switch_share(rules, pool, load):
            return -1
        target = pool ^ 1
    copy(pools, pools.start[pool] + size - 1, index)
    pools.size[pool] -= 1
    append(pools, target, load, place)
    return target
