import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from generated import random_scenario

import vlpipe
from vlpipe.scenario import parse

TESTS = Path(__file__).parent
REFERENCE = pd.read_csv(TESTS / "data" / "reference.csv", dtype={"node": str})


def paper(name):
    return vlpipe.load(TESTS.parent / "config" / "scenarios" / f"{name}.yaml")


def one_town(**contact):
    nodes = [{"id": "town", "population": 5}, {"id": "empty", "population": 0}]
    seed = {"nodes": ["town"], "law": "point", "value": 2}
    data = {"network": {"nodes": nodes}, "initial": [seed], "contact": contact}
    return parse({**data, "time": {"end": 10}})


@pytest.mark.parametrize("name", sorted(set(REFERENCE.scenario) - {"test3_by_load"}))
def test_matches_the_reference(name):
    rows = REFERENCE[REFERENCE.scenario == name].to_xarray()
    found = vlpipe.solve(paper(name), "ode").sel(time=rows.time, node=rows.node, label=rows.label)
    for variable in "density", "mean_load":
        np.testing.assert_allclose(found[variable], rows[variable], rtol=1e-6)


def test_curves_are_refused():
    with pytest.raises(vlpipe.ScenarioError, match="apply: particles"):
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


def test_overflow_names_the_time():
    # 2 exp(100 t) reaches the solver's limit of 1e280 at t = 6.44.
    with pytest.raises(vlpipe.SolverError, match=r"'town' by t = 6\.44"):
        vlpipe.solve(one_town(rate=100, decay=0, transmission=1), "ode")


@pytest.mark.parametrize("seed", range(8))
def test_keeps_mass_and_ignores_the_names_and_order_of_nodes(seed):
    data = random_scenario(seed)
    result = vlpipe.solve(parse(data), "ode")
    np.testing.assert_allclose(result.node_density.sum("node"), 1, rtol=1e-12)
    renamed = json.loads(json.dumps(data).replace('"A"', '"Z"'))
    renamed["network"]["nodes"].reverse()
    other = vlpipe.solve(parse(renamed), "ode")
    for variable in "density", "mean_load":
        np.testing.assert_allclose(other[variable][:, ::-1], result[variable], rtol=1e-7)
