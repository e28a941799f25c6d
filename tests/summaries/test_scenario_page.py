"""Every sentence on a scenario's page is true. Expected numbers come from closed forms."""

import json
import math
import subprocess
import sys

import pytest
from examples import one_town
from pages import HOSTILE, Parsed
from replicates import SEED, few_particles

import vlpipe
from vlpipe.results.files import write
from vlpipe.scenario.parameters import with_rate
from vlpipe.summaries.page import as_html
from vlpipe.summaries.phrases import beside_one, number, percent
from vlpipe.summaries.remarks import distinct
from vlpipe.summaries.scenario import page_of

pytestmark = few_particles
SIR = vlpipe.load(
    {
        "network": {"nodes": [{"id": "town", "population": 10_000}]},
        "disease": "sir",
        "initial": [{"nodes": ["town"], "people": 1, "stage": "infectious"}],
        "contact": {"rate": 8, "scaling": "frequency"},  # R = 2
        "time": {"end": 200, "every": 0.5},
        "particles": {"seed": SEED},
    }
)


@pytest.fixture
def page(tmp_path):
    def made(scenario, *results, analysed=True):
        files = [tmp_path / f"{name}.nc" for name in results or ["ode"]]
        for path in files:
            solve = (
                vlpipe.ensemble
                if path.stem == "ensemble"
                else lambda x, s=path.stem: vlpipe.solve(x, s)
            )
            write(solve(scenario), path)
        if analysed:
            files.append(tmp_path / "analysis.json")
            files[-1].write_text(json.dumps(vlpipe.analyse(scenario).to_data()))
        rate = with_rate(scenario).contact.rate if scenario.contact.rate is None else None
        return page_of("name", scenario.to_data(), rate, files, [])

    return made


def test_an_outbreak(page):
    """With R = 2, the peak is (1 - log 2) / 2, and the final size solves z = 1 - exp(-2 z)."""
    found = page(SIR)
    assert f"peaks at {(1 - math.log(2) + 1e-4) / 2:.1%} (1,530 people) at t = " in found.verdict
    assert "7,970 new infections, or 79.7 for every 100 people" in found.verdict
    assert "(reproduction number 2), which ends for want of susceptible people" in found.verdict
    assert f"double every {math.log(2) / 0.2:.3g} units of time" in found.sentences[0]
    assert "dies out with a chance of 50%" in found.sentences[0]


def test_a_late_measure_does_not_hide_the_outbreak_before_it(page):
    late = [{"start": "2020-06-01", "scale": {"contact.rate": 0.25}}]
    changes = {"time": {"start": "2020-01-01", "end": 200}, "interventions": late}
    first, *_, last = page(SIR.replace(changes)).verdict.split(". ")
    assert first.startswith("The share infected peaks at 15.3% (1,530 people) on 2020-02-")
    assert last.startswith("As things stand from 2020-06-01 on, leaving aside any immunity")
    assert last.endswith("a few cases lead to no outbreak (reproduction number 0.5).")


def test_a_run_that_ends_early_has_no_peak(page):
    verdict = page(SIR.replace({"time.end": 10})).verdict
    assert "peaks" not in verdict
    assert "goes from 0.01% (one person) at t = 0 to " in verdict
    assert f"({math.exp(0.2 * 10):.1f} people) at t = 10, its highest yet" in verdict


def test_runs_that_die_out_are_counted(page):
    """Half of all chains from one case do, so some of 40 do and some do not."""
    scenario = SIR.replace(
        {"particles.replicates": 40, "particles.count": "people", "time": {"end": 60, "every": 5}}
    )
    scenario = scenario.replace({"network.nodes[0].population": 1000})
    runs = (vlpipe.solve(scenario, "particles", k) for k in range(40))
    peak = vlpipe.solve(scenario, "ode").node_prevalence.sum("node").idxmax()
    gone = sum(x.node_prevalence.sel(time=peak).item() == 0 for x in runs)
    verdict = page(scenario, "ode", "ensemble").verdict
    assert verdict.startswith("Without chance, the share infected peaks")
    assert f"In {gone} of 40 particle runs the infection died out before that peak." in verdict


def test_particles_alone_with_no_spread(page):
    scenario = SIR.replace({"contact.rate": 0, "particles.replicates": 2, "time.every": 100})
    found = page(scenario, "ensemble", analysed=False)
    assert found.verdict == (
        "In the mean of 2 runs, the share infected is highest at the start, 0.01% (one person), "
        "and is 0% at t = 200. In all 2 particle runs no infection is left at the end."
    )
    assert "not analysed" in found.sentences[0]


