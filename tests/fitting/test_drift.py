"""Drifting transmission: the filter's parts against exact answers, and fits against truths."""

import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from examples import forget_networks
from replicates import SEED
from sampled import design, sampled, towns
from scipy import stats

import vlpipe
from vlpipe.fitting import running
from vlpipe.fitting.drift import concluding, forecasting
from vlpipe.fitting.drift.dynamics import Dynamics
from vlpipe.fitting.drift.filter import Filter, grouped
from vlpipe.fitting.drift.moments import FAINT, MEASURED, UNREPORTED, Losses, verdicts
from vlpipe.fitting.drift.network import edges_around, network_of
from vlpipe.fitting.drift.settings import Settings
from vlpipe.fitting.drift.smoothing import filtered, smoothed
from vlpipe.fitting.problem import load_problem
from vlpipe.results.files import read_fit, write

DRIFT = {"drift": {"every": 7, "draws": 0}}
ROUTE = {"home": "T0", "work": "T1", "at_home": 300, "leave": 0.7, "return": 1}
MOVES = [
    {"from": "T1", "to": "T2", "probability": 0.03},
    {"from": "T2", "to": "T1", "probability": 0.02},
]


def connected(end=84, **keys):
    base = towns(3, end, **keys)
    return base | {"network": base["network"] | {"commuters": [ROUTE], "moves": MOVES}}


@pytest.fixture
def unlearnt(monkeypatch):
    """Where learning is not what is tested, it would be most of the time."""
    for module in concluding, forecasting:
        monkeypatch.setattr(module, "learn", lambda *_: Settings())


@pytest.mark.parametrize("variance", [0.01, 0.3, 9])
@pytest.mark.parametrize(
    ("logs", "kinds"),
    [
        ([0.4, 0.9], [MEASURED] * 2),
        ([0.1, 28], [MEASURED] * 2),
        ([-0.3, 0.5], [FAINT, MEASURED]),
        ([-0.5], [UNREPORTED]),
    ],
)
def test_a_group_moves_the_mean_as_bayes_says(variance, logs, kinds):
    x = np.linspace(-20, 20, 40_001)
    weight, lost = stats.norm.pdf(x, 0, variance**0.5), 1 / (1 + np.exp(3 + x))
    for log, kind in zip(logs, kinds, strict=True):
        below = (1 - lost) * (0.998 * stats.t.cdf(log, 4, x, 0.5) + 0.001)
        measured = (1 - lost) * (0.998 * stats.t.pdf(log, 4, x, 0.5) + 0.002 / 40)
        weight *= {MEASURED: measured, FAINT: 0.2 * below, UNREPORTED: lost + 0.8 * below}[kind]
    mean = np.average(x, weights=weight)
    after = np.average((x - mean) ** 2, weights=weight)

    arrays = np.array([0, len(logs)]), np.array(logs, float), np.array(kinds), np.array([0.5])
    found = verdicts(np.zeros(1), np.full((1, 1), float(variance)), *arrays, Losses(-3.0, 1.0, 0.8))
    share = variance / (variance + found.variance[0])
    assert share * found.value[0] == pytest.approx(mean, abs=0.05 * after**0.5)
    assert (1 - share) * variance == pytest.approx(after, rel=0.15)
    assert found.log_density[0] == pytest.approx(np.log(weight.sum() * 1e-3), abs=0.03)


def test_a_steps_slopes_are_its_derivatives():
    network = network_of(vlpipe.load(connected()), edges_around(14, 14, 7))
    dynamics = Dynamics(network, Settings(), 2)
    state = np.random.default_rng(SEED).normal(0, 0.5, dynamics.size)
    after, transition = dynamics.advance(1, state)
    nudged = [dynamics.advance(1, x)[0] for x in state + 1e-7 * np.eye(state.size)]
    np.testing.assert_allclose(
        transition.forward(np.eye(state.size)), (nudged - after).T / 1e-7, atol=1e-5
    )


