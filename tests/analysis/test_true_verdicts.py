"""Verdicts on networks whose nodes empty, are cut off, or are all alike."""

import numpy as np
import pytest
from courses import network, sir, way
from examples import ring, summary_case

from vlpipe import analyse

pytestmark = pytest.mark.filterwarnings("ignore")
FLAT = {"curve": "table", "points": [[0, 0], [1, 0]]}
COARSE = {"kinetic.step": 0.3}


def by_node(a, b):
    return {"default": a, "nodes": {"B": b}}


@pytest.mark.parametrize("isolate", [0, FLAT], ids=["constant", "curve"])
def test_a_node_that_empties_does_not_decide(isolate):
    quarantine = {"test_rate": 1, "isolate": isolate, "release": 1, "decay": 0}
    scenario = summary_case("drained-node-decides/scenario", COARSE | {"quarantine": quarantine})
    found = analyse(scenario)
    assert (found.verdict, found.growth_rate) == ("eradicated", pytest.approx(0.05 - 0.2))
    assert found.reproduction_number == pytest.approx(0.05 / 0.2)
    assert "Camp lose all their people" in found.notes[0] and "rate 0.1," in found.notes[0]
    assert "Camp" not in found.drivers


def test_a_constant_and_the_same_flat_curve_have_one_verdict():
    curve, constant = (
        analyse(summary_case(f"curves-ignore-unseeded/{name}", COARSE))
        for name in ("scenario", "constant")
    )
    # In B, the loads of the free and of the quarantined.
    free = 0.05 / (0.05 + 0.02)
    rate = np.linalg.eigvals([[0.9 * free - 0.22, 0.05], [0.02, -0.55]]).max()
    for found in curve, constant:
        assert (found.verdict, found.growth_rate) == ("grows", pytest.approx(rate, 1e-3))
        assert "no seeded load" in found.notes[0]
        assert found.seeds_die_out and list(found.drivers) == ["B"]


@pytest.mark.parametrize("mobility", [1, 0], ids=["connected", "apart"])
def test_no_node_drives_where_all_are_alike(mobility):
    assert analyse(ring(4, {"mobility.rate": mobility})).drivers == {}
    towns = network([3, 1], [("A", "B", 0.1 * mobility), ("B", "A", 0.3 * mobility)])
    contact = {"rate": by_node(1, 1), "scaling": "frequency"}
    assert analyse(sir(network=towns, contact=contact)).drivers == {}


def test_unconnected_nodes_that_tie_share_the_credit():
    slow = {"default": 1, "nodes": {"2": 0.5}}
    assert analyse(ring(3, {"mobility.rate": 0, "contact.rate": slow})).drivers == pytest.approx(
        {"0": 1 / 3, "1": 2 / 3}
    )
    contact = {"rate": by_node(1, 0.5), "scaling": "frequency"}
    found = analyse(sir(network=network([1, 1, 3]), contact=contact))
    assert found.drivers == pytest.approx({"A": 0.25, "C": 0.75})


@pytest.mark.parametrize(
    ("transitions", "stages"),
    [
        (lambda rate: {"waning": way("R", "S", rate=rate)}, {}),
        (lambda rate: {"chronic": way("I", "C", rate=rate)}, {"C": {"infected": True}}),
    ],
    ids=["waning", "chronic"],
)
@pytest.mark.parametrize(("rates", "expected"), [((0, 0.05), "outbreak"), ((0.05, 0), "endemic")])
def test_unconnected_nodes_are_judged_apart(transitions, stages, rates, expected):
    """It can spread in A alone."""
    contact = {"rate": by_node(1, 0.1), "scaling": "frequency"}
    keys = {"stages": stages, "transitions": transitions(by_node(*rates)), "contact": contact}
    assert analyse(sir(network=network([1, 1]), **keys)).verdict == expected


@pytest.mark.parametrize(("release", "expected"), [(0, "outbreak"), (0.1, "endemic")])
def test_a_quarantine_that_nobody_leaves_uses_people_up(release, expected):
    ways = {"recovery": way("I", "S", rate=0.2, isolates=0.3)}
    quarantine = {"retest_rate": 1, "release": release}
    assert (
        analyse(sir(stages={"R": None}, transitions=ways, quarantine=quarantine)).verdict
        == expected
    )


def test_it_says_when_unlike_nodes_leave_the_end_open():
    """The share who become immune for life depends on the node in which they fall ill."""
    ways = {
        "recovery": way("I", "R", rate=by_node(0.19, 0.12)),
        "failure": way("I", "W", rate=by_node(0.01, 0.08)),
        "infection": way("S", "I", meets=["I", "J"], probability=0.5),
        "again": way("W", "J", meets=["I", "J"], probability=0.5),
        "end": way("J", "W", rate=0.2),
    }
    towns = network([1, 1], [("A", "B", 0.1), ("B", "A", 0.1)])
    found = analyse(sir(network=towns, stages={"W": {}, "J": {}}, transitions=ways))
    assert any("cannot be told" in note for note in found.notes)


def test_an_endemic_prevalence_leaves_out_the_nodes_that_no_seed_reaches():
    ways = {"recovery": way("I", "S", rate=0.2)}
    found = analyse(sir(network=network([1, 3]), stages={"R": None}, transitions=ways))
    assert found.endemic_prevalence == pytest.approx(0.6 / 4, 1e-5)
    assert "no seed ever reaches nodes B" in found.notes[0]
