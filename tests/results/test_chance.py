"""What an ensemble says where chance matters."""

import numpy as np
import pytest
from examples import summary_case
from replicates import SEED, assert_mean
from scipy.stats import binomtest, poisson
from scipy.stats import gamma as gamma_law

import vlpipe
from vlpipe.results.arrival import arrivals
from vlpipe.results.ensemble import combine
from vlpipe.results.files import write
from vlpipe.results.reproduce import reproduce

pytestmark = pytest.mark.filterwarnings("ignore")


def runs_of(name, count, changes=None):
    scenario = summary_case(name, {"particles.seed": SEED} | (changes or {}))
    return [vlpipe.solve(scenario, "particles", k) for k in range(count)]


@pytest.fixture(scope="module")
def small():
    return runs_of("small-outbreak-bands/extinction", 40, {"time.end": 15})


def test_the_whole_population_has_its_own_interval_and_spread():
    runs = runs_of("overview-has-no-band/scenario", 4)
    ends = [(run.node_mean_load * run.node_density).sum("node").values[-1] for run in runs]
    last = combine(runs).isel(time=-1)
    assert last.overall_mean_load.item() == pytest.approx(np.mean(ends))
    assert last.overall_mean_load_se.item() == pytest.approx(np.std(ends, ddof=1) / 2)
    np.testing.assert_allclose(last.overall_mean_load_quantile, np.quantile(ends, last["quantile"]))


def test_two_runs_give_no_boundless_interval():
    scenario = summary_case("overview-has-no-band/two_replicates")
    result = combine(vlpipe.solve(scenario, "particles", k) for k in range(2))
    assert (result.node_mean_load_upper / result.node_mean_load).max() <= 100
    assert result.node_mean_load_unsure.values[np.isnan(result.node_mean_load_upper.values)].all()


def test_runs_that_all_died_out_set_no_upper_end(small):
    result = combine([run for run in small if not run.node_mean_load[-1]][:8])
    last = result.isel(time=-1, node=0)
    assert last.node_mean_load == 0 and np.isnan(last.node_mean_load_upper)
    assert last.node_mean_load_unsure and last.died_out == 1
    assert (
        "left at the end in 8 of 8 runs" in result.notes
        and "Raise particles.replicates" in result.notes
    )
    assert last.density_upper.sel(label="quarantined") == 0  # there is no quarantine


def test_an_interval_that_misses_the_mean_of_a_small_outbreak_is_flagged(small):
    for first in range(0, 40, 8):
        last = combine(small[first : first + 8]).isel(time=-1)
        held = last.overall_mean_load_lower <= 0.0002 * np.exp(4.5) <= last.overall_mean_load_upper
        assert held or last.overall_mean_load_unsure
    early = combine(runs_of("small-outbreak-bands/ten", 40, {"time.end": 5}))
    assert not early.overall_mean_load_unsure.any() and not early.notes


def test_the_chance_and_the_time_of_arrival():
    name = "arrival-is-mean-field/scenario"
    smooth = arrivals(vlpipe.solve(summary_case(name), "ode"), 1e-3)
    np.testing.assert_allclose(smooth, [0, 22.6], atol=0.05)
    runs = runs_of(name, 30, {"time.end": 36, "time.every": 2})
    result = combine(runs)
    assert (result.arrival_chance[0], result.arrival_time[0]) == (1, 0)
    passed = [run.node_mean_load.values[:, 1] >= 1e-3 for run in runs]
    firsts = [2 * row.argmax() for row in passed if row.any()]
    assert result.arrival_chance[1] == pytest.approx(len(firsts) / 30) and len(firsts) < 15
    np.testing.assert_allclose(result.arrival_time[1] + 1, np.median(firsts or np.nan), atol=1)
    assert binomtest(round(30 * result.died_out.values[-1]), 30, 0.7).pvalue > 1e-4


def test_a_later_seed_arrives_when_it_is_brought_in():
    seed = {"nodes": ["Village"], "people": 1, "time": 3, "law": "point", "value": 1e-9}
    scenario = summary_case("arrival-is-mean-field/scenario", {"initial": [seed], "time.end": 5})
    np.testing.assert_array_equal(arrivals(vlpipe.solve(scenario, "ode"), 1e-3), [np.nan, 3])


def test_particles_follow_the_noise_of_recovery():
    """A step multiplies a load by a uniform number on [0, 1]."""
    steps = np.arange(1, 40)
    above = poisson.pmf(0, 2) + poisson.pmf(steps, 2) @ gamma_law.cdf(np.log(10), steps)
    runs = runs_of("untested-recovery-noise/scenario", 8, {"particles.count": 20_000})
    assert_mean(np.array([run.node_prevalence.values[-1] for run in runs]), np.array([above]), 0.01)


def test_an_ensemble_of_an_earlier_release_is_still_reproduced(tmp_path):
    """Its interval was [0, 0] in a node that no run reached."""
    result = combine(runs_of("overview-has-no-band/scenario", 2, {"time.end": 1}))
    earlier = result[["density", "node_mean_load", "node_mean_load_upper"]]
    earlier["node_mean_load_upper"] = earlier.node_mean_load_upper.fillna(0)
    write(earlier, tmp_path / "ensemble.nc")
    assert reproduce(tmp_path / "ensemble.nc") == []