def test_travel_mixes_loads_as_the_ode_does():
    """With moves alone, one unknown a node is exact."""
    moves = [x | {"probability": 0.05} for x in MOVES]
    base = towns(3, 7, initial=[{"nodes": ["T1"], "law": "point", "value": 1}])
    scenario = vlpipe.load(base, {"network.moves": moves, "contact.transmission": 0.2})
    spread = network_of(scenario, np.array([0, 7.0])).mixings[0].spread
    moved = (1 - np.exp(-0.1 * 7)) / 2
    np.testing.assert_allclose(spread[:, 1], [0, 1 - moved, moved], atol=1e-9)


def test_the_smoother_is_the_joint_normals_conditional():
    table = sampled(
        np.random.default_rng(SEED), lambda k, t: 0.03 * k * t, 2, np.arange(1, 36.0), share=0.3
    )
    problem = load_problem(design(connected(), table, **DRIFT))
    network = network_of(problem.scenario, edges_around(35, 42, 7))
    present = Filter(network, Settings(), problem.samples, 3.0)
    size, first = present.state.size, present.covariance
    history = filtered(present, grouped(problem.samples, network.edges))

    # All states, as linear in the first one's error and in each step's chance.
    count = size * (len(history) + 1)
    states, means, prior = [np.eye(size, count)], [np.zeros(size)], np.zeros((count, count))
    prior[:size, :size], rows, misses, noise = first, [], [], []
    for k, (_, update, transition) in enumerate(history, 1):
        mean = means[-1]
        if update:
            rows += [update.sight.of(states[-1])]
            misses += [update.verdicts.value - update.sight.mean - update.sight.of(mean)]
            noise += [update.verdicts.variance]
            mean = mean - update.gain @ update.innovation
        states.append(transition.forward(states[-1]) + np.eye(size, count, k * size))
        means.append(transition.forward(mean))
        prior[k * size : (k + 1) * size, k * size : (k + 1) * size] = np.diag(transition.variance)
    seen = np.vstack(rows)
    gain = prior @ seen.T @ np.linalg.inv(seen @ prior @ seen.T + np.diag(np.concatenate(noise)))
    foreseen = [*(x.foreseen for x in history), present.state]
    for k, (mean, errors) in enumerate(smoothed(history, present, SEED)):
        np.testing.assert_allclose(
            mean, foreseen[k] + means[k] + states[k] @ gain @ np.concatenate(misses), atol=1e-4
        )
        variance = np.diag(states[k] @ (prior - gain @ seen @ prior) @ states[k].T)
        np.testing.assert_allclose(errors.std(axis=1), variance**0.5, rtol=0.2)


def wave(_, times):
    return 1.5 * np.sin(times / 20)


@pytest.fixture(scope="module")
def waves(tmp_path_factory):
    """Five towns of six are sampled. A third of the samples are non-detects, and one is wild."""
    table = sampled(np.random.default_rng(SEED), wave, 5, np.arange(1, 169.0), 0.3, 0.4)
    table["limit"] = table.groupby("site").y.transform("quantile", 1 / 3)
    table["y"] = table.y.where(table.y >= table.limit, 0).mask(table.index == 9, 1.4e12)
    table["site"] = table.site.replace("S0", "=<b>$S0$")
    table["t"] = pd.Timestamp("2023-01-01") + pd.to_timedelta(table.t, "D")
    folder, base = (
        tmp_path_factory.mktemp("waves"),
        towns(6, time={"start": "2023-01-01", "end": 168}),
    )
    keys = {"drift": {"draws": 3}, "until": "2023-06-18", "backtest": {"from": "2023-03-26"}}
    return vlpipe.fit(design(base, table, {"limit": "limit"}, **keys), folder), folder, table


