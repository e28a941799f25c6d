"""Strang splitting: second order in the window.

In a window, each kind of event in each pool runs alone, and exactly, in one tight loop. Every
other window runs them in reverse order, which cancels the first-order error.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from vlpipe.model.arrays import CurveKind, Floats, Ints, Model
from vlpipe.solvers.particles.draws import BATCH, Stream, poisson, refill, slot
from vlpipe.solvers.particles.jit import entry_point, inlined, kernel, prefetch
from vlpipe.solvers.particles.pools import Pools, append, copy, place_of
from vlpipe.solvers.particles.rules import (
    CHANGE,
    KINDS,
    TRAVEL,
    Rules,
    change_of,
    changes_per_time,
    destination,
    fastest_rate,
    meet,
    pair,
    rest,
    switch_share,
)

_EVENTS_PER_WINDOW = 0.01  # for each particle, of the fastest kind


class _Batch(NamedTuple):
    """Events in hand. Short passes over them overlap their waits, which one long loop cannot."""

    slot: NDArray[np.uint64]
    partner: NDArray[np.uint64]
    load: Floats
    place: Ints
    pool: Ints


def default_window(model: Model, rules: Rules) -> float:
    """The longest window when the scenario sets none."""
    change_rate = rules.change_rate.copy()
    if model.scaling == "density":
        change_rate[::2] *= _most_mass(model)
    if not any((p.test_rate * p.isolate.parameters[:, 0]).any() for p in model.phases):
        change_rate[1::2] = 0  # nobody is ever quarantined
    rate = fastest_rate(rules._replace(change_rate=change_rate))
    return _EVENTS_PER_WINDOW / rate if rate else math.inf


def _most_mass(model: Model) -> Floats:
    """A bound on each node's mass: that of all the nodes that travel ever joins to it."""
    trips = [phase.travel.nonzero() for phase in model.phases]
    origin, target = model.place_node[np.concatenate(trips, axis=1)]
    links = csr_array((np.ones(origin.size), (origin, target)), shape=(len(model.nodes),) * 2)
    _, group = connected_components(links, directed=False)
    return np.bincount(group[model.place_node], model.place_mass)[group].astype(float)


def advance(
    pools: Pools,
    rules: Rules,
    stream: Stream,
    generator: np.random.Generator,
    span: float,
    longest: float,
) -> None:
    """Run for `span`, in an even number of equal windows no longer than `longest`."""
    # The allowance keeps rounding from adding a pair where the window divides the span.
    windows = 2 * max(math.ceil(span / (2 * longest) - 1e-9), 1)
    index, partner = np.empty((2, BATCH), np.uint64)
    place, pool = np.empty((2, BATCH), np.int64)
    batch = _Batch(index, partner, np.empty(BATCH), place, pool)
    _run_windows(pools, rules, stream, generator, batch, windows, span / windows)


@entry_point
def _run_windows(
    pools: Pools,
    rules: Rules,
    stream: Stream,
    generator: np.random.Generator,
    batch: _Batch,
    windows: int,
    window: float,
) -> None:
    steps = KINDS * pools.size.size
    for turn in range(windows):
        for k in range(steps):
            kind, pool = divmod(steps - 1 - k if turn & 1 else k, pools.size.size)
            size = pools.size[pool]
            if kind == CHANGE:
                rate = changes_per_time(rules, pool, size, pools.size[pool ^ 1])
                _change(pools, rules, stream, batch, pool, poisson(generator, rate * window))
                continue
            bound = rules.travel_bound[pool] if kind == TRAVEL else rules.switch_bound[pool]
            if size == 0 or bound == 0:
                continue
            # Binomial, so that a small pool never loses more than it has.
            count = generator.binomial(size, -math.expm1(-bound * window))
            for done in range(0, count, BATCH):
                drawn = min(BATCH, count - done)
                _withdraw(pools, stream, batch, pool, size - done, drawn)
                if kind == TRAVEL:
                    _route(rules, stream, batch, pool, drawn, bound * window)
                else:
                    _test(rules, stream, batch, pool, drawn, bound * window)
                _deposit(pools, batch, drawn)


