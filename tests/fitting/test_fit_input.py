"""How samples are read, and what is refused before any work."""

import json

import numpy as np
import pytest
from sampled import UNIFORM, lognormal, towns

import vlpipe
from vlpipe.cli import main
from vlpipe.fitting.problem import load_problem

NODES = [{"id": x, "population": 1000, "region": "East" if x < "C" else "West"} for x in "ABC"]
BASE = towns(network={"nodes": NODES}, time={"start": "2023-01-02", "end": 60})
ROWS = "date,plant,town,y\n2023-01-03,P,A,10\n2023-01-10,P,A,20\n2023-01-17,Q,B,40\n"
KEY = "contact.transmission"
STAGED = {"disease": "sir", "initial": [{"nodes": ["A"], "people": 5, "stage": "infectious"}]}
STAGED |= {"recovery": None, "contact": {"rate": 10, "scaling": "frequency"}}
CASES = {
    "data": {"measures": "infection"},
    "drift": None,
    "estimate": {"contact.rate": lognormal(9, 1)},
}


@pytest.fixture
def written(tmp_path):
    def write(rows=ROWS, base=None, data=None, plants="", **keys):
        own = {"file": "rows.csv", "time": "date", "value": "y", "site": "plant", "node": "town"}
        fit = {"base": "base.yaml", "data": own | (data or {}), "drift": {}} | keys
        scenario = {k: x for k, x in (BASE | (base or {})).items() if x is not None}
        texts = {
            "rows.csv": rows,
            "plants.csv": plants,
            "base.yaml": json.dumps(scenario),
            "fit.yaml": json.dumps(fit),
        }
        for name, text in texts.items():
            (tmp_path / name).write_text(text, "utf-8")
        return tmp_path / "fit.yaml"

    return write


def test_a_changes_paths_start_from_the_working_folder_and_null_removes(written, monkeypatch):
    base = {"network": {"nodes": {"file": "plants.csv"}}}
    keys = {"forecast": 2, "set": {"network.nodes.file": "towns.csv"}}
    fit = written(base=base, plants="id,population\nA,100\nB,100\n", **keys)
    (fit.parent / "towns.csv").write_text("id,population\nA,700\nB,300\n")
    (fit.parent / "here").mkdir()
    (fit.parent / "here/rows.csv").write_text(ROWS.replace(",40", ",50"))
    monkeypatch.chdir(fit.parent / "here")
    problem = load_problem(fit, {"data.file": "rows.csv", "forecast": None})
    assert (problem.samples.value.max(), problem.fit.forecast) == (50, 4)
    assert problem.scenario.graph.nodes.population.tolist() == [700, 300]


def one_a_day(*cells, extra=""):
    rows = [f"2023-01-{k + 3:02},P,A,{cell}" for k, cell in enumerate(cells)]
    return "\n".join([f"date,plant,town,y{extra}", *rows, ""])


def test_each_kind_of_non_detect_is_censored_at_its_own_limit(written, capsys):
    path = written(
        one_a_day(12, 3, 0, "<8", "< 2.5", "ND", "<LOD", "NA", "", 5),
        data={"limit": 5, "blank": "drop"},
    )
    samples = load_problem(path).samples
    assert samples.censored.tolist() == [False, *[True] * 6, False]
    np.testing.assert_allclose(np.exp(samples.logs), [12, 5, 5, 8, 2.5, 5, 5, 5])
    assert main(["check", str(path)]) == 0
    said = capsys.readouterr().out
    assert "2 of 10 rows have no value ('NA', ''), and are left out" in said
    assert "8 samples of 1 site are used, of which 6 are censored" in said


def test_many_blanks_warn_unless_the_file_says_what_they_are(written):
    with pytest.warns(vlpipe.ScenarioWarning, match="biases the fit upward"):
        assert len(load_problem(written(one_a_day(9, "NA", 7))).samples) == 2
    samples = load_problem(written(one_a_day(9, "NA", 7), data={"blank": "zero"})).samples
    assert samples.with_limits(9).limit[1] == 7
    assert samples.with_limits(1).limit[1] == 9


