"""An experiment's long run is right at any horizon, or else NaN with a reason."""

import json

import numpy as np
import pytest
from courses import sir, way
from examples import SUMMARIES, one_town, summary_case
from replicates import SEED
from scipy.stats import binomtest

import vlpipe
from vlpipe.experiments.collecting import collect, outcome_table
from vlpipe.experiments.plan import load_plan
from vlpipe.experiments.pooling import Measured, pool
from vlpipe.experiments.running import MEASURES, run_batch

pytestmark = pytest.mark.filterwarnings("ignore")
CYCLE = "cycle-growth-rate/scenario"
TRIGGER = "interventions[0].trigger"


def outcomes_of(path):
    plan = load_plan(path)
    solver, curves = plan.experiment.solver, bool(plan.experiment.compare)
    return collect(
        plan.to_json(), [run_batch(x.runs, solver, curves) for x in plan.batches.values()]
    )


@pytest.fixture
def sweep(tmp_path):
    def run(scenario, vary, **keys):
        (tmp_path / "base.yaml").write_text(scenario.to_json())
        (tmp_path / "sweep.yaml").write_text(json.dumps({"base": "base.yaml", "vary": vary} | keys))
        return outcomes_of(tmp_path / "sweep.yaml")

    return run


def test_runs_that_die_out_by_chance_count_as_eradicated():
    """Births at the rate 1 and deaths at 0.7 end with probability 0.7."""
    result = outcomes_of(SUMMARIES / "eradicated-ignores-extinction/experiment.yaml")
    plain, idle = result.eradicated.values
    assert plain == idle and binomtest(round(60 * plain), 60, 0.7).pvalue > 1e-4
    np.testing.assert_allclose(result.growth_rate, 0.3)
    table = outcome_table(result).set_index("outcome")
    assert table.value["eradicated"].tolist() == [plain, idle]
    assert set(table.reason["endemic_level"]) == {"the load grows without bound."}


def test_a_cycle_has_no_growth_and_one_level_at_any_horizon(sweep):
    """The load falls at 0.05 for 18 days from 0.005 exp(0.8), and rises at 0.1 for 9."""
    # One reading is 0.005 exactly, where rounding would decide.
    scenario = summary_case(CYCLE, {f"{TRIGGER}.below": 0.0049})
    result = sweep(scenario, {"time.end": [30, 50, 70, 90]})
    np.testing.assert_array_equal(result.growth_rate, 0)
    level = 0.005 * np.exp(0.8) * -np.expm1(-0.9) / 0.9
    np.testing.assert_allclose(result.endemic_level, [np.nan, *[level] * 3], 2e-3)
    assert "Raise time.end" in result.endemic_level_reason.values[0]
    assert not result.eradicated.any() and not any(result.endemic_level_reason.values[1:])


def test_a_measure_that_is_too_weak_or_never_lifts_sets_the_growth_rate(sweep):
    vary = {"interventions[0].scale.contact.rate": [0.25, 0.75], f"{TRIGGER}.below": [0, 0.005]}
    result = sweep(summary_case(CYCLE), vary)
    np.testing.assert_allclose(result.growth_rate, [[-0.05, 0], [0.05, 0.05]])
    np.testing.assert_array_equal(result.eradicated, [[1, 0], [0, 0]])


def test_with_stages_a_trigger_leaves_the_first_cases_growth_and_no_false_level(sweep):
    rule = {"measures": "prevalence", "above": 0.02, "below": 0.01}
    scenario = sir(interventions=[{"trigger": rule, "scale": {"contact.rate": 0.1}}])
    result = sweep(scenario, {"time.end": [30, 37, 90]})
    np.testing.assert_allclose(result.growth_rate, 0.3)
    assert set(result.endemic_prevalence_reason.values) == {"the outbreak ends."}


def test_the_endemic_prevalence_of_sis(sweep):
    scenario = sir(stages={"R": None}, transitions={"recovery": way("I", "S", rate=0.2)})
    result = sweep(scenario, {"contact.rate": [0.2, 1, 2]})
    np.testing.assert_allclose(result.endemic_prevalence, [np.nan, 0.6, 0.8], 1e-5)
    assert result.endemic_prevalence_reason.values.tolist() == ["the infection dies out.", "", ""]