@kernel
def _change(
    pools: Pools, rules: Rules, stream: Stream, batch: _Batch, pool: int, count: int
) -> None:
    start, size, change = pools.start[pool], pools.size[pool], change_of(rules, pool)
    loads, uniforms, one, other = pools.loads, stream.uniforms, batch.slot, batch.partner
    for done in range(0, count, BATCH):
        drawn = min(BATCH, count - done)
        if pool & 1:
            refill(stream, 2 * drawn)
            for k in range(drawn):
                one[k] = slot(start, size, uniforms[2 * k])
                prefetch(loads, one[k])
            for k in range(drawn):
                rest(loads, change, one[k], uniforms[2 * k + 1])
        else:
            refill(stream, 4 * drawn)
            for k in range(drawn):
                one[k], other[k] = pair(start, size, uniforms[4 * k], uniforms[4 * k + 1])
                prefetch(loads, one[k])
                prefetch(loads, other[k])
            for k in range(drawn):
                meet(loads, change, one[k], other[k], uniforms[4 * k + 2], uniforms[4 * k + 3])


@kernel
def _withdraw(
    pools: Pools, stream: Stream, batch: _Batch, pool: int, undrawn: int, drawn: int
) -> None:
    """Take candidates out of the pool's first `undrawn`. Those behind were drawn and put back."""
    start = pools.start[pool]
    refill(stream, drawn)
    for k in range(drawn):
        index = slot(start, undrawn - k, stream.uniforms[k])
        batch.slot[k] = index
        prefetch(pools.loads, index)
        if pools.places.size:
            prefetch(pools.places, index)
    for k in range(drawn):
        index = batch.slot[k]
        batch.load[k], batch.place[k] = pools.loads[index], place_of(pools, pool, index)
        copy(pools, start + undrawn - 1 - k, index)
    size = pools.size[pool]
    for k in range(min(drawn, size - undrawn)):
        copy(pools, start + size - 1 - k, start + undrawn - drawn + k)
    pools.size[pool] = size - drawn


@kernel
def _route(
    rules: Rules, stream: Stream, batch: _Batch, pool: int, drawn: int, hazard: float
) -> None:
    bound, commuters = rules.travel_bound[pool], 2 * rules.travel_rate.size > rules.change_rate.size
    refill(stream, 2 * drawn if commuters else drawn)
    for k in range(drawn):
        place = batch.place[k]
        if commuters and not _strikes(
            rules.travel_rate[place] / bound, hazard, stream.uniforms[drawn + k]
        ):
            batch.pool[k] = pool
        else:
            batch.pool[k], batch.place[k] = destination(rules, place, stream.uniforms[k])


@kernel
def _test(
    rules: Rules, stream: Stream, batch: _Batch, pool: int, drawn: int, hazard: float
) -> None:
    if rules.curve_kind[pool] == CurveKind.CONSTANT:
        for k in range(drawn):
            batch.pool[k] = pool ^ 1
        return
    refill(stream, drawn)
    for k in range(drawn):
        share = switch_share(rules, pool, batch.load[k])
        batch.pool[k] = pool ^ _strikes(share, hazard, stream.uniforms[k])


@kernel
def _deposit(pools: Pools, batch: _Batch, drawn: int) -> None:
    for k in range(drawn):
        append(pools, batch.pool[k], batch.load[k], batch.place[k])


@inlined
def _strikes(share: float, hazard: float, uniform: float) -> bool:
    """Whether a candidate drawn at `hazard` goes, when its own hazard is `share` of that."""
    # The chance lies between share and share (1 + hazard), which nearly always settles it.
    if (uniform >= share) & (uniform < share * (1 + hazard)):
        return uniform < math.expm1(-share * hazard) / math.expm1(-hazard)
    return uniform < share