def test_growth_is_found_under_the_limit_and_where_nobody_samples(waves):
    curves = waves[0]["curves"].to_dataset().sel(step=slice(8, 168))
    truth = (wave(0, curves.step) - wave(0, curves.step_start)) / 7
    low, median, high = (curves.growth_rate.sel(quantile=q) for q in (0.05, 0.5, 0.95))
    # The truth swings by 0.075, and one that stopped at the limit would miss by 0.025.
    assert np.sqrt(((median - truth) ** 2).mean("step")).max() < 0.02
    assert ((low < truth) & (truth < high)).mean() > 0.75
    misses = np.log(curves.mean_load.sel(time=slice(8, 168))) - wave(0, curves.time)
    misses -= misses.sel(quantile=0.5).mean()  # the unit
    assert ((misses.sel(quantile=0.05) < 0) & (misses.sel(quantile=0.95) > 0)).mean() > 0.6
    overall = np.log(curves.overall_mean_load.sel(time=slice(28, 140)))
    assert np.ptp(overall.values, axis=0).mean() < 1  # the factors' mean alone is in doubt by 1.5
    assert (high - low).mean("step").argmax("node") == 5
    assert ((curves.chance_rising > 0.5) == (truth > 0)).where(abs(truth) > 0.04).mean() > 0.9


def test_the_files_are_as_documented(waves):
    tree, folder, _ = waves
    xr.testing.assert_identical(read_fit(folder / "fit.nc"), tree)
    rows = pd.read_csv(folder / "forecast.csv")
    columns = (
        "reference_date target horizon target_end_date location output_type output_type_id value"
    )
    assert list(rows) == columns.split()
    assert len(rows) == 5 * 4 * 23
    assert set(rows.reference_date) == {"2023-06-18"}
    assert rows[rows.horizon == 2].target_end_date.unique().tolist() == ["2023-07-02"]
    assert rows.groupby(["location", "horizon"]).value.is_monotonic_increasing.all()
    assert "'=<b>$S0$" in set(rows.location)
    summary = pd.read_csv(folder / "summary.csv")
    assert summary.sampled.tolist() == [True] * 6 + [False]
    assert pd.read_csv(folder / "scores.csv").horizon.tolist()[:5] == ["all", *"1234"]
    assert len(list((folder / "figures").glob("*.png"))) == 5
    assert "<b>" not in (folder / "summary.html").read_text()


def test_forecasts_beat_the_last_value(waves):
    scores = waves[0]["scores"].to_dataset().sel(model="fit", horizon=0)
    assert scores.clipped_over_flat < 1
    assert scores.clipped_coverage_90 > 0.7


def test_draws_reach_an_experiment(waves):
    """With no travel, halving contacts for a week takes half that week's gain off the log load."""
    tree, folder, _ = waves
    fitted = str(folder / "fitted.yaml")
    halved = {"extends": fitted, "interventions": [{"start": 189, "scale": {"contact.rate": 0.5}}]}
    found = vlpipe.experiment(
        {"base": fitted, "compare": {"halved": halved}, "posterior": str(folder)}
    )
    draws = tree["posterior"].to_dataset().isel(chain=0, time=-1, step=-1)
    gaps = (draws.mean_load * np.expm1(-3.5 * draws["contact.transmission"])).mean("node")
    ends = [found[f"final_load_difference{x}"][1] for x in ("_lower", "", "_upper")]
    np.testing.assert_allclose(ends, [gaps.min(), gaps.mean(), gaps.max()], rtol=1e-6)


def test_draws_reach_a_sweep_and_its_figure(waves):
    tree, folder, _ = waves
    sweep = {
        "base": str(folder / "fitted.yaml"),
        "vary": {"contact.rate": [0.99, 1]},
        "posterior": str(folder),
    }
    found, loads = vlpipe.experiment(sweep), tree["posterior"].mean_load[0, :, -1].mean("node")
    (band,) = vlpipe.plot(found, "final_load").axes[0].collections
    x, y = band.get_paths()[0].vertices.T
    np.testing.assert_allclose(
        [y[x == 1].min(), y[x == 1].max()], [loads.min(), loads.max()], rtol=1e-6
    )
    with pytest.raises(vlpipe.ScenarioError, match="kept 3 draws, and 5 are needed"):
        vlpipe.experiment(sweep | {"draws": 5})
    with pytest.raises(vlpipe.ScenarioError, match="has none of this fit's values"):
        vlpipe.experiment(sweep | {"base": "test1"})
    with pytest.raises(vlpipe.ScenarioError, match="Run the fit first"):
        vlpipe.experiment(sweep | {"posterior": "unmade"})


