"""Posteriors of constants, against grids and against what made the data."""

import numpy as np
import pandas as pd
import pytest
from replicates import SEED
from sampled import DECAY, UNIFORM, design, lognormal, sampled, towns, without_the_solver
from scipy import signal, stats
from scipy.integrate import solve_ivp

import vlpipe
from vlpipe.fitting import running
from vlpipe.fitting.constants.convergence import effective_size, r_hat
from vlpipe.fitting.constants.forward import Expectation
from vlpipe.fitting.constants.sites import Sites, State
from vlpipe.fitting.problem import load_problem

pytestmark = pytest.mark.filterwarnings("ignore::vlpipe.FitWarning")
KEY, RATE, SEEDS = "contact.transmission", "contact.rate", "initial[0].value"
STRENGTH = "interventions[0].scale.contact.rate"
LEVELS = np.array([0.05, 0.25, 0.5, 0.75, 0.95])


def growing(values, times):
    growth = values.get(RATE, 1) * values.get(KEY, 0.25) - DECAY
    return np.log(values.get(SEEDS, 1)) + growth * times


def assert_draws_follow(draws, points, weights):
    """The share of the draws under each of the grid's quantiles, within their own error."""
    below = np.cumsum(weights) / weights.sum() - weights / weights.sum() / 2
    shares = [np.mean(draws < x) for x in np.interp(LEVELS, below, points)]
    count = effective_size(draws)
    assert count > 60
    np.testing.assert_array_less(abs(shares - LEVELS), 5 * np.sqrt(LEVELS * (1 - LEVELS) / count))


def t_density(logs, centre, scale, censored=False):
    z = (logs - centre) / scale
    return (
        0.998 * stats.t.cdf(z, 4) + 0.001
        if censored
        else 0.998 * stats.t.pdf(z, 4) / scale + 0.002 / 40
    )


@pytest.mark.parametrize("solver", ["ode", "kinetic"])
def test_each_solver_expects_the_closed_form_between_output_times(solver):
    table = pd.DataFrame({"t": [0.3, 1.7, 2.2, 4.9, 5.5, 6.1, 7.4, 9.8], "y": np.arange(1.0, 9)})
    fit = design(towns(end=10), table, estimate={KEY: lognormal(0.25, 0.3)}, solver=solver)
    found = Expectation(load_problem(fit))([1.0])
    np.testing.assert_allclose(found, growing({KEY: 0.25 * np.exp(0.3)}, table.t), atol=1e-5)


def test_a_posterior_with_non_detects_is_the_grids(monkeypatch):
    without_the_solver(monkeypatch, growing)
    times = np.arange(2, 26, 2.0)
    logs = 0.08 * times + np.array([1, -3, 5, -1, 2, -4, 0, 3, -2, 9, 1, -1]) / 10
    table = pd.DataFrame({"t": times, "y": np.exp(logs)})
    found = vlpipe.fit(
        design(
            towns(),
            table,
            {"limit": 2},
            estimate={KEY: lognormal(0.25, 0.15)},
            draws=1000,
            seed=SEED,
        )
    )

    axes = np.linspace(0.18, 0.4, 111), np.linspace(-3, 2, 101), np.linspace(-3, 1, 33)
    transmission, factor, noise = np.meshgrid(*axes, indexing="ij", sparse=True)
    weight = stats.lognorm.pdf(transmission, 0.15, scale=0.25) * stats.norm.pdf(
        noise, np.log(0.5), np.hypot(1.5, 0.3)
    )
    for time, own in zip(times, logs, strict=True):
        centre = factor + (transmission - DECAY) * time
        weight = weight * t_density(max(own, np.log(2)), centre, np.exp(noise), own < np.log(2))
    posterior = found["posterior"]
    assert found["observed_data"].censored.sum() == 4
    assert_draws_follow(posterior[KEY].values, axes[0], weight.sum(axis=(1, 2)))
    assert_draws_follow(
        np.log(posterior.site_factor.values[..., 0]), axes[1], weight.sum(axis=(0, 2))
    )
    assert_draws_follow(
        np.log(posterior.site_noise.values[..., 0]), axes[2], weight.sum(axis=(0, 1))
    )


