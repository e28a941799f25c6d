import json

import numpy as np
import pytest
from examples import REFERENCE, one_town, paper, ring
from generated import mixes, on_scenarios
from scipy.integrate import solve_ivp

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
    scenario = one_town(rate=1e5, decay=0.2, transmission=0.199999, scaling=scaling)
    mean = vlpipe.solve(scenario, "ode").node_mean_load
    np.testing.assert_allclose(mean.sel(node="town"), 2 * np.exp(-0.1 * mean.time), rtol=1e-6)
    assert mean.sel(node="empty").isnull().all()


def test_stiff_contacts_keep_the_total_load_when_decay_equals_transmission():
    data = json.loads(paper("test2").to_json())
    data["contact"] = {"rate": 1e5, "decay": 0.2, "transmission": 0.2}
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
        {"set": {"contact.rate": 20_000, "contact.decay": 0.2}},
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


@pytest.mark.parametrize("closed", [5, 12, 15, 18, 21, 60])
def test_a_place_without_residents_reopens(closed):
    """Its head count has fallen so far that 1 / heads has almost no series."""
    people, back = {"town": 10_000, "village": 2000, "works": 0}, {"town": 1, "village": 0.7}
    data = {
        "network": {
            "nodes": [{"id": x, "population": count} for x, count in people.items()],
            "commuters": [
                {"home": x, "work": "works", "at_home": 1200, "leave": 1, "return": chance}
                for x, chance in back.items()
            ],
        },
        "disease": "seirs",
        "transitions": {"waning": {"rate": 0}},
        "contact": {"rate": 10, "scaling": "frequency"},
        "initial": [{"nodes": ["town"], "fraction": 1e-3, "stage": "infectious"}],
        "mobility": {"rate": 2},
        "interventions": [{"start": 10, "end": 10 + closed, "scale": {"mobility.departures": 0}}],
        "time": {"end": closed + 20},
    }
    # The places are the two homes' other people, their commuters at home, and those at work.
    node = np.array([0, 1, 0, 1, 2, 2])

    def slope(_, state, leave):
        state = state.reshape(4, 6)
        ill, heads = (np.bincount(node, x)[node] for x in (state[2], state.sum(axis=0)))
        new, onset, over = 0.5 * state[0] * ill / (heads + 1e-300), 0.4 * state[1], 0.2 * state[2]
        out = 2 * (leave * state[:, 2:4] - [*back.values()] * state[:, 4:])
        course = np.array([-new, new - onset, onset - over, over])
        return (np.hstack([0 * out, -out, out]) + course).ravel()

    seeded = 1e-3 * (node == 0)
    shares = np.array([1 - seeded, 0 * seeded, seeded, 0 * seeded])
    state = (shares * [8800, 800, 1200, 1200, 0, 0]).ravel()
    for span, leave in (10, 1), (closed, 0), (10, 1):
        state = solve_ivp(slope, (0, span), state, args=[leave], rtol=1e-10, atol=1e-10).y[:, -1]
    found = vlpipe.solve(vlpipe.load(data), "ode").stage_people.sum("node")
    np.testing.assert_allclose(found.sum("stage"), 12_000, 1e-12)
    np.testing.assert_allclose(found[-1], state.reshape(4, 6).sum(axis=1), 1e-7)


def drained(closed, transmission):
    """Node b empties into a, until a's people may travel again."""
    moves = [
        {"from": "a", "to": "b", "probability": 0.2},
        {"from": "b", "to": "a", "probability": 1},
    ]
    by_node = {"default": 0.1, "nodes": {"b": transmission}}
    return {
        "network": {"nodes": [{"id": x, "population": 1} for x in "ab"], "moves": moves},
        "initial": [{"nodes": ["b"], "law": "point", "value": 1}],
        "contact": {"rate": 4, "scaling": "frequency", "decay": 0.1, "transmission": by_node},
        "interventions": [
            {"start": 0, "end": closed, "nodes": ["a"], "scale": {"mobility.rate": 0}}
        ],
        "time": {"end": closed + 5},
    }


def test_a_node_keeps_its_mean_load_however_far_it_drains():
    found = vlpipe.solve(parse(drained(120, 0.1)), "ode").node_mean_load.sel(node="b")
    np.testing.assert_allclose(found.sel(time=slice(120)), 1, 1e-8)


def test_people_return_to_a_drained_node_whose_load_has_grown():
    tests = {"test_rate": 1, "isolate": 0.3, "release": 1, "retest_rate": 5, "decay": 0.1}
    assert_as_by_scipy(parse(drained(40, 0.5) | {"quarantine": tests}), 1e-7)


@pytest.mark.parametrize("above", [0.002, 0.005, 0.01, 0.02])
def test_an_incidence_of_zero_never_lifts_a_measure_by_rounding(above):
    stop = {"trigger": {"measures": "incidence", "above": above}, "scale": {"contact.rate": 0}}
    data = {
        "network": {"nodes": [{"id": "town", "population": 1000}]},
        "disease": "sir",
        "contact": {"rate": 10, "scaling": "frequency"},
        "initial": [{"nodes": ["town"], "fraction": 1e-3, "stage": "infectious"}],
        "interventions": [stop],
        "time": {"end": 80},
    }
    assert vlpipe.solve(vlpipe.load(data), "ode").switch_on.values.tolist() == [True]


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
