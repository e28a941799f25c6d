"""Every way to make or change a scenario checks it, and a change redoes only what it touches."""

import copy
import json
import pickle
from collections import Counter

import pytest
from examples import ROOT, forget_networks, paper
from pydantic import TypeAdapter

import vlpipe
from vlpipe import Scenario, ScenarioError
from vlpipe.scenario import schedules
from vlpipe.tables import formats

STRAY = [{"nodes": ["Z"], "law": "point", "value": 1}]
DOORS = {
    "constructor": lambda s: Scenario(**s.to_data() | {"initial": STRAY}),
    "model_validate": lambda s: Scenario.model_validate(s.to_data() | {"initial": STRAY}),
    "json": lambda s: Scenario.model_validate_json(json.dumps(s.to_data() | {"initial": STRAY})),
    "model_copy": lambda s: s.model_copy(update={"initial": STRAY}),
    "dotted": lambda s: s.model_copy(update={"initial[0].nodes": ["Z"]}),
    "replace": lambda s: s.replace({"initial": STRAY}),
    "load": lambda s: vlpipe.load({"extends": s, "initial": STRAY}),
    "changes": lambda s: vlpipe.load(s.to_data(), {"initial": STRAY}),
}


@pytest.mark.parametrize("door", DOORS)
def test_every_door_refuses_an_unknown_node(door):
    with pytest.raises(ScenarioError, match=r"initial\[0\].nodes: unknown node 'Z'"):
        DOORS[door](paper("test1"))


def test_a_scenario_within_another_model_is_checked_too():
    with pytest.raises(ValueError, match="unknown node 'Z'"):
        TypeAdapter(list[Scenario]).validate_python([paper("test1").to_data() | {"initial": STRAY}])


def test_copies_change_what_they_are_told_or_refuse():
    scenario = paper("test1")
    assert scenario.model_copy(update={"contact.rate": 5}).contact.rate == 5
    assert scenario.contact.rate == 1
    assert Scenario(**dict(scenario)) == scenario == pickle.loads(pickle.dumps(scenario))
    assert copy.deepcopy(scenario) == scenario == scenario.model_copy()
    negative = scenario.contact.model_copy(update={"rate": -1})
    for update, said in [
        ({"contcat.rate": 5}, "Did you mean 'contact'"),
        ({"contact.rat": 5}, "Did you mean 'rate'"),
        ({"contact": negative}, "contact.rate: Input should be greater"),
        ({"time.ned": None}, "Did you mean 'end'"),
        ({"disease": "sir"}, "It chooses a file"),
    ]:
        with pytest.raises(ScenarioError, match=said):
            scenario.model_copy(update=update)
    with pytest.raises(ScenarioError, match="replace"):
        scenario.time = None
    with pytest.raises(ValueError, match="frozen"):
        scenario.time.end = 1
    with pytest.raises(ScenarioError, match="Did you mean 'rate'"):
        scenario.contact.model_copy(update={"rat": 5})


def test_replace_adds_and_removes():
    scenario = paper("seirs").replace({"transitions.waning": None, "time.every": None})
    assert (list(scenario.transitions), scenario.time.every) == (
        ["infection", "onset", "recovery"],
        1,
    )
    added = paper("test1").replace({"recovery.rate": 1, "recovery.decay": 0.5})
    assert (added.recovery.rate, added.recovery.decay) == (1, 0.5)


def test_changes_come_before_the_checks_of_the_whole():
    mended = vlpipe.load({"extends": "test1", "initial": STRAY}, {"initial[0].nodes": [2]})
    assert mended.initial[0].nodes == ["2"]


def test_another_file_does_not_inherit_the_hash(tmp_path):
    for name, people in ("a", 10), ("b", 20):
        (tmp_path / f"{name}.csv").write_text(f"id,population\n1,{people}\n2,5\n3,7\n")
    first = paper("test1", {"network.nodes": {"file": tmp_path / "a.csv"}})
    second = first.replace({"network.nodes.file": tmp_path / "b.csv"})
    third = vlpipe.load({"extends": first, "network": {"nodes": {"file": tmp_path / "b.csv"}}})
    assert [x.graph.nodes.population[0] for x in (first, second, third)] == [10, 20, 20]


def test_a_change_reads_only_the_files_that_it_touches(monkeypatch):
    reads, unpack = Counter(), formats.unpack

    def counted(table):
        reads[table.spec.file.rpartition("synthetic_")[2]] += 1
        return unpack(table)

    monkeypatch.setattr(formats, "unpack", counted)
    forget_networks()
    schedules._read.cache_clear()
    scenario = vlpipe.load(ROOT / "config/scenarios/country_spring.yaml", {"contact.rate": 9})
    assert reads == {"towns.geojson": 1, "commuters.csv": 1, "travel.csv": 1}
    reads.clear()
    slower = scenario.replace({"network.commuters.leave": 0.5})
    assert (set(slower.graph.routes.leave), reads) == ({0.5}, {})
    halved = scenario.replace({"network.commuters.scale": 0.5})
    assert halved.graph.commuters() == pytest.approx(scenario.graph.commuters() / 2)
    assert reads == {"commuters.csv": 1}
    forget_networks()
    assert scenario.replace({"contact.rate": 5}).graph is scenario.graph
    assert reads == {"commuters.csv": 1}


def test_new_commuters_keep_the_networks_rates_through_replace():
    scenario = paper("country", {"network.commuters.leave": 0.25})
    flows = {"model": "gravity", "share": 0.1}
    changed = scenario.replace(
        {"interventions": [{"start": 1, "set": {"network.commuters": flows}}]}
    )
    assert changed.interventions[0].set["network.commuters"].leave == 0.25


def test_reprs_are_short():
    scenario = paper("country_spring")
    assert "2020-03-01 to 2020-06-01" in repr(scenario)
    assert max(map(len, (repr(scenario), str(scenario), repr(paper("test1").network)))) < 200


def test_a_change_that_the_reproduction_number_undoes_is_said():
    masks = {"transitions.infection.probability": 0.01}
    with pytest.warns(vlpipe.ScenarioWarning, match="can undo this change"):
        vlpipe.load({"extends": "sir"}).replace(masks)
    with pytest.warns(vlpipe.ScenarioWarning, match="can undo this change"):
        vlpipe.load({"extends": "sir"}, masks)