@pytest.mark.parametrize(
    ("limit", "cells"),
    [
        ("lab", ["4,5", "4,3", "9,10"]),
        ({"column": "lab", "values": {"x": 5, "y": 3}, "default": 10}, ["4,x", "4,y", "9,z"]),
    ],
)
def test_limits_by_row(written, limit, cells):
    samples = load_problem(written(one_a_day(*cells, extra=",lab"), data={"limit": limit})).samples
    np.testing.assert_allclose(np.exp(samples.logs), [5, 4, 10])


def test_a_site_serves_a_node_several_or_a_region(written):
    rows = 'date,plant,town,y\n2023-01-03,P,C,1\n2023-01-03,Q,"A, C",2\n2023-01-04,R,East,3\n'
    served = [[0, 0, 1], [1, 0, 1], [1, 1, 0]]
    assert load_problem(written(rows)).samples.serves.toarray().tolist() == served
    plants = "code,serves\nR,East\nQ,A\nP,C\nQ,C\nunsampled,nowhere\n"
    data = {"node": None, "sites": {"file": "plants.csv", "id": "code", "node": "serves"}}
    assert (
        load_problem(written(rows, data=data, plants=plants)).samples.serves.toarray().tolist()
        == served
    )


def test_weeks_and_periods(written):
    weeks, days = "date,plant,town,y\n2023-W01,P,A,3\n2023-W03,P,A,8\n", ROWS.replace("Q,B", "P,A")
    loads = load_problem(written(weeks))
    assert (loads.samples.end.tolist(), loads.until) == ([3, 17], 20)
    counts = load_problem(written(weeks, STAGED, **CASES)).samples
    assert (counts.begin.tolist(), counts.end.tolist()) == ([0, 14], [7, 21])
    sundays = weeks.replace("W01", "01-08").replace("W03", "01-22")
    same = load_problem(
        written(sundays, STAGED, **CASES | {"data": {"measures": "infection", "period": 7}})
    ).samples
    assert (same.begin.tolist(), same.end.tolist(), same.day.tolist()) == (
        [0, 14],
        [7, 21],
        counts.day.tolist(),
    )
    counts = load_problem(written(days, STAGED, **CASES))
    assert (counts.samples.begin.tolist(), counts.samples.end.tolist()) == ([2, 9], [9, 16])
    assert "left out 1 sample whose period began before" in " ".join(counts.readings[0].notes)


def test_counts_after_a_weekend(written):
    rows = one_a_day(5, 4, 6, 5) + "2023-01-09,P,A,14\n"
    with pytest.warns(vlpipe.ScenarioWarning, match="from line 6 on.*`period: gaps`"):
        load_problem(written(rows, STAGED, **CASES))
    counts = load_problem(
        written(rows, STAGED, **CASES | {"data": {"measures": "infection", "period": "gaps"}})
    ).samples
    assert (counts.end - counts.begin).tolist() == [1, 1, 1, 1, 3]


def test_what_looks_like_something_else_is_said(written):
    days = [f"2023-01-{k:02},P,A,{k}.5,{virus}" for k in range(3, 12) for virus in ("flu", "RSV")]
    with pytest.warns(vlpipe.ScenarioWarning, match="differ in column 'virus'"):
        load_problem(written("\n".join(["date,plant,town,y,virus", *days])))
    with pytest.warns(vlpipe.ScenarioWarning, match="sounds like a logarithm"):
        load_problem(written(ROWS.replace(",y", ",log10_copies"), data={"value": "log10_copies"}))
    loaded = {"transitions.infection.load": 1}
    with pytest.warns(vlpipe.ScenarioWarning, match="If they count cases"):
        load_problem(written(ROWS, STAGED, **CASES | {"data": {}, "set": loaded}))


def test_dates_in_a_prior_and_with_an_offset(written):
    prior = {"prior": "uniform", "low": "2023-01-05", "high": "2023-01-12"}
    keys = estimate("interventions[0].start", prior) | {
        "set": {"interventions": [{"start": 5, "scale": {KEY: 0.5}}]}
    }
    problem = load_problem(written(ROWS.replace("-03,", "-03T00:30:00+01:00,"), **keys))
    assert problem.priors["interventions[0].start"].ends() == pytest.approx([3, 10])
    assert problem.samples.day[0] == 1


