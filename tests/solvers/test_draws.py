import numpy as np
import pytest
from numba import njit
from replicates import FALSE_ALARM, SEED
from scipy import stats

from vlpipe.solvers.core.curves import curve_share
from vlpipe.solvers.core.jit import below
from vlpipe.solvers.particles.draws import (
    SURE,
    draw,
    empty_alias,
    fill_alias,
    gamma,
    open_streams,
    poisson,
)
from vlpipe.solvers.particles.pools import END, HELD, allocate, insert, insert_many
from vlpipe.solvers.particles.staged.binomial import struck

next_of = njit(lambda stream: draw(stream))
counts_of = njit(lambda stream, mean, size: [poisson(stream, mean) for _ in range(size)])
struck_of = njit(lambda stream, size, hazard, n: [struck(stream, size, hazard) for _ in range(n)])


def assert_law(counts, law):
    cuts = np.unique(law.ppf(np.linspace(1e-3, 1 - 1e-3, 40)))
    cuts = cuts[cuts < law.support()[1]]
    expected = len(counts) * np.diff([0, *law.cdf(cuts), 1])
    found = np.bincount(np.searchsorted(cuts, counts), minlength=expected.size)
    assert stats.chisquare(found, expected).pvalue > FALSE_ALARM


def test_generator_gives_the_published_outputs():
    # xoshiro256++ from the state (1, 2, 3, 4).
    words = [41943041, 58720359, 3588806011781223, 3591011842654386, 9228616714210784205]
    stream = np.array([1, 2, 3, 4], np.uint64)
    assert [next_of(stream) for _ in words] == words


def test_streams_are_uncorrelated():
    streams = open_streams(np.random.SeedSequence(SEED), 20)
    counts = np.array([counts_of(stream, 50.0, 10_000) for stream in streams])
    assert abs(np.corrcoef(counts) - np.eye(20)).max() < stats.norm.isf(FALSE_ALARM / 380) / 100


@pytest.mark.parametrize("mean", [0.02, 1.5, 9.9, 10.0, 37.0, 1e4, 5e9])
def test_poisson_counts(mean):
    counts = counts_of(open_streams(np.random.SeedSequence(SEED), 1)[0], mean, 400_000)
    assert_law(counts, stats.poisson(mean))


@pytest.mark.parametrize(
    ("size", "hazard"),
    [
        (1, 0.3),
        (7, 2.0),
        (19, 0.7),
        (21, 0.69),
        (2400, 0.004),
        (2600, 0.004),
        (90, 1.5),
        (10**6, 0.1),
    ],
)
def test_binomial_counts(size, hazard):
    counts = struck_of(open_streams(np.random.SeedSequence(SEED), 1)[0], size, hazard, 300_000)
    assert_law(counts, stats.binom(size, -np.expm1(-hazard)))


def test_an_overwhelming_hazard_strikes_everyone():
    stream = open_streams(np.random.SeedSequence(SEED), 1)[0]
    assert struck_of(stream, 1000, 1e6, 3) == [1000] * 3


@pytest.mark.parametrize("shape", [1.0, 3.0, 1e7])
def test_gamma_variates(shape):
    many = njit(lambda stream, shape: [gamma(stream, shape) for _ in range(200_000)])
    values = many(open_streams(np.random.SeedSequence(SEED), 1)[0], shape)
    assert stats.kstest(values, stats.gamma(shape).cdf).pvalue > FALSE_ALARM


def test_indices_beyond_32_bits():
    index = njit(lambda word, size: below(word, size))
    for word in 0, 2**63 + 12345, 2**64 - 1:
        assert index(np.uint64(word), 10**10) == word * 10**10 >> 64


def test_the_curves_exponential_is_accurate():
    fading = njit(lambda load, points: curve_share(2, 1.0, 0.0, points, load))
    loads = [0, *np.geomspace(1e-9, 1e3, 300), np.inf]
    found = [fading(float(load), np.zeros((0, 2))) for load in loads]
    np.testing.assert_allclose(found, np.exp(-np.array(loads)), rtol=0, atol=1e-13)


def test_alias_tables_give_each_entry_its_weight():
    generator = np.random.default_rng(0)
    weights = generator.lognormal(0, 3, 60)
    weights[[5, 20, 21]] = 0
    edges = np.array([0, 1, 1, 4, 12, 60])
    table = empty_alias(60)
    fill_alias(table, weights, edges, np.empty(60, np.int64))
    kept = table.keep / SURE
    chance = kept + np.bincount(table.other, 1 - kept, 60)
    for start, stop in (0, 1), (1, 4), (4, 12), (12, 60):
        row = weights[start:stop]
        assert chance[start:stop] / row.size == pytest.approx(row / row.sum(), abs=1e-12)


def test_a_growing_pool_keeps_every_particle():
    pools = allocate(np.array([0, 0, 0, 300, 0, 500]), np.zeros(3, int), anyone_moves=True)
    expected = {3: np.arange(300), 4: 1000 + np.arange(900), 5: 2000 + np.arange(500)}
    for pool in 3, 5:
        pools.loads[pools.edges[pool, HELD] : pools.edges[pool, END]] = expected[pool]
    add = njit(lambda pools, value: insert(pools, 4, float(value), 1, False))
    for value in expected[4][:50]:
        add(pools, value)
    njit(lambda pools, loads: insert_many(pools, 4, loads))(pools, expected[4][50:] * 1.0)
    for pool, values in expected.items():
        found = pools.loads[pools.edges[pool, HELD] : pools.edges[pool, END]]
        assert found.tolist() == values.tolist()