def test_pooled_factors_are_the_grids(monkeypatch):
    """With two sites the flat mean leaves a normal prior on the factors' difference."""
    without_the_solver(monkeypatch, growing)
    times, logs = np.array([1, 4, 7, 20, 24, 28.0]), np.array([0.3, -0.1, 0.5, 2.2, 2.1, 2.9])
    table = pd.DataFrame({"t": times, "y": np.exp(logs), "site": list("AAABBB"), "town": "T0"})
    found = vlpipe.fit(
        design(towns(), table, estimate={KEY: lognormal(0.25, 0.15)}, draws=1000, seed=SEED)
    )

    values, factors, noises = (
        np.linspace(0.16, 0.38, 56),
        np.arange(-5, 5, 0.05),
        np.arange(-3.5, 2, 0.15),
    )
    z = (logs - (values[:, None] - DECAY) * times)[:, None, None] - factors[:, None, None]
    each = t_density(z, 0, np.exp(noises)[:, None])
    pairs = np.stack(np.meshgrid(noises, noises), axis=-1)
    noise_prior = stats.multivariate_normal.pdf(
        pairs, [np.log(0.5)] * 2, 1.5**2 + 0.3**2 * np.eye(2)
    )
    spreads = np.arange(-4, 4, 0.1)
    gaps = (factors[:, None] - factors)[..., None]
    gap_prior = stats.norm.pdf(gaps, 0, 2**0.5 * np.exp(spreads)) * stats.norm.pdf(spreads)
    both = each[..., :3].prod(-1) @ noise_prior @ each[..., 3:].prod(-1).swapaxes(1, 2)
    weight = np.tensordot(both, gap_prior, 2) * stats.lognorm.pdf(values, 0.15, scale=0.25)[:, None]
    assert_draws_follow(found["posterior"][KEY].values, values, weight.sum(axis=1))
    assert_draws_follow(
        np.log(found["posterior"].factor_spread.values), spreads, weight.sum(axis=0)
    )


def test_intervals_cover_what_made_the_data(monkeypatch):
    """With truths from the priors, a truth's rank among the draws is uniform."""
    switch = 20

    def slowed(values, times):
        return (values[KEY] - DECAY) * times - values[KEY] * (1 - values[STRENGTH]) * (
            times - switch
        ).clip(0)

    without_the_solver(monkeypatch, slowed)
    base, rng, ranks = (
        towns(3, interventions=[{"start": switch, "scale": {RATE: 0.5}}]),
        np.random.default_rng(SEED),
        [],
    )
    for _ in range(24):
        truth = {KEY: rng.lognormal(np.log(0.25), 0.2), STRENGTH: rng.random()}
        table = sampled(
            rng, lambda _, t, truth=truth: slowed(truth, t), 3, np.arange(1, 41.0), share=0.4
        )
        limit = {"limit": table.y.quantile(0.2)}
        problem = load_problem(
            design(
                base,
                table,
                limit,
                estimate={KEY: lognormal(0.25, 0.2), STRENGTH: UNIFORM},
                draws=120,
            )
        )
        scores = running.chain(problem, running.start(problem), 0).scores.values
        ranks += [
            np.mean(prior.at(z) < truth[key])
            for (key, prior), z in zip(problem.priors.items(), scores.T, strict=True)
        ]
    assert np.sum(abs(np.array(ranks) - 0.5) < 0.45) >= 32  # of 48, and 43 are expected
    assert 0.2 < np.std(ranks) < 0.38  # 0.289, and far less if the intervals were too wide


def test_one_wild_value_moves_nothing(monkeypatch):
    without_the_solver(monkeypatch, growing)
    table = sampled(np.random.default_rng(SEED), lambda _, t: 0.05 * t, 1, np.arange(1, 41.0))
    wild = pd.concat([table, table.tail(1).assign(y=1.4e12)])
    problems = [
        load_problem(design(towns(), x, estimate={KEY: lognormal(0.25, 0.3)}))
        for x in (table, wild)
    ]
    state, curves = State(np.log(table.y[:1].values), np.log([0.4]), 0, 0), []
    for problem in problems:
        expect, sites = Expectation(problem), Sites(problem)
        curves.append([sites.log_density(expect([z]), state) for z in np.linspace(-1, 1, 9)])
    # Student's t alone would tilt the log density by about 1 over this range.
    assert np.ptp(np.subtract(*curves)) < 0.01
    # The search stops within about 0.2 deviations of the peak.
    one, other = map(running.start, problems)
    assert abs(one.scores - other.scores).item() < 0.5 * one.root.item()


def test_a_seed_against_the_factors_is_not_identified(monkeypatch):
    without_the_solver(monkeypatch, growing)
    table = sampled(np.random.default_rng(SEED), lambda _, t: 0.05 * t, 2, np.arange(1, 41.0, 2))
    priors = {KEY: lognormal(0.25, 0.3), SEEDS: lognormal(1, 1)}
    with pytest.warns(
        vlpipe.FitWarning, match=r"value is not identified: the sites' unknown factors"
    ):
        found = vlpipe.fit(design(towns(2), table, estimate=priors, seed=SEED))
    assert found["estimates"].identified.sel(parameter=list(priors)).values.tolist() == [
        True,
        False,
    ]
    scores = np.linspace(-5, 5, 201)
    assert_draws_follow(found["posterior"][SEEDS].values, np.exp(scores), stats.norm.pdf(scores))


def test_a_bent_ridge_is_named_and_followed(monkeypatch):
    """The product is known to be 0.25, which leaves the rate a density of 1 / rate."""
    without_the_solver(monkeypatch, growing)
    table = sampled(np.random.default_rng(SEED), lambda _, t: 0.05 * t, 2, np.arange(1, 61.0), 0.1)
    priors = {KEY: UNIFORM, RATE: UNIFORM | {"low": 0.4, "high": 3}}
    with pytest.warns(vlpipe.FitWarning, match=f"{KEY} and {RATE} are not identified"):
        found = vlpipe.fit(design(towns(2), table, estimate=priors, seed=SEED))
    rates = np.linspace(0.4, 3, 400)
    assert_draws_follow(found["posterior"][RATE].values, rates, 1 / rates)


