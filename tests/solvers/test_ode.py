import json

import numpy as np
import pytest
from examples import REFERENCE, one_town, paper, ring
from generated import mixes, on_scenarios

import vlpipe
from vlpipe.model.build import build_model
from vlpipe.results.layout import overall
from vlpipe.scenario import parse
from vlpipe.solvers.core.driver import drive
from vlpipe.solvers.ode import run as ode
from vlpipe.solvers.ode.explicit import Explicit
from vlpipe.solvers.ode.plain import Integrator


@pytest.mark.parametrize("name", sorted(set(REFERENCE.scenario) - {"test3_by_load"}))
def test_matches_the_reference(name):
    rows = REFERENCE[REFERENCE.scenario == name].to_xarray()
    found = vlpipe.solve(paper(name), "ode").sel(time=rows.time, node=rows.node, label=rows.label)
    for variable in "density", "mean_load":
        np.testing.assert_allclose(found[variable], rows[variable], rtol=1e-6)


def test_curves_are_refused():
    with pytest.raises(vlpipe.ScenarioError, match="apply: kinetic, particles"):
        vlpipe.solve(paper("test3_by_load"), "ode")


@pytest.mark.parametrize("scaling", ["density", "frequency"])
def test_stiff_contacts_beside_an_empty_node(scaling):
    scenario = one_town(rate=1e4, decay=0.2, transmission=0.19999, scaling=scaling)
    mean = vlpipe.solve(scenario, "ode").node_mean_load
    np.testing.assert_allclose(mean.sel(node="town"), 2 * np.exp(-0.1 * mean.time), rtol=1e-6)
    assert mean.sel(node="empty").isnull().all()


def test_stiff_contacts_keep_the_total_load_when_decay_equals_transmission():
    data = json.loads(paper("test2").to_json())
    data["contact"] = {"rate": 1e4, "decay": 0.2, "transmission": 0.2}
    result = vlpipe.solve(parse(data), "ode")
    np.testing.assert_allclose((result.node_density * result.node_mean_load).sum("node"), 0.1, 1e-6)


def test_a_cordon_freezes_commuters_where_they_are():
    nodes = [{"id": "home", "population": 3}, {"id": "work", "population": 1}]
    there = {"home": "home", "work": "work", "at_home": 2, "leave": 0.6, "return": 0.2}
    back = {"home": "work", "work": "home", "at_home": 1, "leave": 0.2, "return": 0.6}
    data = one_town(rate=0, decay=0, transmission=0).to_data() | {"initial": []}
    data["network"] = {"nodes": nodes, "commuters": [there, back]}
    data["interventions"] = [{"start": 2, "end": 6, "cordon": ["work"], "blocked": "reroute"}]
    found = vlpipe.solve(parse(data), "ode").node_density.sel(node="work")
    # Three commuters, one of them there at first, tend to 9/4 at the rate 0.8 while they may go.
    travelled = found.time - (found.time - 2).clip(0, 4)
    np.testing.assert_allclose(4 * found, 2.25 - 1.25 * np.exp(-0.8 * travelled), rtol=1e-8)


def assert_as_by_scipy(scenario, rtol=1e-8):
    """Whose steps, on matrices over all places, share nothing with the compiled series."""
    model = build_model(scenario)
    found, expected = ode.solve(model), drive(model, Integrator(model))
    np.testing.assert_allclose(found.mass, expected.mass, rtol, 1e-20)
    np.testing.assert_allclose(found.load, expected.load, rtol, 1e-20)
    for name, total in expected.running_totals.items():
        np.testing.assert_allclose(found.running_totals[name], total, rtol, 1e-13)


@on_scenarios(mixes(8))
def test_series_agree_with_runge_kutta_steps(data):
    assert_as_by_scipy(parse(data))


@pytest.mark.parametrize(
    "measure",
    [
        {"scale": {"contact.rate": 0.5}},
        {"scale": {"quarantine.isolate": 3}, "nodes": [1]},
        {"scale": {"mobility.departures": 0.1}, "nodes": [2]},
        {"set": {"contact.rate": 2000, "contact.decay": 0.2}},
    ],
    ids=["contacts", "tests", "travel", "stiff"],
)
@pytest.mark.parametrize("scaling", ["density", "frequency"])
def test_settled_masses_are_frozen_until_a_measure_moves_them(measure, scaling):
    changes = {
        "interventions": [{"start": 70, "end": 80, **measure}],
        "initial": [
            {"nodes": [1], "law": "point", "value": 1},
            {"nodes": [3], "law": "point", "value": 9, "fraction": 0.1, "time": 65},
        ],
        "mobility.rate": 2,
        "contact.scaling": scaling,
        "contact.decay": 0.1,
        "contact.noise": 0,
        "quarantine.release": 1,
        "time": {"end": 90, "every": 2.5},
    }
    scenario = paper("test3_constant", changes)
    model = build_model(scenario)
    explicit = Explicit(model)
    list(explicit.advance(model.phases[0], 0, [60]))
    assert explicit.clock["frozen"]
    assert_as_by_scipy(scenario, 1e-7)


@pytest.mark.parametrize("few", [0, 1e-25, 1e-9])
def test_contacts_by_frequency_in_nodes_that_fill_one_after_another(few):
    nodes = [{"id": i, "population": few if i else 1} for i in range(6)]
    assert_as_by_scipy(ring(6, {"network.nodes": nodes, "contact.rate": 5}))


@pytest.mark.parametrize("mobility", [1, 100])
def test_a_load_that_nearly_vanishes_comes_back(mobility):
    dip = {"start": 0, "end": 150, "set": {"contact.decay": 1, "contact.transmission": 0}}
    changes = {
        "interventions": [dip],
        "time": {"end": 300, "every": 150},
        "mobility.rate": mobility,
    }
    scenario = ring(2, changes | {"contact.decay": 0, "contact.transmission": 1})
    total = overall(vlpipe.solve(scenario, "ode"), "mean_load")
    np.testing.assert_allclose(total, np.exp([0, -150, 0]) / 3, rtol=1e-5)


def test_overflow_names_the_time():
    # 2 exp(100 t) reaches the solver's limit of 1e280 at t = 6.44.
    with pytest.raises(vlpipe.SolverError, match=r"'town' by t = 6\.44"):
        vlpipe.solve(one_town(rate=100, decay=0, transmission=1), "ode")


@on_scenarios(mixes(8))
def test_keeps_mass_and_ignores_the_names_and_order_of_nodes(data):
    result = vlpipe.solve(parse(data), "ode")
    np.testing.assert_allclose(result.node_density.sum("node"), 1, rtol=1e-12)
    renamed = json.loads(json.dumps(data).replace('"A"', '"Z"'))
    renamed["network"]["nodes"].reverse()
    other = vlpipe.solve(parse(renamed), "ode")
    for variable in "density", "mean_load":
        np.testing.assert_allclose(other[variable][:, ::-1], result[variable], rtol=1e-7)
