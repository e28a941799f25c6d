"""An experiment's page. One town's load is 2 exp(t contact.rate (transmission - decay))."""

import json
import math

import pytest
from examples import one_town
from pages import HOSTILE, Parsed
from replicates import SEED

import vlpipe
from vlpipe.summaries.experiment import page_of
from vlpipe.summaries.page import as_html

TOWN = one_town({"time": {"end": 2, "every": 0.02}}, rate=1, decay=0.5, transmission=0.25)


@pytest.fixture
def page(tmp_path):
    def made(**design):
        result = vlpipe.experiment({"base": TOWN} | design)
        given = {"vary": design.get("vary", {}), "scenarios": json.loads(result.scenarios)}
        return page_of("name", result, given, tmp_path, [])

    return made


def test_a_sweep(page):
    found = page(vary={"contact.transmission": [0, 0.25, 1]}, set={"contact.rate": 2})
    assert found.verdict == (
        "Over 3 points, the growth rate of the load runs from -1 (at contact.transmission = 0) to "
        "1 (at contact.transmission = 1). The load is found to die out at 2 of the 3 points."
    )
    assert "no endemic mean load for 1 point: the load grows without bound" in found.tables[0].note
    values = {row.key: row.value for row in found.settings}
    assert (values["set.contact.rate"], values["base: contact.decay"]) == ("2", "0.5")
    assert not {"base: contact.rate", "base: contact.transmission"} & values.keys()


def test_dates_stay_dates(page):
    measure = {
        "time.start": "2020-03-01",
        "interventions": [{"start": 0, "set": {"contact.transmission": 0}}],
    }
    found = page(
        base=TOWN.replace(
            measure | {"contact.transmission": 1, "time": {"start": "2020-03-01", "end": 4}}
        ),
        vary={"interventions[0].start": ["2020-03-02", "2020-03-03"]},
    )
    rows = {row[0]: row[1:] for row in found.tables[0].rows}
    assert rows["time of the peak"][:2] == ["2020-03-02", "interventions[0].start = 2020-03-02"]


def test_a_comparison(page):
    faster = TOWN.replace({"contact.rate": 2})
    found = page(compare={HOSTILE: faster, "same": TOWN})
    base, own = (2 * (1 - math.exp(-2 * rate)) / rate for rate in (0.25, 0.5))
    assert found.verdict == (
        f"The cumulative load is lowest in {HOSTILE}, at {own:.3g}, against {base:.3g} in base."
    )
    assert len(found.sentences) == 1
    assert not {"script", "b"} & {tag for tag, _ in Parsed(as_html(found)).tags}
    assert page(base=faster, compare={"slow": TOWN}).verdict.startswith("No scenario has a lower")


@pytest.mark.parametrize(("runs", "sure"), [(1, False), (6, True)])
def test_only_several_runs_make_a_difference_sure(page, runs, sure):
    few = {"particles": {"count": 500, "replicates": runs, "seed": SEED}, "time.every": 0.5}
    found = page(compare={"fast": TOWN.replace({"contact.rate": 3})}, solver="particles", set=few)
    assert found.verdict.startswith("The cumulative load is lowest in fast")
    assert found.verdict.endswith("Chance could explain that difference.") != sure
    assert any("±" in row[2] for row in found.tables[0].rows) == sure


def test_sobol_indices_and_equal_costs(page):
    ranges = {"contact.transmission": {"from": 0, "to": 1}, "mobility.rate": {"from": 1, "to": 2}}
    [said] = page(design="sobol", samples=4, vary=ranges, set={"time.every": 1}).sentences
    assert said.index("contact.transmission") < said.index("mobility.rate 0.00")

    tested = {"quarantine": {"test_rate": 1, "isolate": 0, "release": 1, "decay": 0}}
    equal = {"outcome": "tests", "along": "quarantine.test_rate", "values": [3, 99]}
    vary = {"quarantine.test_rate": [1, 2], "contact.rate": [1, 2]}
    met, unmet = page(set=tested | {"time.every": 1}, vary=vary, equal=equal).sentences
    assert met.endswith("is -0.5, at contact.rate = 2, quarantine.test_rate = 1.5.")
    assert "held at 99, no point has a value" in unmet


@pytest.mark.filterwarnings("ignore:.*points failed")
def test_failures_are_warnings(page):
    huge = {"contact.transmission": 1, "initial[0].value": 1e270}
    found = page(set=huge, vary={"contact.rate": [1, 100]})
    assert found.warnings[0].startswith("1 of 2 points failed")
    assert page(set=huge, vary={"contact.rate": [100, 200]}).verdict == "Every run failed."