def test_a_misfit_and_short_chains_are_said(monkeypatch):
    without_the_solver(monkeypatch, growing)
    table = sampled(
        np.random.default_rng(SEED), lambda _, t: 2 * np.sin(t / 8), 1, np.arange(1, 61.0), 0.1
    )
    said = vlpipe.fit(
        design(towns(), table, estimate={KEY: lognormal(0.25, 0.3)}, draws=20, chains=2)
    ).warnings
    assert "misses the samples' shape" in said
    assert "have not converged" in said


def weekly_cases(number):
    """Of the shipped `sir` in one town of a million, from 100 cases."""

    def slope(_, x):
        return [-0.2 * number * x[0] * x[1], 0.2 * x[1] * (number * x[0] - 1)]

    found = solve_ivp(
        slope, (0, 56), [1 - 1e-4, 1e-4], t_eval=np.arange(0, 57, 7), rtol=1e-8, atol=1e-12
    )
    return -1e6 * np.diff(found.y[0])


def test_counts_through_the_real_ode_are_the_grids(tmp_path):
    base = {
        "extends": "sir",
        "network": {"nodes": [{"id": "C", "population": 1e6}], "moves": [], "commuters": []},
    }
    counts = np.round(0.3 * weekly_cases(2.2) * [1.1, 0.8, 1, 1.3, 0.9, 1, 0.85, 1.15])
    table, key = (
        pd.DataFrame({"t": np.arange(7, 57, 7), "y": counts}),
        "contact.reproduction_number",
    )
    fit = design(
        base,
        table,
        {"measures": "infection"},
        estimate={key: lognormal(2, 0.3)},
        chains=2,
        draws=600,
        seed=SEED,
    )
    found = vlpipe.fit(fit, tmp_path)

    numbers, shares, noises = (
        np.linspace(2, 2.4, 61),
        np.linspace(0.15, 0.6, 91),
        np.linspace(-4, 0, 25),
    )
    mean = np.array(list(map(weekly_cases, numbers)))[:, None, None] * shares[:, None, None]
    size = np.exp(-2 * noises)[:, None]
    each = 0.998 * stats.nbinom.pmf(counts, size, size / (size + mean)) + 0.002 / 40 / (counts + 1)
    weight = each.prod(axis=-1) @ stats.norm.pdf(noises, np.log(0.2), np.hypot(1.5, 0.3))
    weight *= stats.lognorm.pdf(numbers, 0.3, scale=2)[:, None]
    assert_draws_follow(found["posterior"][key].values, numbers, weight.sum(axis=1))
    assert_draws_follow(found["posterior"]["data.reporting"].values, shares, weight.sum(axis=0))

    expected = found["curves"].site_value.sel(quantile=0.5, time=table.t.values)[:, 0]
    np.testing.assert_allclose(expected, 0.3 * weekly_cases(2.2), rtol=0.2)

    median = found["curves"].overall_prevalence.sel(quantile=0.5, time=slice(0, 56))
    again = vlpipe.solve(tmp_path / "fitted.yaml", "ode").node_prevalence.sel(time=median.time)
    np.testing.assert_allclose(again[:, 0], median, rtol=0.05)
    assert {x.stem for x in (tmp_path / "figures").iterdir()} == {
        "samples",
        "posterior",
        "forecasts",
    }


def test_chains_are_measured_as_theory_says():
    """Draws with a correlation of 0.6 from one to the next are worth a quarter of their number."""
    draws = signal.lfilter([1], [1, -0.6], np.random.default_rng(SEED).normal(size=(4, 20_000)))
    assert effective_size(draws) == pytest.approx(20_000, rel=0.15)
    assert r_hat(draws) < 1.005
    assert r_hat(draws + np.array([[0], [0], [0], [2]])) > 1.1
    assert r_hat(draws * np.array([[1], [1], [1], [4]])) > 1.1


def test_a_backtest_of_constants_is_the_fit_of_its_day(monkeypatch):
    without_the_solver(monkeypatch, growing)
    table = sampled(np.random.default_rng(SEED), lambda _, t: 0.05 * t, 1, np.arange(1, 36.0), 0.1)
    spoilt = table.assign(y=table.y.where(table.t <= 28, 1e-3))
    keys = {"estimate": {KEY: lognormal(0.25, 0.3)}, "draws": 40, "backtest": {"from": 28}}
    one, other = (
        running.backtest(load_problem(design(towns(), x, **keys)), 0).value for x in (table, spoilt)
    )
    np.testing.assert_array_equal(one, other)
    # The next week's middle is day 32.
    truth = np.mean(np.log(table.y) - 0.05 * table.t) + 0.05 * 32
    assert np.log(one.sel(level=0.5, horizon=1).item()) == pytest.approx(truth, abs=0.25)
