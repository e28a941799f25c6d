"""One replicate, from the first particles to the last output time."""

import math
import warnings
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.sparse import csr_array

from vlpipe.errors import LoadOverflowError
from vlpipe.model.arrays import Curves, Floats, Model, Phase, Sampling, Solution
from vlpipe.solvers.particles import exact, split
from vlpipe.solvers.particles.draws import open_stream
from vlpipe.solvers.particles.initial import populate, warn_of_few_particles
from vlpipe.solvers.particles.pools import Pools, total_loads
from vlpipe.solvers.particles.rules import fastest_rate, make_rules

_EVENTS_PER_CALL = 5e7  # kernels cannot be interrupted, so each call stays short
_LEAST_CROWD = 1e4  # a run of few particles pays for its windows, not its events


def solve(model: Model, replicate: int = 0, threads: int = 1) -> Solution:
    """Simulate one replicate. Its random numbers depend on the seed and `replicate` alone."""
    if threads > 1:
        warnings.warn(
            f"threads={threads} gains nothing: a replicate runs on one thread. "
            "Run replicates side by side to use more cores.",
            stacklevel=2,
        )
    warn_of_few_particles(model)
    sampling = model.sampling
    for_counts, for_events = np.random.SeedSequence(sampling.seed, spawn_key=[replicate]).spawn(2)
    generator, stream = np.random.default_rng(for_counts), open_stream(for_events)
    pools = populate(model, generator)

    times = model.times
    sizes, loads = np.empty((2, times.size, pools.size.size))
    sizes[0], loads[0] = pools.size, _finite_loads(model, pools, 0.0)
    row = 1
    for phase in model.phases:
        rules = make_rules(model, phase)
        advance: Callable[[float], None] = partial(exact.advance, pools, rules, stream, generator)
        if sampling.scheme == "split":
            longest = sampling.window or split.default_window(model, rules)
            advance = partial(split.advance, pools, rules, stream, generator, longest=longest)
        calls_per_time = fastest_rate(rules) * max(sampling.count, _LEAST_CROWD) / _EVENTS_PER_CALL
        now = phase.start
        while now < phase.end:
            stop = min(times[row], phase.end)
            calls = max(math.ceil((stop - now) * calls_per_time), 1)
            span = float(stop - now) / calls
            for call in range(1, calls + 1):
                advance(span)
                loads[row] = _finite_loads(model, pools, now + call * span)
            now = stop
            if now == times[row]:
                sizes[row] = pools.size
                row += 1
    shape = (times.size, len(model.nodes), 2)
    return Solution(sizes.reshape(shape) / sampling.count, loads.reshape(shape) / sampling.count)


def _finite_loads(model: Model, pools: Pools, time: float) -> Floats:
    loads = total_loads(pools)
    if not np.isfinite(loads).all():
        raise LoadOverflowError(time, model.nodes[int(np.argmin(np.isfinite(loads))) // 2])
    return loads


def warm_up() -> None:
    """Compile both schemes into the cache, by running each on one idle particle."""
    zero, node = np.zeros(1), np.zeros(1, np.int64)
    never = Curves(node, np.zeros((1, 3)), np.zeros((0, 2)))
    still = csr_array((1, 1))
    phase = Phase(0.0, 1.0, still, zero, zero, zero, zero, zero, never, never, zero, zero)
    for sampling in Sampling(1, 0, "split", None), Sampling(1, 0, "exact", None):
        solve(Model(("",), node, np.ones(1), (), "density", (phase,), np.arange(2.0), sampling))
