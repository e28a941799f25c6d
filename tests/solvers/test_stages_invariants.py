"""What holds of every run with stages, and the edges at which a solver could go wrong."""

import numpy as np
import pytest
import xarray as xr
from courses import final_size, network, published, sir, sir_data, way
from examples import paper
from replicates import (
    FALSE_ALARM,
    SEED,
    arrays_of,
    assert_mean,
    both_schemes,
    few_particles,
    model_of,
    sampled_arrays,
)
from scipy import stats
from scipy.integrate import solve_ivp

import vlpipe
from vlpipe.model.build import build_model
from vlpipe.pipeline.tasks.compile import warm_up
from vlpipe.scenario import varied
from vlpipe.solvers.particles import run as particles

deterministic = pytest.mark.parametrize("solver", ["ode", "kinetic"])
every_solver = pytest.mark.parametrize("solver", ["ode", "kinetic", "split", "exact"])


def solved(scenario, solver, count=20_000):
    if solver not in ("split", "exact"):
        return vlpipe.solve(scenario, solver)
    settings = {"count": count, "seed": SEED, "scheme": solver}
    return vlpipe.solve(varied(scenario, {"particles": settings}), "particles")


def seed(stage, value, fraction=1.0, nodes=("A",)):
    return {"nodes": nodes, "fraction": fraction, "stage": stage, "law": "point", "value": value}


def commuting(people, moves):
    route = {"home": "A", "work": "B", "at_home": people[0] / 2, "at_work": 0}
    return network(people, moves) | {"commuters": [route | {"leave": 1, "return": 0.2}]}


@deterministic
def test_one_stage_with_no_transitions_is_the_model_without_stages(solver):
    name = "test3_constant" if solver == "ode" else "test3_by_load"
    changes = {"time.end": 1, "kinetic.step": 0.3, "outputs.bins.high": 1e3}
    plain = paper(name, changes)
    staged = vlpipe.solve(varied(plain, {"stages": {"all": {"infected": True}}}), solver)
    expected = vlpipe.solve(plain, solver)
    same = {"density", "mean_load", "tests", "quarantine_time", "distribution", "prevalence"}
    for variable in same & {*expected}:
        # The two grids share loads out differently, so they agree only to the grid's error.
        error = float(expected.get(f"{variable}_error", xr.DataArray(1e-5)).max())
        own = staged["detectable" if variable == "prevalence" else variable]
        np.testing.assert_allclose(own, expected[variable], 1e-8, error * (solver == "kinetic"))
    np.testing.assert_allclose(staged.node_prevalence, 1)
    assert not staged.infections.any()


@few_particles
@both_schemes
def test_nobody_and_no_load_is_lost_as_cells_and_pools_are_laid_out_again(scheme):
    """All start in one cell of one node, pass through every stage, and end in another node."""
    ring = {f"{a}{b}": way(a, b, rate=1) for a, b in ("SI", "IR", "RS")}
    scenario = sir(
        network=commuting([1000, 1, 1, 0], [("A", "C", 0.6), ("C", "D", 0.5), ("B", "A", 0.1)]),
        initial=[{"nodes": ["A"], "stage": "I", "law": "lognormal", "median": 1, "sigma": 1}],
        transitions={"recovery": None, **ring},
        quarantine={"test_rate": 1, "isolate": 0.3, "release": 0.9, "decay": 0, "delay": 0.3},
        time={"end": 24, "every": 3},
    )
    result = solved(scenario, scheme)
    assert result.node_density.sel(node="D")[-1] > 0.45
    np.testing.assert_allclose(result.stage_density.sum(["node", "stage"]), 1, 1e-12)
    load = (result.stage_density * result.stage_mean_load).sum(["node", "stage"])
    np.testing.assert_allclose(load, load[0].item(), 1e-10)
    bins = result.distribution.sum(["node", "label"])
    np.testing.assert_allclose(bins, bins[[0] * len(bins)], atol=1e-12)
    xr.testing.assert_allclose(result.stage_distribution.sum(["node", "stage"]), bins)


@pytest.mark.filterwarnings("error")
def test_warming_the_kernels_up_gives_no_warning():
    warm_up("staged_split")


def test_threads_change_nothing():
    moves = [(chr(65 + k), chr(65 + (k + 1) % 8), 0.2) for k in range(8)]
    changes = {"network": commuting([1000] * 8, moves), "time": {"end": 12, "every": 4}}
    changes |= {"initial[0].people": 300, "particles": {"count": 400_000, "seed": SEED}}
    model = build_model(published("course_screening", changes))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(particles, "cores", lambda: 3)
        patch.setattr(particles, "useful_threads", lambda threads, *_: threads)
        found = arrays_of([particles.solve(model, 0, threads) for threads in (1, 2, 3)])
    assert found["stage_transitioned"][0, -1].all()
    for name, (alone, *shared) in found.items():
        assert all(np.array_equal(alone, other) for other in shared), name


