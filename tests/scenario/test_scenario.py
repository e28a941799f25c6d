import json
from pathlib import Path

import pytest
import xarray as xr

import vlpipe
from vlpipe.cli import main
from vlpipe.scenario import parse

TEST1 = Path(__file__).parents[2] / "config" / "scenarios" / "test1.yaml"
BOMB = "a0: &a0 [x, x]\n" + "".join(f"a{k + 1}: &a{k + 1} [*a{k}, *a{k}]\n" for k in range(40))
MATRIX = "[[0.3, 0.1, 0], [0.7, 0.7, 0.5], [0, 0.2, 0.5]]"
ROUTE = "{home: 1, work: 2, at_home: 0.5, leave: 1, return: 1}"
MOVES = "[{from: 1, to: 2, probability: 0.6}, {from: 1, to: 3, probability: 0.6}]"


def overlay(folder, text, encoding="utf-8"):
    path = folder / "study.yaml"
    path.write_text(f"extends: {json.dumps(str(TEST1))}\n{text}", encoding)
    return path


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("contact: {transmision: 1}", "contact: unknown key 'transmision'. Did you mean 'transm"),
        ("time: {end: 1}\ntime: {end: 2}", "line 3: duplicate key 'time'"),
        ("interventions: [{start: 1, cordon: [9]}]", "interventions[0].cordon: unknown node '9'"),
        ("network: {moves: [], nodes: [&n {id: 3, population: 1}, *n]}", "'3' is repeated"),
        (f"network: {{moves: {MOVES}}}", "out of node '1' add up to 1.2"),
        (f"network: {{moves: {{rows: origins, matrix: {MATRIX}}}}}", "transposed"),
        (f"network: {{commuters: [{ROUTE}]}}", "0.5 commuters but 0.3 inhabitants"),
        ("contact: {decay: 0.5}", "contact.noise: loads would turn negative"),
        ("interventions: [{start: 1, set: {contact.decay: 0.5}}]", "from t = 1"),
        ("initial: [{nodes: [3], law: inverse_gamma, shape: 1, scale: 1}]", "no mean"),
        ("mobility: {rate: nan}", "mobility.rate: Input should be a finite number"),
        ("mobility: {rate: {default: 1, nodes: {2: -1}}}", "mobility.rate.nodes.2: Input should"),
        ("network: {moves: {file: flows.csv}}", "flows.csv: No such file"),
        ("network: {nodes: towns.csv}", "network.nodes: Input should be a valid list"),
        ("network:\n  moves:", "network.moves: this has no value. Give it one"),
        ("contact: {nois: null}", "contact: unknown key 'nois'"),
        ("time: null", "time: this key is missing"),
        ("interventions: [{cordon: [3]}]", "Add start or trigger"),
        ("interventions: [{trigger: {above: 1, below: 2}, cordon: [3]}]", "below exceeds above"),
        ("interventions: [{trigger: {above: 1}, set: {contact.decay: 1}}]", "with triggers on"),
        ("interventions: [{start: 1, set: {recovery.rate: 1}}]", "needs a recovery section"),
        ("interventions: [{start: 1, set: {quarantine.delay: 1}}]", "no intervention changes"),
        ("outputs: {snapshots: [0.3]}", "0.3 is not an output time"),
        (BOMB, "aliases"),
        ("loop: &a [*a]", "aliases"),
        ("particles: {count: 1e15}", "particles.count: this needs about 1.1e+07 GB"),
        ("time: {every: 1e-15}", "time.every: this needs about"),
    ],
    ids=lambda value: value[:30],
)
def test_bad_input_gets_one_message_and_writes_nothing(tmp_path, capsys, text, message):
    path = overlay(tmp_path, text)
    assert main(["run", str(path), "--solver", "ode", "--out", str(tmp_path / "out.nc")]) == 2
    error = capsys.readouterr().err
    assert message in error
    assert str(path) in error
    assert list(tmp_path.iterdir()) == [path]


def test_check_names_the_solvers_that_apply(capsys):
    assert main(["check", str(TEST1.with_name("test3_by_load.yaml"))]) == 0
    assert "Solvers: kinetic, particles." in capsys.readouterr().out


def test_names_the_file_that_holds_the_bad_value(tmp_path):
    (tmp_path / "towns.yaml").write_text("nodes: [{id: 3, population: -1}]\nmoves: []")
    with pytest.raises(vlpipe.ScenarioError, match=r"towns\.yaml \(read for .*study\.yaml\)"):
        vlpipe.load(overlay(tmp_path, "network: towns.yaml"))


def test_merge_keys_and_old_line_ends(tmp_path):
    rows = "[&a {start: 1, end: 2, cordon: [3]}, {<<: *a, end: 5}]"
    scenario = vlpipe.load(overlay(tmp_path, f"time:\r  end: 7\rinterventions: {rows}"))
    assert [(row.start, row.end) for row in scenario.interventions] == [(1, 2), (1, 5)]
    assert scenario.time.end == 7


def test_null_in_an_overlay_removes_what_is_inherited(tmp_path):
    text = "network: {moves: null}\ncontact: {noise: ~, reproduction_number: null}"
    scenario, base = vlpipe.load(overlay(tmp_path, text)), vlpipe.load(TEST1)
    assert (scenario.graph.moves.origin.size, scenario.contact.noise) == (0, 0)
    assert (scenario.node_ids, scenario.contact.rate) == (base.node_ids, base.contact.rate)
    towns = vlpipe.load({"extends": "country", "network": {"commuters": None}}).graph
    assert (towns.routes.home.size, len(towns.nodes.ids)) == (0, 100)


def test_a_cycle_of_extends(tmp_path):
    (tmp_path / "a.yaml").write_text("extends: b")
    (tmp_path / "b.yaml").write_text("extends: a")
    with pytest.raises(vlpipe.ScenarioError, match=r"a\.yaml -> b\.yaml -> a\.yaml"):
        vlpipe.load(tmp_path / "a.yaml")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "latin-1"])
def test_ids_stay_text_through_to_the_file(tmp_path, encoding):
    ids = ["NO", "NA", "01001", "Forlì", "3"]
    nodes = ", ".join(f"{{id: {node}, population: 1e3}}" for node in ids)
    path = overlay(tmp_path, f"network: {{moves: [], nodes: [{nodes}]}}", encoding)
    assert main(["run", str(path), "--solver", "ode", "--out", str(tmp_path / "out.nc")]) == 0
    result = xr.load_dataset(tmp_path / "out.nc")
    assert result.node.values.tolist() == ids
    stored = parse(json.loads(result.scenario))
    assert stored == vlpipe.load(path)
    assert stored.particles.count == 1_000_000
