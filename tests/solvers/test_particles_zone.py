"""A few nodes with far higher rates take short steps of their own, and stay accurate."""

import numpy as np
import pytest
from courses import sir_data, way
from replicates import arrays_of, assert_mean, model_of, sampled_arrays, stacked

from vlpipe.solvers import ode
from vlpipe.solvers.particles import team, zone
from vlpipe.solvers.particles.run import solve

FAST = ("club", "bar")
TOWNS = [f"town{k}" for k in range(4)]
both_engines = pytest.mark.parametrize("staged", [False, True])


def by_node(slow: float, fast: float) -> dict:
    return {"default": slow, "nodes": dict.fromkeys(FAST, fast)}


def clubs(staged: bool, stay: float) -> dict:
    """Visits last about `stay`. People come from every town, and go to and fro between the two."""
    moves = [(a, b, 0.1) for a in TOWNS for b in TOWNS if a != b]
    moves += [(town, "club", 0.3 * 0.02 / stay) for town in TOWNS]
    moves += [("club", "bar", 0.5), ("club", TOWNS[0], 0.5), ("bar", "club", 0.3)]
    moves += [("bar", TOWNS[1], 0.7)]
    routes = [(TOWNS[2], "bar", 150), ("club", "bar", 4), (TOWNS[0], TOWNS[3], 200)]
    data = {
        "network": {
            "nodes": [{"id": x, "population": 10 if x in FAST else 1000} for x in (*TOWNS, *FAST)],
            "moves": [{"from": a, "to": b, "probability": p} for a, b, p in moves],
            "commuters": [
                {
                    "home": a,
                    "work": b,
                    "at_home": n,
                    "at_work": 0,
                    "leave": 0.1,
                    "return": 1,
                }
                for a, b, n in routes
            ],
        },
        "mobility": {"rate": by_node(1, 1 / stay)},
        "initial": [{"nodes": TOWNS, "fraction": 0.5, "law": "point", "value": 1}],
        "contact": {"rate": by_node(1, 100), "decay": 0.1, "transmission": 0.2},
        "recovery": {"rate": by_node(0.2, 40), "decay": 0.5},
        "quarantine": {"test_rate": by_node(0.2, 20), "isolate": 0.3, "release": 1},
        "time": {"end": 2, "every": 1},
    }
    data["contact"]["scaling"] = "frequency"
    data["quarantine"] |= {"delay": 1, "decay": 0.3}
    if not staged:
        return data
    data["initial"][0] |= {"stage": "I", "fraction": 0.3}
    data["contact"] = {"rate": by_node(1, 100), "scaling": "frequency"}
    return sir_data(transitions={"recovery": way("I", "R", rate=by_node(0.3, 30))}, **data)


@pytest.fixture
def plans(monkeypatch):
    """The zones that runs choose, as if a node's step cost as much as in a run of few particles."""
    found, real = [], zone._within
    monkeypatch.setattr(zone, "NODE_WORK", 1e9)
    monkeypatch.setattr(zone, "_within", lambda rules, x: found.append(x) or real(rules, x))
    return found


@both_engines
@pytest.mark.parametrize("stay", [0.02, 1])
def test_the_zone_and_the_other_nodes_follow_the_ode(staged, stay, plans):
    """With the short stay, most visits begin and end within one of the other nodes' steps."""
    model = model_of(clubs(staged, stay), count=60_000)
    found, expected = sampled_arrays(model, 32), arrays_of([ode.solve(model)])
    assert plans[1].tolist() == [False] * 4 + [True] * 2
    for name in "mass", "load", "tests", *["stage_mass", "stage_transitioned"] * staged:
        own, exact = found[name][:, 1:], expected[name][0, 1:]
        large = exact * 60_000 > 50
        assert_mean(own[:, large], exact[large], precision=0.01)
    np.testing.assert_allclose(found["mass"].sum(axis=(2, 3)), 1, rtol=1e-12)


@both_engines
def test_threads_do_not_change_a_run_with_a_zone(staged, plans, monkeypatch):
    monkeypatch.setattr(team, "LEAST_SHARE", 1)
    model = model_of(clubs(staged, 0.02), count=50_000)
    np.testing.assert_array_equal(stacked(solve(model, 0, 2)), stacked(solve(model)))
    assert plans


@pytest.mark.parametrize(
    ("pace", "people", "fast"),
    [
        ([100] + [1] * 100, [10] + [1000] * 100, [0]),
        ([1] * 100 + [80, 100], [1000] * 102, [100, 101]),
        ([3] + [1] * 100, [10] + [1000] * 100, []),
        ([100] + [1] * 100, [20_000] + [1000] * 100, []),
        ([100, 1, 1], [1e6, 1e7, 1e7], []),
    ],
)
def test_only_few_people_with_far_higher_rates_form_a_zone(pace, people, fast):
    plan = zone.cheapest_plan(np.array(pace, float), np.array(people), 0.1)
    assert np.flatnonzero(plan.fast).tolist() == fast
    assert (plan.longest, plan.longest_in_zone) == (
        0.1 if fast else 0.1 / max(pace),
        0.1 / max(pace),
    )
