import json
import warnings

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from examples import ROOT, one_town
from projects import planned_after, project_in, snakemake
from replicates import SEED

import vlpipe
from vlpipe.errors import TooLargeError
from vlpipe.experiments.collecting import collect, outcome_table
from vlpipe.experiments.plan import load_plan
from vlpipe.experiments.running import run_batch
from vlpipe.experiments.sampling import sobol_indices, unit_sample
from vlpipe.experiments.schema import Experiment
from vlpipe.plots.experiments import draw_experiment
from vlpipe.results.files import read, write

QUARANTINE = {"test_rate": 1, "isolate": 0, "release": 0, "decay": 0}
TEST3 = str(ROOT / "config/scenarios/test3_constant.yaml")


def plan_of(folder, changes=None, **keys):
    town = one_town(changes, rate=1, decay=0.2, transmission=0.3)
    (folder / "town.yaml").write_text(town.to_json())
    (folder / "sweep.yaml").write_text(json.dumps({"base": "town.yaml", **keys}))
    return load_plan(folder / "sweep.yaml")


def run(folder, changes=None, **keys):
    plan = plan_of(folder, changes, **keys)
    solver, curves = plan.experiment.solver, "compare" in keys
    batches = [run_batch(batch.runs, solver, curves) for batch in plan.batches.values()]
    write(collect(plan.to_json(), batches), folder / "outcomes.nc")
    result = read(folder / "outcomes.nc")
    figures = dict(draw_experiment(result))
    for figure in figures.values():
        figure.draw_without_rendering()
    return result, figures


def test_a_grid_has_the_closed_forms(tmp_path):
    vary = {
        "contact.transmission": [0.4, 0.1, 0.2],
        "quarantine.test_rate": {"from": 1, "to": 4, "points": 3, "spacing": "log"},
    }
    result, figures = run(tmp_path, {"quarantine": QUARANTINE}, vary=vary, set={"time.every": 0.02})
    np.testing.assert_allclose(result.tests, [[10, 20, 40]] * 3)
    line, rate = result.sel({"quarantine.test_rate": 2}), np.array([-0.1, 0, 0.2])
    np.testing.assert_allclose(line.growth_rate, rate, atol=1e-12)
    np.testing.assert_allclose(line.endemic_level, [np.nan, 2, np.nan])
    np.testing.assert_allclose(line.peak_load, [2, 2, 2 * np.exp(2)])
    np.testing.assert_allclose(
        line.cumulative_load, [20 * (1 - np.exp(-1)), 20, 10 * np.expm1(2)], 1e-5
    )
    assert "peak_prevalence" not in result
    assert "quarantine_time" not in figures
    assert len(outcome_table(result)) == 9


def test_the_boundary_passes_through_the_papers_threshold(tmp_path):
    vary = {"mobility.rate": [0.5, 1, 2], "quarantine.isolate": [0.16, 0.165, 0.17]}
    _, figures = run(tmp_path, base=TEST3, vary=vary, set={"time.end": 2})
    boundary = figures["peak_load"].axes[1].collections[-1].get_paths()[0].vertices
    assert boundary[boundary[:, 0] == 1, 1] == pytest.approx([0.165879], abs=2e-5)


@pytest.mark.parametrize("solver", ["kinetic", "particles"])
def test_a_load_that_falls_towards_an_endemic_level_is_not_eradicated(tmp_path, solver):
    base = TEST3.replace("constant", "by_load")
    changes = {"time.end": 20, "kinetic.step": 0.08, "initial[0].nodes": [1, 2, 3]}
    vary = {"initial[0].mean": [3, 5]}
    result, _ = run(
        tmp_path, base=base, vary=vary, set=changes | {"particles.count": 1e4}, solver=solver
    )
    assert (result.final_load < result.peak_load / 1.2).all()
    assert not result.eradicated.any()
    np.testing.assert_allclose(
        result.endemic_level, 0.472362 if solver == "kinetic" else np.nan, 0.005
    )