def test_since_and_until_hold_their_own_days(written):
    problem = load_problem(written(one_a_day(1, 2, 3, 4), since="2023-01-04", until="2023-01-05"))
    assert problem.samples.value.tolist() == [2, 3]


def estimate(key, prior):
    return {"drift": None, "estimate": {key: prior}}


SITES = {"data": {"node": None, "sites": {"file": "plants.csv", "node": "town"}}}
REFUSALS = {
    "no sample is usable": {"rows": one_a_day(0, "<5")},
    "has no values, so no sample": {"rows": one_a_day("NA", "NA")},
    "unknown sites 'Q'.*unknown: drop": SITES | {"plants": "plant,town\nP,A\n"},
    "unknown nodes 'Z'": {"rows": ROWS.replace(",B,", ",Z,")},
    "serves 'A' above and 'B' here": {"rows": ROWS.replace("Q", "P")},
    "line 3.*negative": {"rows": ROWS.replace("20\n", "-20\n")},
    "before the scenario's start.*since": {"rows": ROWS.replace("2023-01-03", "2022-12-03")},
    "after the scenario's end.*until": {"rows": ROWS.replace("2023-01-17", "2023-08-17")},
    "until: 2024-01-01 lies after": {"until": "2024-01-01"},
    "no week of data after": {"backtest": {"from": "2023-01-15"}},
    "no usable sample lies before": {"backtest": {"from": "2023-01-02"}},
    "unknown key 'forcast'. Did you mean": {"forcast": 2},
    "give either `estimate`": {"drift": None},
    "chains, draws.*are for `estimate`": {"draws": 100},
    "estimate.contact.transmision.*Did you mean": estimate("contact.transmision", UNIFORM),
    r"estimate.interventions\[0\]": estimate("interventions[0].start", UNIFORM),
    "reaches 2, which is out of range": estimate(KEY, UNIFORM | {"high": 2}),
    "reaches -0.0645": estimate(KEY, {"prior": "normal", "mean": 0.1, "sigma": 0.1}),
    "takes exactly these parameters: median": estimate(KEY, {"prior": "lognormal", "mean": 1}),
    "no part of the model": estimate("time.end", UNIFORM),
    "more than one number": estimate(KEY, UNIFORM) | {"set": {f"{KEY}.nodes.A": 0.1}},
    "no transition 'onset'": {"data": {"measures": "onset"}},
    "nobody in this scenario has a load": estimate("contact.rate", UNIFORM) | {"base": STAGED},
    "no count ends a week after": CASES
    | {
        "base": STAGED,
        "rows": ROWS.replace("Q,B", "P,A") + "2023-01-24,P,A,9\n",
        "backtest": {"from": "2023-01-12"},
    },
    "no whole number": CASES | {"base": STAGED, "rows": one_a_day(1, 2.5)},
    "counts have no limit": CASES | {"base": STAGED, "data": {"measures": "infection", "limit": 1}},
    "cannot take `stages`": {"base": STAGED},
    r"cannot take `interventions\[0\].trigger`": {
        "set": {"interventions": [{"trigger": {"above": 1}, "cordon": ["A"]}]}
    },
    "which changes contact.transmission": {
        "set": {"interventions": [{"start": 3, "set": {KEY: 0}}]}
    },
    r"importation `initial\[0\]`": {"set": {"initial[0].time": 3}},
    "cannot take a curve": {
        "set": {
            "quarantine": {
                "test_rate": 1,
                "release": 1,
                "decay": 0,
                "isolate": {"curve": "above", "max": 1, "limit": 1},
            }
        }
    },
    "a way for loads to fall": {"base": {"recovery": None}},
}


@pytest.mark.parametrize("message", REFUSALS)
def test_bad_input_is_refused_before_any_work(written, message, tmp_path):
    with pytest.raises(vlpipe.ScenarioError, match=f"fit.yaml: .*{message}"):
        vlpipe.fit(written(**REFUSALS[message]), tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_a_fit_never_writes_over_its_input(written, tmp_path):
    (tmp_path / "summary.csv").write_text(ROWS)
    with pytest.raises(vlpipe.ResultError, match="would write over it"):
        vlpipe.fit(written(data={"file": "summary.csv"}), tmp_path)
