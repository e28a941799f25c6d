"""Frames, series, graphs and arrays mean what the same rows mean in YAML."""

import subprocess
import sys
from datetime import date

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr

import vlpipe
from vlpipe.cli import main

NODES = [{"id": x, "population": n} for x, n in {"NA": 100, "01": 100, "東京": 200}.items()]
MOVES = [
    {"from": "NA", "to": "01", "probability": 0.1},
    {"from": "01", "to": "東京", "probability": 0.3},
]
REST = {
    "initial": [{"nodes": ["NA"], "law": "point", "value": 1}],
    "contact": {"rate": 1, "decay": 0.1, "transmission": 0.2},
    "time": {"start": "2020-03-01", "end": 4},
}
TOWNS, TRIPS = pd.DataFrame(NODES), pd.DataFrame(MOVES)
MATRIX = pd.DataFrame(
    [[0, 0, 0.3], [0, 0, 0], [0, 0.1, 0]], ["01", "東京", "NA"], ["NA", "01", "東京"]
)


def load(network=None, **sections):
    own = {"nodes": NODES, "moves": MOVES} if network is None else network
    return vlpipe.load(REST | {"network": own} | sections)


def graph(kind=nx.DiGraph, **edge):
    found = kind()
    found.add_nodes_from((x["id"], {"population": x["population"]}) for x in NODES)
    for move in MOVES:
        found.add_edge(move["from"], move["to"], **edge or {"probability": move["probability"]})
    return found


def flows(scenario):
    ids, moves = scenario.node_ids, zip(*scenario.graph.moves, strict=True)
    return {(ids[a], ids[b]): pytest.approx(share) for a, b, share in moves}


NETWORKS = {
    "frames": {"nodes": TOWNS, "moves": TRIPS},
    "index": {"nodes": TOWNS.set_index("id"), "moves": TRIPS.set_index(["from", "to"])},
    "series": {"nodes": TOWNS.set_index("id").population.rename_axis(None), "moves": MOVES},
    "counts": {"nodes": TOWNS.set_axis([7, 3, 5]), "moves": TRIPS.iloc[:, :2].assign(n=[10, 30])},
    "keys": {
        "nodes": {"file": TOWNS.assign(young=1), "population": "population"},
        "moves": {"file": TRIPS, "unit": "fraction"},
    },
    "matrix": {"nodes": NODES, "moves": {"matrix": MATRIX, "rows": "origins"}},
    "turned": {"nodes": NODES, "moves": {"file": MATRIX.T * 100, "columns": "origins"}},
    "array": {
        "nodes": tuple(NODES),
        "moves": {"matrix": MATRIX.loc[TOWNS.id].to_numpy(), "rows": "origins"},
    },
    "graph": graph(),
    "parts": {"nodes": graph(), "moves": graph()},
}


@pytest.mark.parametrize("form", NETWORKS)
def test_every_form_is_the_same_network(form):
    scenario = load(NETWORKS[form])
    assert scenario.node_ids == ("NA", "01", "東京")
    assert scenario.graph.nodes.population.tolist() == [100, 100, 200]
    assert flows(scenario) == {("NA", "01"): 0.1, ("01", "東京"): 0.3}


def test_a_matrix_of_numbered_nodes_goes_by_its_labels():
    nodes = [{"id": k, "population": 10} for k in (1, 0)]
    moves = {"matrix": pd.DataFrame([[0, 0.5], [0, 0]]), "rows": "origins"}
    assert flows(load({"nodes": nodes, "moves": moves}, initial=[])) == {("0", "1"): 0.5}


def test_edges_go_both_ways_if_undirected_and_may_be_commuters():
    both = flows(load(graph(nx.Graph, weight=20)))
    assert both == {("NA", "01"): 0.2, ("01", "NA"): 0.2, ("01", "東京"): 0.2, ("東京", "01"): 0.1}
    commuting = load(graph(commuters=20))
    assert (commuting.graph.commuters().tolist(), flows(commuting)) == ([20, 20, 0], {})


def test_regions_and_shapes():
    squares = [shapely.box(k, 50, k + 1, 51) for k in range(3)]
    nodes = load({"nodes": TOWNS.assign(region=list("xxy"), geometry=squares)}).graph.nodes
    assert (nodes.regions, len(nodes.outlines)) == (("x", "x", "y"), 3)
    assert nodes.position[:, 0] == pytest.approx([0.5, 1.5, 2.5])