@pytest.mark.parametrize("by", ["presence", "residence"])
def test_fitted_yaml_follows_the_medians_and_the_samples(tmp_path, unlearnt, by):
    keys = {
        "quarantine": {"test_rate": 0.2, "isolate": 0.3, "release": 0.5, "decay": 0.3, "delay": 1},
        "interventions": [
            {
                "start": 30,
                "end": 50,
                "cordon": ["T1"],
                "blocked": "home",
                "scale": {"contact.rate": 0.9},
            }
        ],
        "outputs": {"by": by},
    }
    table = sampled(np.random.default_rng(SEED), wave, 3, np.arange(1, 85.0), 0.1)
    tree = vlpipe.fit(design(connected(**keys), table, **DRIFT), tmp_path / "a b")
    moved = (tmp_path / "a b").rename(tmp_path / "elsewhere")
    median = tree["curves"].mean_load.sel(quantile=0.5)
    again = vlpipe.solve(moved / "fitted.yaml", "ode").node_mean_load.sel(time=median.time)
    np.testing.assert_allclose(again, median, rtol=0.05)
    misses = (np.log(again) - wave(0, again.time)).sel(time=slice(7, 84))
    assert misses.std("time").max() < 0.2  # the truth's own is 0.95
    assert not tree.warnings


def test_a_stored_fit_is_drawn_without_its_data_files(tmp_path, unlearnt):
    rings = [[[k, 50], [k + 1, 50], [k + 1, 51 + k], [k, 50]] for k in range(2)]
    features = [
        {
            "type": "Feature",
            "properties": {"id": f"T{k}", "name": name, "population": 1000 + k},
            "geometry": {"type": "Polygon", "coordinates": [rings[k]]},
        }
        for k, name in enumerate(["Ashwick", "Brill"])
    ]
    shapes = tmp_path / "towns.geojson"
    shapes.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    table = sampled(np.random.default_rng(SEED), wave, 2, np.arange(1, 22.0))
    base = towns(network={"nodes": {"file": shapes}})
    write(vlpipe.fit(design(base, table, **DRIFT)), tmp_path / "fit.nc")
    shapes.unlink()
    forget_networks()
    tree = read_fit(tmp_path / "fit.nc")
    titles = [axes.get_title("left") for axes in vlpipe.plot(tree, "growth").axes]
    assert titles == ["the whole network", "Brill", "Ashwick"]
    drawn = vlpipe.plot(tree, "rising").axes[0].collections[0].get_paths()
    assert [path.vertices[:4].tolist() for path in drawn] == rings[::-1]
    with pytest.raises(vlpipe.ResultError, match="its network cannot be read again"):
        vlpipe.plot(tree.drop_nodes("nodes"), "rising")  # as an older fit is


def test_a_fall_that_the_scenario_cannot_make_is_said(unlearnt):
    table = sampled(np.random.default_rng(SEED), lambda _, t: -0.1 * t, 1, np.arange(1, 57.0), 0.1)
    with pytest.warns(vlpipe.FitWarning, match="fall faster.*Raise contact.decay or recovery"):
        vlpipe.fit(design(towns(recovery={"rate": 0.02, "decay": 0.5}), table, **DRIFT))


def test_a_flare_up_in_one_town_is_seen(unlearnt):
    table = sampled(
        np.random.default_rng(SEED),
        lambda k, t: 0.2 * (k == 0) * (t - 56).clip(0),
        5,
        np.arange(1, 85.0),
        0.3,
    )
    loads = vlpipe.fit(design(towns(5, 84), table, **DRIFT))["curves"].mean_load.sel(quantile=0.5)
    rises = np.log(loads.sel(time=84) / loads.sel(time=56)) / (0.2 * 28)
    # One site cannot rule out a new factor, which takes some of the rise.
    assert 0.5 < rises[0] < 1.1
    assert abs(rises[1:]).max() < 0.1