@few_particles
@every_solver
def test_running_totals_account_for_everyone(solver):
    quarantine = {"test_rate": 0.5, "isolate": 0.2, "release": 0.8, "decay": 0}
    changes = {"quarantine": quarantine, "time": {"end": 40, "every": 4}}
    scenario = published("seir", changes | {"transitions.onset.isolates": 0.2})
    result = solved(scenario, solver)
    made = result.transitioned.sum("node").to_pandas()
    change = (result.stage_density - result.stage_density[0]).sum("node").to_pandas()
    for stage in change:
        ways = scenario.transitions.items()
        net = sum(made[name] * ((w.target == stage) - (w.source == stage)) for name, w in ways)
        np.testing.assert_allclose(change[stage], net, atol=1e-8)
    infections = result.transitioned.sel(transition="infection").values
    np.testing.assert_array_equal(result.infections, infections)
    np.testing.assert_allclose(4 * result.incidence.cumsum("time"), infections, atol=1e-12)
    np.testing.assert_allclose(result.tests.sum("node"), 0.5 * result.time, 1e-8)
    ill = result.stage_density.sel(stage=["exposed", "infectious"]).sum("stage")
    np.testing.assert_allclose(result.node_prevalence * result.node_density, ill, atol=1e-12)


@few_particles
@both_schemes
def test_households_of_three_have_their_exact_final_sizes(scheme):
    """A case meets each of the two others at half the contact rate."""
    ids, pair, gamma = list(range(3000)), 0.3, 0.4
    scenario = sir(
        2 * pair,
        gamma,
        network={"nodes": [{"id": k, "population": 3} for k in ids]},
        initial=[{"nodes": ids, "fraction": 1 / 3, "stage": "I"}],
        time={"end": 60, "every": 60},
    )
    further = solved(scenario, scheme, 9000).infections[-1].values * 9000
    none = gamma / (2 * pair + gamma)
    one = (1 - none) * (gamma / (pair + gamma)) ** 2
    expected = len(ids) * np.array([none, one, 1 - none - one])
    assert stats.chisquare(np.bincount(further.round().astype(int)), expected).pvalue > FALSE_ALARM


def test_the_splits_bias_at_its_default_step_is_below_half_a_percent():
    """Travel is as fast as all else, and infection is only in the town that people pass through."""
    data = sir_data(
        gamma=1,
        network=network([1, 1], [("A", "B", 1), ("B", "A", 0.5)]),
        initial=[{"nodes": ["A"], "fraction": 0.4, "stage": "I"}],
        contact={"rate": {"default": 0, "nodes": {"B": 2}}, "scaling": "frequency"},
        time={"end": 2, "every": 2},
    )
    exact = vlpipe.solve(vlpipe.scenario.parse(data), "ode").stage_density[-1].values

    def ratios(**sampling):
        model = model_of(data, **sampling)
        return sampled_arrays(model, 16)["stage_mass"][:, -1] / exact

    found = ratios(count=1_000_000)
    reach = stats.t.isf(FALSE_ALARM / 12, 15) * found.std(axis=0, ddof=1) / 4
    assert (abs(found.mean(axis=0) - 1) < 0.005 + reach).all()
    with pytest.raises(AssertionError):
        assert_mean(ratios(count=100_000, window=1), 1, precision=1)


@deterministic
def test_sir_ends_at_its_final_size_beside_empty_and_draining_nodes(solver):
    everywhere = [{"nodes": ["A", "B", "C"], "fraction": 0.001, "stage": "I"}]
    towns = network([1, 1, 0], [("A", "B", 1)])
    result = solved(sir(network=towns, initial=everywhere, time={"end": 150, "every": 50}), solver)
    assert result.infections[-1].sum() + 0.001 == pytest.approx(final_size(2.5, 0.001), 1e-7)
    assert result.node_prevalence.sel(node="C").isnull().all()


@few_particles
@every_solver
def test_without_contacts_cases_only_recover(solver):
    result = solved(sir(0, seeded=0.5, time={"end": 5, "every": 5}), solver)
    assert not result.infections.any()
    allowed = 1e-8 if solver in ("ode", "kinetic") else 5 * np.sqrt(0.125 / 20_000)
    assert result.node_prevalence[-1].item() == pytest.approx(0.5 / np.e, abs=allowed)


@deterministic
def test_si_is_logistic(solver):
    result = solved(sir(0.1, stages={"R": None}, transitions={"recovery": None}), solver)
    expected = 1 / (1 + 999 * np.exp(-0.1 * result.time))
    np.testing.assert_allclose(result.node_prevalence[:, 0], expected, 1e-7)


def test_the_ode_takes_a_stage_that_lasts_a_moment():
    ways = {
        "infection": way("S", "E", meets="I", probability=0.5),
        "onset": way("E", "I", rate=1e8),
    }
    stiff = vlpipe.solve(sir(stages={"E": {}}, transitions=ways), "ode")
    np.testing.assert_allclose(stiff.infections, vlpipe.solve(sir(), "ode").infections, 1e-6)