@pytest.mark.parametrize(
    ("transmission", "course", "fate"),
    [
        (
            0.1,
            f"is highest at the start, 2, and is {2 / math.e:.3g} at t = 10",
            "dies out, halving every 6.93",
        ),
        (0.2, "stays at 2 up to t = 10", "neither grows nor dies out"),
        (
            0.3,
            f"goes from 2 at t = 0 to {2 * math.e:.3g} at t = 10",
            "without bound, doubling every 6.93",
        ),
    ],
)
def test_a_load_without_stages(page, transmission, course, fate):
    verdict = page(one_town(rate=1, decay=0.2, transmission=transmission)).verdict
    assert f"The mean load {course}" in verdict
    assert fate in verdict
    assert "people" not in verdict


def test_nodes_that_no_seed_reaches_do_not_speak_for_the_seeds(page):
    transmission = {"default": 0.1, "nodes": {"empty": 0.4}}
    contact = {"rate": 1, "decay": 0.2, "transmission": transmission, "scaling": "frequency"}
    apart = one_town({"network.nodes[1].population": 5}, **contact)
    found = page(apart)
    assert found.verdict.endswith(
        "The seeded load dies out, halving every 6.93 units of time, while a load in nodes that "
        "no seed reaches would grow without bound, doubling every 3.47 units of time."
    )
    assert any("reaches 1 of the 2 nodes by t = 10" in x for x in found.sentences)
    assert page(apart.replace({"initial": []})).verdict.startswith("Nobody carries any load")


def test_triggers(page):
    """The load is 2 exp(t / 10), which passes 3 at t = 4.05, and is read at whole times."""
    measures = [{"trigger": {"above": x}, "set": {"contact.transmission": 0.1}} for x in (3, 9)]
    found = page(one_town({"interventions": measures}, rate=1, decay=0.2, transmission=0.3))
    assert f"peaks at {2 * math.exp(0.5):.3g} at t = 5, and is 2 at t = 10" in found.verdict
    assert "If no trigger ever fired, in the long run the load grows" in found.verdict
    assert "interventions[0] starts its measure 1 time, first at t = 5" in found.sentences[-1]
    assert "interventions[1] never fires" in found.sentences[-1]


def test_names_files_and_doubts_reach_the_page_as_text(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    quoted = HOSTILE.replace('"', '""')
    (tmp_path / "<i>.csv").write_text(f'id,name,population\na,"{quoted}",50\nb,Brill,70\n', "utf-8")
    late = [{"start": 500, "scale": {"contact.rate": 0.5}}]
    changes = {
        "network.nodes": {"file": "<i>.csv"},
        "initial[0].nodes": ["a"],
        "interventions": late,
    }
    html = as_html(page(SIR.replace(changes)))
    seen = Parsed(html)
    assert not {"script", "b", "i"} & {tag for tag, _ in seen.tags}
    for text in HOSTILE, "Read <i>.csv", "interventions[0] starts after time.end":
        assert text in seen.text
    assert str(tmp_path) not in html


def test_numbers_do_not_round_across_a_meaning():
    assert [beside_one(x) for x in (1.0004, 0.99996, 1, 2.345678)] == [
        "1.0004",
        "0.99996",
        "1",
        "2.35",
    ]
    assert [percent(x) for x in (0.9999, 1, 0)] == ["over 99.9%", "100%", "0%"]
    assert [number(x) for x in (999.7, 1234567, -0.0, math.inf)] == [
        "1,000",
        "1,230,000",
        "0",
        "infinity",
    ]


def test_warnings_that_differ_only_in_amounts_are_said_once():
    said = [
        "off by 3% in '1'",
        "off by 4% in '1'",
        "off by 4% in '2'",
        "initial[0] x",
        "initial[1] x",
    ]
    assert distinct(said) == [said[0], *said[2:]]


def test_the_jobs_import_nothing_slow():
    tasks = "vlpipe.pipeline.tasks"
    code = f"import sys, {tasks}.summarise, {tasks}.summarise_outcomes; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"matplotlib", "numba", "scipy"} & set(loaded)


def test_a_caveat_of_the_analysis_is_a_warning(page):
    """The run shows a rising load, in a node that everyone leaves."""
    moves = [{"from": "town", "to": "empty", "probability": 0.05}]
    transmission = {"default": 0.1, "nodes": {"town": 0.5}}
    contact = {"rate": 1, "decay": 0.2, "transmission": transmission, "scaling": "frequency"}
    found = page(one_town({"network.moves": moves}, **contact))
    assert "its highest yet. In the long run the load dies out" in found.verdict
    assert any("lose all their people" in warning for warning in found.warnings)
