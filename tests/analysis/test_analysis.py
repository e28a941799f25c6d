import json

import numpy as np
import pytest
from examples import ROOT, one_town, paper, ring
from generated import mixes, on_scenarios
from scipy.optimize import brentq

import vlpipe
from vlpipe.cli import main
from vlpipe.results.layout import overall
from vlpipe.scenario import parse, varied


def late_run(scenario, end):
    """The ODE's last densities, and its last growth rate."""
    result = vlpipe.solve(varied(scenario, {"time": {"end": end, "every": end / 20}}), "ode")
    load = overall(result, "mean_load").values
    rate = np.log(load[-1] / load[-2]) / (end / 20)
    # People can take longer to settle than a load takes to overflow, so they go on without one.
    while abs(result.node_density.diff("time")[-1]).max() > 1e-5:
        end *= 3
        longer = {"time": {"end": end, "every": end / 20}, "contact.transmission": 0}
        result = vlpipe.solve(varied(scenario, longer | {"contact.rate": 0}), "ode")
    return result.node_density[-1], rate


def test_the_command_prints_json(capsys):
    path = str(ROOT / "config/scenarios/test3_constant.yaml")
    assert main(["analyse", path, "--threshold", "quarantine.isolate", "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert found["equilibrium_density"] == pytest.approx({"1": 5 / 54, "2": 35 / 54, "3": 14 / 54})
    assert found["growth_rate"] == pytest.approx(-0.016038, abs=1e-6)
    assert found["halving_time"] == pytest.approx(np.log(2) / 0.016038, rel=1e-4)
    assert (found["verdict"], found["threshold"]) == (
        "eradicated",
        pytest.approx(0.165879, abs=1e-6),
    )
    assert main(["analyse", path, "--threshold", "quarantine.isolat"]) == 2
    assert "Did you mean 'quarantine.isolate'?" in capsys.readouterr().err


@on_scenarios(mixes(12), costly=True)
def test_agrees_with_a_long_run(data):
    """The mixes hold networks that are not strongly connected, and nodes that drain."""
    data["initial"] = [
        {"nodes": [node["id"] for node in data["network"]["nodes"]], "law": "point", "value": 1}
    ]
    analysis, (density, rate) = vlpipe.analyse(parse(data)), late_run(parse(data), 800)
    np.testing.assert_allclose(list(analysis.equilibrium_density.values()), density, atol=1e-3)
    assert analysis.components[0].growth_rate == pytest.approx(rate, abs=2e-3)


def test_a_node_that_drains_shares_its_people_by_the_odds():
    nodes = [{"id": name, "population": size} for name, size in zip("abc", (6, 1, 1), strict=True)]
    moves = [
        {"from": "a", "to": "b", "probability": 0.2},
        {"from": "a", "to": "c", "probability": 0.1},
    ]
    changes = {"network": {"nodes": nodes, "moves": moves}, "initial[0].nodes": ["a"]}
    changes["contact.transmission.nodes.a"] = 0.9
    found = vlpipe.analyse(
        one_town(changes, rate=1, decay=0.1, transmission=0, scaling="frequency")
    )
    assert found.equilibrium_density == pytest.approx({"a": 0, "b": 5 / 8, "c": 3 / 8})
    rates = {part.nodes[0]: part.growth_rate for part in found.components}
    assert rates == pytest.approx({"a": 0.9 - 0.1 - 0.3, "b": -0.1, "c": -0.1})
    assert (found.verdict, found.drivers) == ("eradicated", {})


@pytest.mark.parametrize("reach", [1, 40])
def test_large_networks_match_dense_linear_algebra(reach):
    count = 450
    transmission = 0.1 + 0.02 * np.sin(np.arange(count) * 2 * np.pi / count) ** 3
    by_node = {"default": 0, "nodes": dict(enumerate(transmission.tolist()))}
    rates = {"default": 1, "nodes": {i: 2 for i in range(0, count, 2)}}
    found = vlpipe.analyse(
        ring(count, {"contact.transmission": by_node, "mobility.rate": rates}, reach)
    )
    speed = 2 - np.arange(count) % 2
    jumps = sum(np.roll(np.eye(count), k, axis=0) for k in range(1, reach + 1)) / reach
    matrix = 0.5 * (jumps - np.eye(count)) * speed + np.diag(transmission - 0.1)
    assert found.growth_rate == pytest.approx(np.linalg.eigvals(matrix).real.max(), abs=1e-8)
    np.testing.assert_allclose(
        list(found.equilibrium_density.values()), 1 / speed / (1 / speed).sum(), 1e-7
    )


@pytest.mark.parametrize("count", [12, 600])
def test_a_line_with_a_drift(count):
    moves = [{"from": i, "to": i + 1, "probability": 0.5} for i in range(count - 1)]
    moves += [{"from": i + 1, "to": i, "probability": 0.01} for i in range(count - 1)]
    found = vlpipe.analyse(ring(count, {"network.moves": moves})).equilibrium_density
    assert list(found.values())[-3:] == pytest.approx(0.98 * 0.02 ** np.array([2, 1, 0]))


def test_an_eigenvector_that_spans_more_than_a_float():
    hot = {"default": 0.1, "nodes": dict.fromkeys(range(1000), 0.6)}
    found = vlpipe.analyse(ring(3000, {"contact.transmission": hot, "contact.decay": 0.3}))
    # Once round the ring, the eigenvector comes back to itself.
    rate = found.growth_rate
    assert (rate + 0.2) * (rate + 0.7) ** 2 == pytest.approx(0.5**3)
    # So it does at a rate of 0, once transmission is divided by the reproduction number.
    hot, cold = (0.8 - x / found.reproduction_number for x in (0.6, 0.1))
    assert hot * cold**2 == pytest.approx(0.5**3)
    slope = (0.6 / hot + 0.2 / cold) / found.reproduction_number
    assert found.generation_time == pytest.approx((1 / hot + 2 / cold) / slope, rel=1e-4)


def test_the_slowest_group_in_a_draining_node_sets_its_rate():
    route = {"home": "town", "work": "empty", "at_home": 2.5, "leave": 1, "return": 0}
    changes = {"network.moves": [{"from": "town", "to": "empty", "probability": 0.05}]}
    changes |= {"network.commuters": [route], "contact.rate.nodes.town": 4}
    changes |= {"recovery": {"rate": 1, "decay": 0.1}}
    scenario = one_town(changes, rate=0, decay=0.1, transmission=0.15, scaling="frequency")
    town = vlpipe.analyse(scenario).components[0]
    assert (town.nodes, town.growth_rate) == (["town"], pytest.approx(4 * 0.05 - 0.05 - 0.1))


def test_a_distant_intervention():
    scenario = paper("test1", {"interventions": [{"start": 1e9, "cordon": [3]}]})
    assert vlpipe.analyse(scenario).equilibrium_density["3"] == pytest.approx(14 / 54)


def test_a_slow_climb_to_a_level_is_not_growth():
    isolate = {"curve": "saturating", "max": 0.9, "scale": 1}
    changes = {"quarantine": {"test_rate": 1, "isolate": isolate, "release": 0.4, "decay": 0.5}}
    changes |= {"mobility.rate": 2e-4, "contact.decay": 0.2, "kinetic.step": 0.2}
    scenario = ring(2, changes | {"contact.transmission": {"default": 0.1, "nodes": {0: 0.3}}})
    assert vlpipe.analyse(scenario).verdict == "endemic"


def test_drivers_are_the_growth_rates_derivatives():
    drivers = vlpipe.analyse(paper("test1")).drivers
    for node, share in drivers.items():
        recovery = {"rate": {"default": 0, "nodes": {node: 1e-5}}, "decay": 1}
        slowed = vlpipe.analyse(paper("test1", {"recovery": recovery})).growth_rate
        assert (vlpipe.analyse(paper("test1")).growth_rate - slowed) / 1e-5 == pytest.approx(
            share, 1e-3
        )
    assert list(drivers) == ["2", "3", "1"]


def test_thresholds():
    assert vlpipe.analyse(paper("test1"), "contact.decay").threshold == pytest.approx(0.2)
    none = vlpipe.analyse(paper("test1"), "contact.rate")
    assert none.threshold is None
    assert "No threshold of contact.rate exists" in str(none)
    still = ring(2, {"mobility.rate": 0, "contact.rate.nodes.1": 0, "contact.decay": 0.33})
    assert vlpipe.analyse(still, "contact.transmission").threshold == pytest.approx(0.33)
    scenario = one_town(
        {"recovery": {"rate": 1, "decay": 0.5}}, rate=3, decay=0.1, transmission=0.3
    )
    assert vlpipe.analyse(scenario, "recovery.rate").threshold == pytest.approx(1.2)
    assert vlpipe.analyse(scenario, "contact.rate.nodes.town").threshold == pytest.approx(2.5)


@pytest.mark.parametrize(("present", "nearest"), [(0.3, 0), (4, 1)])
def test_of_two_thresholds_the_nearest_is_given(present, nearest):
    # Crowding makes the load grow when most people are in either node.
    changes = {"contact.scaling": "density", "recovery": {"rate": 1, "decay": 0.075}}
    scenario = ring(2, changes | {"mobility.rate.nodes.0": present})

    def growth(rate):
        travel = 0.5 * np.array([[-rate, 1], [rate, -1]])
        own = 0.1 * np.array([1, rate]) / (1 + rate) - 0.075
        return np.linalg.eigvals(travel + np.diag(own)).max()

    flips = [brentq(growth, 0.01, 1), brentq(growth, 1, 100)]
    found = vlpipe.analyse(scenario, "mobility.rate.nodes.0")
    assert found.search.flips == pytest.approx(flips)
    assert found.search.below == ["grows", "eradicated", "grows"]
    assert found.threshold == pytest.approx(flips[nearest])


def test_a_growing_load_has_a_doubling_time():
    found = vlpipe.analyse(one_town(rate=1, decay=0.1, transmission=0.3))
    assert (np.exp(0.2 * found.doubling_time), found.halving_time) == (pytest.approx(2), None)
    assert "doubles every 3.466" in str(found)


def test_a_conserved_load_is_endemic():
    assert vlpipe.analyse(paper("test1_conserved")).verdict == "endemic"


def test_says_when_the_fastest_component_is_never_infected():
    scenario = paper("test1", {"mobility.rate": 0})
    assert "no seeded load" in vlpipe.analyse(scenario).notes[0]
    assert not vlpipe.analyse(paper("test1_cordon")).notes


def test_a_level_curve_gives_the_exact_verdicts_numerically():
    level = {"curve": "above", "max": 0.5, "limit": 0}
    scenario = paper("test3_one_node", {"quarantine.isolate": level, "kinetic.step": 0.15})
    found = vlpipe.analyse(scenario)
    exact = vlpipe.analyse(paper("test3_one_node", {"quarantine.isolate": 0.5}))
    assert (found.method, found.verdict) == ("numerical", "eradicated")
    assert found.growth_rate == pytest.approx(exact.growth_rate, rel=1e-4)
    found = vlpipe.analyse(scenario, "quarantine.isolate")
    assert found.threshold == pytest.approx(0.276095, abs=found.search.error)
    assert found.search.below == ["grows", "eradicated"]