def test_values_by_node_and_over_time():
    rates = {"NA": 1.0, "01": 2.0, "東京": 3.0}
    factors = pd.Series([0.5, 0.25], pd.to_datetime(["2020-03-02", "2020-03-03"]))
    objects = load(
        initial=pd.DataFrame(REST["initial"]),
        contact=REST["contact"] | {"rate": pd.Series(rates), "decay": np.float32(0.125)},
        interventions=[{"nodes": TOWNS.id[:2], "scale": {"mobility.rate": factors}}],
        time={"start": date(2020, 3, 1), "end": np.datetime64("2020-03-05T00:00:00.000000000")},
    )
    written = load(
        contact=REST["contact"] | {"rate": {"default": 0, "nodes": rates}, "decay": 0.125},
        interventions=[
            {"start": start, "nodes": ["NA", "01"], "scale": {"mobility.rate": 0.5}}
            for start in (1, 2)
        ],
    )
    xr.testing.assert_allclose(*(vlpipe.solve(x, "ode") for x in (objects, written)), rtol=1e-8)


def test_a_scenario_keeps_its_own_copy():
    towns, given = TOWNS.copy(), {"nodes": ["NA"], "law": "point", "value": 1}
    scenario = load({"nodes": towns}, initial=[given])
    towns.loc[0, "population"] = 7
    changed = scenario.replace({"network.nodes.file": towns, "initial[0].value": 2})
    assert [x.graph.nodes.population[0] for x in (scenario, changed)] == [100, 7]
    assert given["value"] == 1


@pytest.mark.parametrize(
    ("network", "said"),
    [
        (
            {"nodes": TOWNS.assign(population=[1, None, 3])},
            "the DataFrame for network.nodes: row 2: column 'population': the cell is empty",
        ),
        ({"nodes": TOWNS[["id", "id"]]}, "network.nodes: the table has two columns called 'id'"),
        ({"nodes": TOWNS[:0]}, "no data"),
        ({"nodes": TOWNS[:2], "moves": TRIPS}, "unknown nodes '東京'"),
        ({"nodes": {"file": TOWNS, "sheet": "a"}}, "`sheet` does not apply to a table from Python"),
        (nx.empty_graph(3), "the Graph for network.nodes: .*population"),
    ],
)
def test_faults_name_the_table(network, said):
    with pytest.raises(vlpipe.ScenarioError, match=said):
        load(network)


@pytest.mark.parametrize(
    ("network", "said"),
    [
        (graph(way="road"), r"network: the edge from 'NA' to '01' has no number.*`weight`"),
        (graph(nx.Graph, way=None), r"network: the edge .*set_edge_attributes"),
        ({"nodes": NODES, "moves": graph(way="road")}, r"network\.moves: the edge.*`probability`"),
        ({"nodes": NODES, "commuters": {"file": graph(way="road")}}, r"commuters: the edge.*each"),
    ],
)
def test_an_edge_with_no_number_is_named(network, said):
    with pytest.raises(vlpipe.ScenarioError, match=said):
        load(network)


def test_edges_with_no_numbers_may_count_alike_but_not_hide_among_routes():
    alike = load({"nodes": NODES, "moves": {"file": graph(way="road"), "each": 20}})
    assert flows(alike) == {("NA", "01"): 0.2, ("01", "東京"): 0.2}
    mixed = graph(commuters=20)
    mixed.add_edge("東京", "NA")
    with pytest.raises(vlpipe.ScenarioError, match="the edge from '東京' to 'NA' has no number"):
        load(mixed)


def test_a_result_holds_its_tables(tmp_path):
    result = vlpipe.solve(load(graph()), "ode")
    assert "Read the DiGraph for network.moves" in result.readings
    result.to_netcdf(path := tmp_path / "result.nc")
    assert vlpipe.plot(xr.load_dataset(path), "network").axes
    assert main(["export", str(path), "--out", str(tmp_path / "result.csv")]) == 0
    again = [sys.executable, "-c", "from vlpipe.cli import main; main()", "reproduce", path]
    assert "the arrays are identical" in subprocess.check_output(again, text=True)
