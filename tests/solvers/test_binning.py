import numpy as np
import pytest
from numba import njit
from replicates import SEED

from vlpipe.solvers.particles.binning import bin_tables, sort_into_bins

sort = njit(lambda *arguments: sort_into_bins(*arguments))


@pytest.mark.parametrize("edges", [np.geomspace(1e-3, 1e3, 25), np.geomspace(0.5, 2, 61)])
@pytest.mark.parametrize("size", [0, 1, 63, 64, 65, 1000])
def test_bins_agree_with_a_binary_search(edges, size):
    generator, extremes = np.random.default_rng(SEED), [0, -0.0, 5e-324, 1e308, np.inf]
    awkward = np.concatenate([edges, np.nextafter(edges, 0), np.repeat(extremes, 10)])
    loads = generator.choice([*awkward, *generator.lognormal(0, 3, 100)], size)
    loads[63::64] = edges[0]  # the last in a block is marked by the sign bit
    found = np.ones(edges.size + 1, np.int64)
    sort(loads, *bin_tables(edges), found)
    expected = np.bincount(edges.searchsorted(loads, "right"), minlength=found.size)
    assert found.tolist() == (expected + 1).tolist()
