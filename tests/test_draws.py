import numpy as np
import pytest
from numba import njit

from vlpipe.solvers.particles.draws import Stream, empty_alias, fill_alias, refill
from vlpipe.solvers.particles.pools import allocate, append


def test_generator_gives_the_published_outputs():
    # xoshiro256++ from the state (1, 2, 3, 4).
    words = [41943041, 58720359, 3588806011781223, 3591011842654386, 9228616714210784205]
    stream = Stream(np.array([1, 2, 3, 4], np.uint64), np.empty(3))
    draw = njit(lambda stream, count: refill(stream, count))
    drawn = []
    for count in 2, 3:
        draw(stream, count)
        drawn += stream.uniforms[:count].tolist()
    assert drawn == [(word >> 11) / 2**53 for word in words]


def test_alias_tables_give_each_entry_its_weight():
    generator = np.random.default_rng(0)
    weights = generator.lognormal(0, 3, 60)
    weights[[5, 20, 21]] = 0
    edges = np.array([0, 1, 1, 4, 12, 60])
    table = empty_alias(60)
    fill_alias(table, weights, edges, np.empty(60, np.int64))
    chance = table.keep + np.bincount(table.other, 1 - table.keep, 60)
    for start, stop in (0, 1), (1, 4), (4, 12), (12, 60):
        row = weights[start:stop]
        assert chance[start:stop] / row.size == pytest.approx(row / row.sum(), abs=1e-12)


def test_a_growing_pool_keeps_every_particle():
    pools = allocate(np.array([300, 0, 500]), commuters=True)
    expected = {0: np.arange(300), 2: 1000 + np.arange(190), 4: 2000 + np.arange(500)}
    for pool in 0, 4:
        span = slice(pools.start[pool], pools.start[pool] + pools.size[pool])
        pools.loads[span] = pools.places[span] = expected[pool]
    add = njit(lambda pools, value: append(pools, 2, float(value), value))
    for value in expected[2]:
        add(pools, value)
    for pool, values in expected.items():
        span = slice(pools.start[pool], pools.start[pool] + pools.size[pool])
        assert pools.loads[span].tolist() == pools.places[span].tolist() == values.tolist()
