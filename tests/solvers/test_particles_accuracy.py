"""Large populations of particles follow the deterministic equations."""

from dataclasses import replace

import numpy as np
import pytest
from examples import REFERENCE, paper
from generated import mixes, on_scenarios
from replicates import (
    FEWEST_PARTICLES,
    assert_follows,
    assert_mean,
    both_schemes,
    few_particles,
    model_of,
    resampled,
    sample,
    stacked,
)

from vlpipe.model.arrays import LABELS, Model
from vlpipe.model.build import build_model
from vlpipe.solvers import ode
from vlpipe.solvers.particles.initial import populate
from vlpipe.solvers.particles.rules import make_rules
from vlpipe.solvers.particles.split import plan_of


def paper_model(name: str, times: list[float], **sampling) -> Model:
    """One of the paper's tests, cut short at the last of `times`."""
    model = build_model(paper(name))
    end = times[-1]
    phases = tuple(replace(p, end=min(p.end, end)) for p in model.phases if p.start < end)
    return resampled(replace(model, phases=phases, times=np.array([0.0, *times])), **sampling)


@both_schemes
@pytest.mark.parametrize("name", REFERENCE.scenario.unique())
def test_matches_the_reference(name, scheme):
    # Later on, a few huge loads carry the mean and standard errors mislead.
    times, count = [1.0, 2.0, 5.0], 20_000
    model = paper_model(name, times, count=count, scheme=scheme)
    rows = REFERENCE[(REFERENCE.scenario == name) & REFERENCE.time.isin(times)]
    cells = (
        np.searchsorted(model.times, rows.time),
        [model.nodes.index(node) for node in rows.node],
        [LABELS.index(label) for label in rows.label],
    )
    expected = np.stack([rows.density, rows.density * rows.mean_load])
    large = expected * count >= FEWEST_PARTICLES
    assert_mean(sample(model, 64)[:, :, *cells][:, large], expected[large], precision=0.01)


@both_schemes
@on_scenarios(mixes(8), costly=True)
def test_agrees_with_the_ode(data, scheme):
    model = model_of(data, count=20_000, scheme=scheme)
    expected, samples = stacked(ode.solve(model)), sample(model, 48)
    assert_follows(model, samples, expected, precision=0.01)
    assert not samples[:, expected == 0].any()


@both_schemes
@on_scenarios(mixes() + mixes(curves=True), examples=2)
def test_keeps_every_particle_and_no_load_is_negative(data, scheme):
    count = 5003
    mass, total = sample(model_of(data, count=count, scheme=scheme), 1)[0]
    np.testing.assert_allclose(mass.sum(axis=(1, 2)), 1, rtol=1e-12)
    np.testing.assert_allclose(mass * count, np.round(mass * count), atol=1e-8)
    assert (mass >= 0).all()
    assert (total >= 0).all()
    assert not total[mass == 0].any()


@both_schemes
@few_particles
@on_scenarios(mixes()[:1], costly=True)
def test_error_falls_as_the_square_root_of_the_count(data, scheme):
    model = model_of(data, scheme=scheme)
    expected = stacked(ode.solve(model))

    def error(count):
        return np.sqrt(np.mean((sample(resampled(model, count=count), 64) - expected) ** 2))

    # Were all cells to move as one, the order would still have a standard error of only 0.03.
    order = np.log(error(1000) / error(64_000)) / np.log(64)
    assert order == pytest.approx(0.5, abs=0.13)


@pytest.mark.parametrize("name", ["test3_constant", "test2"])
def test_split_bias_is_second_order_and_small_by_default(name):
    model = paper_model(name, [4.0], count=400_000, scheme="split")
    expected = stacked(ode.solve(model))[:, -1]
    present = expected > 0

    def bias(window):
        found = sample(resampled(model, window=window), 24)[:, :, -1].mean(axis=0)
        return found[present] / expected[present] - 1

    coarse, fine = bias(1.0), bias(0.5)
    order = np.log2(np.linalg.norm(coarse) / np.linalg.norm(fine))
    assert order == pytest.approx(2, abs=0.5)
    # The default's own bias is lost in any affordable noise, so follow the law just shown.
    pools = populate(model, np.random.default_rng(0))
    window = plan_of(pools, make_rules(model, model.phases[0]), None).longest / 2
    assert abs(fine).max() * (window / 0.5) ** 2 < 1e-3


@both_schemes
def test_reaches_the_endemic_reference(scheme):
    """Densities, since tests see the loads, and a long run's mean load is too skewed to test."""
    model = paper_model("test3_by_load", [30.0, 100.0], count=20_000, scheme=scheme)
    rows = REFERENCE[(REFERENCE.scenario == "test3_by_load") & REFERENCE.time.isin([30, 100])]
    expected = rows.sort_values(["time", "node", "label"]).density.to_numpy().reshape(2, 3, 2)
    assert_mean(sample(model, 24)[:, 0, 1:], expected, precision=0.02)


@on_scenarios(mixes()[:1], costly=True)
def test_travel_is_exact_in_a_window_of_any_length(data):
    data = data | {"interventions": [], "time": {"end": 2, "every": 2}}
    del data["quarantine"]
    data["contact"], data["mobility"] = {"rate": 0, "decay": 0, "transmission": 0}, {"rate": 1.5}
    model = model_of(data, count=50_000, window=10)
    assert_follows(model, sample(model, 32), stacked(ode.solve(model)), precision=0.01)