def test_one_wild_value_moves_no_forecast(unlearnt):
    table = sampled(np.random.default_rng(SEED), wave, 2, np.arange(1, 57.0))
    wild = pd.concat([table, table.tail(1).assign(y=1.4e12)])
    one, other = (
        vlpipe.fit(design(towns(2), x, **DRIFT))["forecast"].value.sel(level=0.5)
        for x in (table, wild)
    )
    np.testing.assert_allclose(one, other, rtol=0.1)


@pytest.mark.parametrize("factor", [0, 0.2])
def test_a_measures_end_undoes_its_start(factor):
    """Contacts that made up for a loss of 0.2 a day are scaled."""
    scenario = vlpipe.load(
        towns(interventions=[{"start": 7, "end": 14, "scale": {"contact.rate": factor}}])
    )
    shocks = network_of(scenario, np.arange(0, 29, 7.0)).shocks[:, 0]
    np.testing.assert_allclose(shocks, np.array([0, -1, 1, 0]) * 0.2 * (1 - factor), atol=1e-12)


def test_a_forecast_is_of_the_day_on_which_a_site_samples(unlearnt):
    table = pd.concat(
        pd.DataFrame({"t": np.arange(k, 57.0, 7), "site": f"S{k}", "town": "T0"}) for k in (1, 7)
    )
    table["y"] = np.exp(0.1 * table.t)
    found = vlpipe.fit(design(towns(), table, forecast=1, **DRIFT))["forecast"].value.sel(level=0.5)
    assert 0.2 < np.diff(np.log(found.values.ravel())).item() < 0.7  # 0.6, less the trend's fading


def test_a_late_or_uneven_start_is_said_with_no_forecast(unlearnt):
    table = sampled(np.random.default_rng(SEED), wave, 3, np.arange(140, 169.0))
    base = towns(3, 168, initial=[{"nodes": ["T0"], "law": "point", "value": 1}])
    with pytest.warns(vlpipe.FitWarning) as said:
        vlpipe.fit(design(base, table, forecast=0, **DRIFT))
    assert [
        "seeds only some" in str(said[0].message),
        "unit of the loads" in str(said[1].message),
    ] == [True] * 2


def test_a_new_unit_at_one_site_is_taken_up(unlearnt):
    table = sampled(
        np.random.default_rng(SEED),
        lambda k, t: 9.0 * (k == 0) * (t > 40),
        4,
        np.arange(1, 85.0),
        0.2,
    )
    found = vlpipe.fit(design(towns(4, 84), table, **DRIFT))
    late = np.log(table[table.t > 60].groupby("site").y.median())
    np.testing.assert_allclose(
        np.log(found["forecast"].value.sel(level=0.5, horizon=1)[0]), late, atol=0.6
    )


@pytest.mark.parametrize("every", [7, 14])
def test_later_data_change_nothing(every):
    table = sampled(np.random.default_rng(SEED), wave, 2, np.arange(1, 57.0), share=0.6)
    table.loc[::7, "y"] = 0  # non-detects with no limit, which the lowest value stands in for
    other = table.assign(y=table.y.where(table.t <= 35, table.y[::-1].values * 1e-4))
    other = pd.concat([other, other[other.t > 35].assign(site="new", town="T2")])
    keys = {"drift": {"every": every}, "backtest": {"from": 28}, "forecast": 2}
    first, second = (
        running.backtest(load_problem(design(connected(), x, **keys)), 0).value
        for x in (table, other)
    )
    xr.testing.assert_allclose(
        first.sel(origin=[28, 35]), second.sel(origin=[28, 35], site=first.site), rtol=1e-8
    )
    assert second.sel(origin=35, site="new").isnull().all()
    assert not np.allclose(first.sel(origin=42), second.sel(origin=42, site=first.site), rtol=0.01)