@pytest.mark.parametrize("solver", ["ode", "kinetic", "particles"])
def test_an_interventions_start_and_strength(tmp_path, solver):
    changes = {
        "interventions": [{"start": 0, "scale": {"contact.rate": 1}}],
        "particles.seed": SEED,
    }
    vary = {"interventions[0].start": [2, 6], "interventions[0].scale.contact.rate": [0, 0.5]}
    result, _ = run(
        tmp_path, changes | {"particles.count": 20_000}, vary=vary, design="list", solver=solver
    )
    np.testing.assert_allclose(
        result.final_load, 2 * np.exp([0.2, 0.8]), 0.01 if solver == "particles" else 1e-6
    )
    np.testing.assert_allclose(result.restricted_time, [8, 4])
    assert ("final_load_se" in result) == (solver == "particles")


def test_a_latin_hypercube_has_one_point_in_each_stratum(tmp_path):
    vary = {
        "contact.rate": {"from": 0.1, "to": 10, "spacing": "log"},
        "contact.decay": {"from": 0, "to": 1},
    }
    result, _ = run(tmp_path, vary=vary, design="latin_hypercube", samples=10, seed=SEED)
    for strata in 5 * np.log10(result["contact.rate"]) + 5, 10 * result["contact.decay"]:
        assert sorted(np.floor(strata.values)) == list(range(10))
    np.testing.assert_allclose(
        result.growth_rate, result["contact.rate"] * (0.3 - result["contact.decay"])
    )


def test_sobol_indices_of_ishigamis_function():
    vary = {name: {"from": 0, "to": 1} for name in "xyz"}
    design = Experiment.model_validate(
        {"base": "-", "vary": vary, "design": "sobol", "samples": 4096, "seed": SEED}
    )
    x, y, z = np.pi * (2 * unit_sample(design).T - 1)
    found, lower, upper = sobol_indices(np.sin(x) * (1 + 0.1 * z**4) + 7 * np.sin(y) ** 2, 3)
    exact = np.array([[0.3139, 0.4424, 0], [0.5576, 0.4424, 0.2437]])
    np.testing.assert_allclose(found, exact, atol=0.025)
    assert ((lower < exact) & (exact < upper) & (upper - lower < 0.15)).all()


def test_sobol_indices_of_a_difference(tmp_path):
    # The growth rate is transmission - decay, whose variances are as 4 to 1.
    vary = {"contact.transmission": {"from": 0, "to": 0.4}, "contact.decay": {"from": 0, "to": 0.2}}
    result, _ = run(tmp_path, {"time.end": 1}, vary=vary, design="sobol", samples=64, seed=SEED)
    np.testing.assert_allclose(result.sobol_total.sel(outcome="growth_rate"), [0.8, 0.2], atol=0.15)


def test_outcomes_at_an_equal_number_of_tests(tmp_path):
    equal = {"outcome": "tests", "along": "quarantine.test_rate", "values": [15, 99]}
    vary = {"quarantine.test_rate": [0.5, 1, 2], "time.end": [10, 20]}
    result, _ = run(tmp_path, {"quarantine": QUARANTINE}, vary=vary, equal=equal)
    np.testing.assert_allclose(
        result["equal_quarantine.test_rate"], [[1.5, np.nan], [0.75, np.nan]]
    )
    np.testing.assert_allclose(result.equal_final_load[:, 0], 2 * np.exp([1, 2]))


def test_a_comparison(tmp_path):
    (tmp_path / "slow.yaml").write_text("extends: town\ncontact: {rate: 0.5}")
    (tmp_path / "same.yaml").write_text("extends: town")
    particles = {"count": 5000, "replicates": 16, "seed": SEED}
    result, figures = run(
        tmp_path, {"particles": particles}, compare=["slow.yaml", "same.yaml"], solver="particles"
    )
    table = outcome_table(result).set_index(["outcome", "scenario"]).loc["final_load"]
    gap, margin = table.loc["slow.yaml", ["difference", "margin"]]
    assert abs(gap - 2 * (np.exp(0.5) - np.exp(1))) < 3 * margin < 0.1
    assert table.loc["same.yaml", ["difference", "margin"]].tolist() == [0, 0]
    np.testing.assert_allclose(result.mean_load[1], 2 * np.exp(0.05 * result.time), rtol=0.01)
    assert len(figures["curves"].axes[0].lines) == 3


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (
            {"vary": {"contact.decay": [0.5, 2]}},
            "at contact.decay = 2.0: contact.decay: Input should",
        ),
        ({"vary": {"contact.decai": [0.5]}}, "Did you mean 'decay'"),
        ({"vary": {"interventions[0].start": [1]}}, "the scenario has no"),
        ({"vary": {"contact.rate": {"from": 0, "to": 1}}}, "from, to, points"),
        ({"vary": {"contact.rate": [1], "contact.decay": [0, 1]}, "design": "list"}, "one length"),
        ({"vary": {"contact.rate": [1]}, "samples": 4}, "No other takes it"),
        ({"vary": {"contact.rate": {"from": 0, "to": 1, "points": 1e9}}}, "Keep to 100,000"),
        (
            {"vary": {"contact.rate": [1]}, "base": TEST3.replace("constant", "by_load")},
            "no closed ODE",
        ),
    ],
)
def test_every_point_is_validated_first(tmp_path, keys, message):
    with pytest.raises(vlpipe.ScenarioError, match=message):
        plan_of(tmp_path, **keys)