@pytest.mark.parametrize("solver, stiff", [("ode", False), ("ode", True), ("kinetic", False)])
def test_the_wave_after_a_deep_trough_comes_on_time(solver, stiff, monkeypatch):
    """Prevalence falls to 1e-50. Its logarithm is smooth, and gives the answer."""
    monkeypatch.setattr("vlpipe.solvers.ode.needs.STIFF", 0 if stiff else np.inf)
    beta, gamma, waning, end = 2, 1, 0.002, 900
    ways = {"waning": way("R", "S", rate=waning)}
    start = [{"nodes": ["A"], "fraction": x, "stage": s} for s, x in (("I", 0.01), ("R", 0.99))]
    scenario = sir(beta, gamma, transitions=ways, initial=start, time={"end": end, "every": 50})

    def slope(_, state):
        well, ill = state[0], np.exp(state[1])
        return waning * (1 - well - ill) - beta * well * ill, beta * well - gamma

    result = vlpipe.solve(scenario, solver)
    exact = solve_ivp(
        slope, (0, end), [0, np.log(0.01)], t_eval=result.time, rtol=1e-10, max_step=1
    )
    assert exact.y[1].min() < np.log(1e-50)
    np.testing.assert_allclose(np.log(result.node_prevalence[:, 0]), exact.y[1], atol=1e-3)


@pytest.mark.parametrize("factor", [1e3, 1e12])
def test_a_load_may_jump_far_past_the_top_of_the_grid(factor):
    scenario = sir(
        0,
        stages={"I": {"rate": 1, "factor": factor, "noise": factor / 10}},
        transitions={"recovery": way("I", "R", at="step")},
        initial=[seed("I", 1)],
        time={"end": 2},
        kinetic={"step": 0.2},
    )
    result = vlpipe.solve(scenario, "kinetic")
    waiting = np.exp(-result.time)
    np.testing.assert_allclose(result.node_mean_load[:, 0], waiting + factor * (1 - waiting), 1e-7)


@few_particles
@pytest.mark.parametrize("solver", ["kinetic", "split"])
def test_a_lump_on_a_sharp_limit_is_on_the_right_side_of_it_off_the_ladder(solver):
    """From 1, two steps reach 100 exactly. Two halvings then reach 25, which is not below."""
    ways = {
        "peak": way("I", "F", at="step", probability={"curve": "above", "max": 1, "limit": 100}),
        "recovery": way("F", "R", at="step", probability={"curve": "below", "max": 1, "limit": 25}),
    }
    stages = {"I": {"rate": 1, "factor": 10}, "F": {"rate": 1, "factor": 0.5}}
    scenario = sir(0, stages=stages, transitions=ways, initial=[seed("I", 1)], time={"end": 6})
    assert not build_model(scenario).disease.ladder
    result = solved(scenario, solver)
    allowed = 1e-7 if solver == "kinetic" else 5 * np.sqrt(0.25 / 20_000)
    for name, steps in ("peak", 2), ("recovery", 5):
        made = result.transitioned.sel(transition=name)[:, 0]
        np.testing.assert_allclose(made, stats.poisson.sf(steps - 1, result.time), atol=allowed)


@few_particles
@pytest.mark.parametrize("solver", ["kinetic", "split"])
def test_rounding_does_not_push_a_load_under_a_limit(solver):
    """In floating point, 1000 (1 - 0.9) is less than 100."""
    gone = way("I", "R", rate=1e3, probability={"curve": "below", "max": 1, "limit": 100})
    keys = {"recovery": {"rate": 10, "decay": 0.9}, "time": {"end": 0.1}}
    result = solved(
        sir(0, transitions={"recovery": gone}, initial=[seed("I", 1000)], **keys), solver
    )
    assert result.node_prevalence[-1].item() == pytest.approx(stats.poisson.cdf(1, 1), abs=0.025)


@few_particles
@pytest.mark.parametrize("solver", ["kinetic", "split", "exact"])
def test_a_contact_reads_loads_and_stages_from_before_it(solver):
    """Both ends change at once, and each only if the other's load was still 1."""
    loaded = {"curve": "above", "max": 1, "limit": 0.9}
    scenario = sir(
        stages={
            "S": {"susceptibility": 0},
            "I": {"susceptibility": 0},
            "R": {"susceptibility": 0.5},
        },
        transitions={
            "infection": None,
            "recovery": way("I", "R", meets="I", probability=loaded),
        },
        initial=[seed("I", 1)],
        contact={"rate": 1, "decay": 0.5, "transmission": 0.1, "scaling": "frequency"},
        time={"end": 0.5, "every": 0.5},
        kinetic={"step": 0.1},
    )

    # Whoever has had no contact is in I with load 1, and their share is exp(-t). Someone who met
    # R at their first contact stays in I with half the load, and can then still meet such a one.
    def slope(_, state):
        fresh, worn = state
        return -fresh, fresh * (1 - fresh) - worn * fresh

    expected = 1 - solve_ivp(slope, (0, 0.5), [1, 0], rtol=1e-10, atol=1e-12).y[:, -1].sum()
    found = solved(scenario, solver, 100_000).stage_density.sel(stage="R")[-1].item()
    assert found == pytest.approx(expected, abs=1e-6 if solver == "kinetic" else 0.01)