def test_a_measure_that_stays_on_moves_the_endemic_prevalence(sweep):
    measure = {"trigger": {"measures": "prevalence", "above": 0.1}, "scale": {"contact.rate": 0.8}}
    ways = {"recovery": way("I", "S", rate=0.2)}
    scenario = sir(stages={"R": None}, transitions=ways, interventions=[measure])
    result = sweep(scenario, {"time.end": [25, 120]})
    np.testing.assert_allclose(result.endemic_prevalence, [np.nan, 0.5], 1e-4)


@pytest.mark.parametrize(
    ("drifts", "reason"),
    [
        ([0.01, -0.01] * 4, ""),
        ([0.9, -0.5] * 4, "too noisy"),
        ([0.1, 0.11] * 4, "not settled"),
        ([0.001], "too noisy"),
    ],
)
def test_noise_does_not_pass_for_a_level(drifts, reason):
    known = dict.fromkeys(MEASURES, np.nan) | {"endemic_level": 2, "bend": 0}
    found = pool([Measured(known | {"drift": x}, {}, "") for x in drifts], random=True)
    assert np.isnan(found.samples["endemic_level"]).all() == bool(reason)
    assert reason in found.reasons["endemic_level"]


def test_equal_solves_at_the_value_that_spends_the_budget(sweep):
    """A straight line between the two rates gives the level 0.0559."""
    equal = {"outcome": "tests", "along": "quarantine.test_rate", "values": [100]}
    scenario = summary_case("equal-interpolation/scenario")
    result = sweep(scenario, {"quarantine.test_rate": [0.5, 1]}, equal=equal, solver="kinetic")
    np.testing.assert_allclose(result["equal_quarantine.test_rate"], 0.8168, 5e-4)
    np.testing.assert_allclose(result.equal_endemic_level, 0.0522, 2e-3)


@pytest.mark.parametrize("solver", ["ode", "particles"])
def test_equal_on_a_curved_cost(sweep, solver):
    """Tests at the rate x isolate everyone for good, and all stop: the share 1 - exp(-10 x)."""
    quarantine = {"test_rate": 1, "retest_rate": 0, "isolate": 1, "release": 0, "decay": 0}
    particles = {"count": 4000, "replicates": 4, "seed": SEED}
    town = one_town(
        {"quarantine": quarantine, "particles": particles}, rate=0, decay=0, transmission=0
    )
    equal = {"outcome": "tests", "along": "quarantine.test_rate", "values": [0.5, 2]}
    result = sweep(town, {"quarantine.test_rate": [0.01, 0.3]}, equal=equal, solver=solver)
    close = 1e-3 if solver == "ode" else 0.08
    np.testing.assert_allclose(
        result["equal_quarantine.test_rate"], [np.log(2) / 10, np.nan], close
    )
    np.testing.assert_allclose(result.equal_quarantine_time[0], 10 - 5 / np.log(2), close)
    assert "does not cross 2" in result.equal_reason.values[1]


def test_runs_with_no_outbreak_are_counted_and_have_no_say_in_the_peaks_time():
    """From one case, an SIR outbreak with a reproduction number of 2 fails half of the time."""
    base = {
        "network": {"nodes": [{"id": "A", "population": 3000}]},
        "disease": "sir",
        "initial": [{"nodes": ["A"], "people": 1, "stage": "infectious"}],
        "contact": {"rate": 8, "scaling": "frequency"},
        "time": {"end": 70, "every": 2},
        "particles": {"replicates": 40, "seed": SEED},
    }
    design = {"base": base, "solver": "particles", "vary": {"contact.rate": [8]}}
    found = vlpipe.experiment(design).squeeze()
    assert binomtest(round(40 * found.fizzled.item()), 40, 0.5).pvalue > 1e-5
    # Growing at 0.2 a day from about 2 cases to about 1,500 takes 33 days.
    assert 28 < found.peak_time < 45