def test_in_the_workflow(tmp_path):
    sweep = "base: test1\nset: {time.end: 10}\nvary: {contact.rate: [1, 1000, 2]}"
    noisy = "base: test1\nsolver: particles\nvary: {contact.rate: [1, 2]}\n"
    noisy += "set: {time.end: 1, particles.count: 2000}"
    project_in(
        tmp_path,
        {},
        {"sweep": sweep, "noisy": noisy, "bad": "base: test1\nvary: {contact.rat: [1]}"},
    )
    target = "results/experiments/noisy/outcomes.nc"
    said = snakemake(tmp_path, "--cores", "2", "experiment_sweep", target)
    assert "sweep failed at contact.rate = 1000.0: the load overflowed" in said
    folder = tmp_path / "results/experiments/sweep"
    assert xr.load_dataset(folder / "outcomes.nc").final_load.notnull().values.tolist() == [
        True,
        True,
        False,
    ]
    assert pd.read_csv(folder / "outcomes.csv").growth_rate[0] == pytest.approx(0.101131, abs=1e-6)
    assert (folder / "figures/peak_load.png").exists()
    assert "Warning: 1 of 3 points failed" in said.rpartition("experiments/sweep: ")[2]
    rerun = planned_after(
        tmp_path, "config/experiments/noisy.yaml", "[1, 2]", "[0.5, 1, 2]", target
    )
    assert len([name for name in rerun if "/runs/" in name]) == 1

    said = snakemake(tmp_path, "--cores", "1", "experiment_bad", status=2)
    assert "Did you mean 'rate'?" in said
    assert "Traceback" not in said


@pytest.mark.parametrize("design", [{}, {"design": "latin_hypercube", "samples": 2}])
@pytest.mark.parametrize("node", ["Biel/Bienne", "x" * 300])
def test_a_sweep_over_a_node_whose_id_netcdf_would_refuse(tmp_path, node, design):
    nodes = [{"id": node, "population": 1}]
    key = f"contact.rate.nodes.{node}"
    vary = {key: {"from": 1, "to": 2} | ({} if design else {"points": 2})}
    changes = {"network.nodes": nodes, "initial[0].nodes": [node], "time.end": 1}
    with warnings.catch_warnings(action="ignore"):  # the long label leaves no room for the axes
        result, figures = run(tmp_path, changes, vary=vary, **design)
    table = outcome_table(result)
    np.testing.assert_allclose(table.growth_rate, 0.1 * table[key])
    assert figures["growth_rate"].axes[0].get_xlabel() == key


@pytest.mark.parametrize("error", [MemoryError(), OSError(), TooLargeError(), KeyError()])
def test_only_the_models_own_failures_are_stored(tmp_path, monkeypatch, error):
    def fail(*_):
        raise error

    (batch,) = plan_of(tmp_path, vary={"contact.rate": [1]}).batches.values()
    monkeypatch.setattr("vlpipe.experiments.running.solve", fail)
    with pytest.raises(type(error)):
        run_batch(batch.runs, "ode")


def test_outcomes_are_collected_by_name(tmp_path):
    plan = plan_of(tmp_path, vary={"contact.rate": [1]})
    turned = [run_batch(x.runs, "ode").isel(measure=np.s_[::-1]) for x in plan.batches.values()]
    np.testing.assert_allclose(collect(plan.to_json(), turned).final_load, 2 * np.e)
