"""Strang splitting: second order in the window.

In a window, each kind of event in each pool runs alone, and exactly, in one tight loop. Every
other window runs them in reverse order, which cancels the first-order error.
"""

import math

import numpy as np

from vlpipe.model.arrays import CurveKind, Model, Phase
from vlpipe.solvers.particles.draws import BATCH, Stream, poisson, refill, slot
from vlpipe.solvers.particles.jit import entry_point, inlined, kernel, prefetch
from vlpipe.solvers.particles.pools import Pools, append, copy, place_of, put
from vlpipe.solvers.particles.rules import (
    Rules,
    changes_per_time,
    destination,
    fastest_rate,
    make_rules,
    meet,
    rest,
    switch_share,
)

_EVENTS_PER_WINDOW = 0.01  # for each particle, of the fastest kind


def default_window(model: Model, phase: Phase) -> float:
    """The longest window when the scenario sets none."""
    rate = fastest_rate(make_rules(model, phase))
    return _EVENTS_PER_WINDOW / rate if rate else math.inf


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
    _run_windows(pools, rules, stream, generator, windows, span / windows)


@entry_point
def _run_windows(
    pools: Pools,
    rules: Rules,
    stream: Stream,
    generator: np.random.Generator,
    windows: int,
    window: float,
) -> None:
    steps = 3 * pools.size.size
    for turn in range(windows):
        for k in range(steps):
            kind, pool = divmod(steps - 1 - k if turn & 1 else k, pools.size.size)
            size = pools.size[pool]
            if kind == 1:
                rate = changes_per_time(rules, pool, size, pools.size[pool ^ 1])
                _change(pools, rules, stream, pool, poisson(generator, rate * window))
                continue
            bound = rules.travel_bound[pool] if kind == 0 else rules.switch_bound[pool]
            if size == 0 or bound == 0:
                continue
            # Binomial, so that a small pool never loses more than it has.
            count = generator.binomial(size, -math.expm1(-bound * window))
            if kind == 0:
                _travel(pools, rules, stream, pool, count, bound * window)
            else:
                _switch(pools, rules, stream, pool, count, bound * window)


@kernel
def _change(pools: Pools, rules: Rules, stream: Stream, pool: int, count: int) -> None:
    start, size, uniforms = pools.start[pool], pools.size[pool], stream.uniforms
    for done in range(0, count, BATCH):
        batch = min(BATCH, count - done)
        if pool & 1:
            refill(stream, 2 * batch)
            for k in range(batch):
                prefetch(pools.loads, slot(start, size, uniforms[2 * k]))
            for k in range(batch):
                rest(pools, rules, pool, uniforms, 2 * k)
        else:
            refill(stream, 4 * batch)
            for k in range(batch):
                prefetch(pools.loads, slot(start, size, uniforms[4 * k]))
                prefetch(pools.loads, slot(start, size - 1, uniforms[4 * k + 1]))
            for k in range(batch):
                meet(pools, rules, pool, uniforms, 4 * k)


@kernel
def _travel(
    pools: Pools, rules: Rules, stream: Stream, pool: int, count: int, hazard: float
) -> None:
    undrawn, bound = pools.size[pool], rules.travel_bound[pool]
    for done in range(0, count, BATCH):
        batch = min(BATCH, count - done)
        _draw_candidates(pools, stream, pool, undrawn, batch, 3 if pools.places.size else 2)
        for k in range(batch):
            load, place = _take(pools, pool, undrawn, stream.uniforms[k])
            undrawn -= 1
            rate = rules.travel_rate[np.uint64(place)]
            if rate == bound or _strikes(rate / bound, hazard, stream.uniforms[2 * batch + k]):
                _close_gap(pools, pool, undrawn)
                target, place = destination(rules, place, stream.uniforms[batch + k])
                append(pools, target, load, place)
            else:
                put(pools, pools.start[pool] + undrawn, load, place)


@kernel
def _switch(
    pools: Pools, rules: Rules, stream: Stream, pool: int, count: int, hazard: float
) -> None:
    undrawn, constant = pools.size[pool], rules.curve_kind[pool] == CurveKind.CONSTANT
    for done in range(0, count, BATCH):
        batch = min(BATCH, count - done)
        _draw_candidates(pools, stream, pool, undrawn, batch, 1 if constant else 2)
        for k in range(batch):
            load, place = _take(pools, pool, undrawn, stream.uniforms[k])
            undrawn -= 1
            if constant or _strikes(
                switch_share(rules, pool, load), hazard, stream.uniforms[batch + k]
            ):
                _close_gap(pools, pool, undrawn)
                append(pools, pool ^ 1, load, place)
            else:
                put(pools, pools.start[pool] + undrawn, load, place)


@inlined
def _draw_candidates(
    pools: Pools, stream: Stream, pool: int, undrawn: int, batch: int, numbers_each: int
) -> None:
    refill(stream, numbers_each * batch)
    for k in range(batch):
        index = slot(pools.start[pool], undrawn - k, stream.uniforms[k])
        prefetch(pools.loads, index)
        if pools.places.size:
            prefetch(pools.places, index)


@inlined
def _take(pools: Pools, pool: int, undrawn: int, uniform: float) -> tuple[float, int]:
    """Draw without replacement from the first `undrawn`, leaving a gap in the last of them."""
    start = pools.start[pool]
    index = slot(start, undrawn, uniform)
    load, place = pools.loads[index], place_of(pools, pool, index)
    copy(pools, start + undrawn - 1, index)
    return load, place


@inlined
def _close_gap(pools: Pools, pool: int, gap: int) -> None:
    pools.size[pool] -= 1
    copy(pools, pools.start[pool] + pools.size[pool], pools.start[pool] + gap)


@inlined
def _strikes(share: float, hazard: float, uniform: float) -> bool:
    """Whether a candidate drawn at `hazard` goes, when its own hazard is `share` of that."""
    # The chance lies between share and share (1 + hazard), which nearly always settles it.
    if uniform < share:
        return True
    if uniform >= share * (1 + hazard):
        return False
    return uniform < math.expm1(-share * hazard) / math.expm1(-hazard)
