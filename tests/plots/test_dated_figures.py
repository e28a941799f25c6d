"""Figures with dates on their axes, and by region."""

import json
import re
import shutil
from datetime import date, timedelta

import numpy as np
import pytest
import xarray as xr
from examples import ROOT
from matplotlib.figure import Figure
from towns import NODES, SIR, country, with_and_without_stages

import vlpipe
from vlpipe.experiments.collecting import collect
from vlpipe.experiments.plan import load_plan
from vlpipe.experiments.running import run_batch
from vlpipe.plots.calendar import in_dates
from vlpipe.plots.experiments import draw_experiment
from vlpipe.plots.runs import Run
from vlpipe.plots.standard import draw

START = date(2020, 12, 20)
TIME = {"start": str(START), "end": 20}


def dated_ticks(axis):
    """Those in view, each of which must be labelled with its own day."""
    low, high = sorted(axis.get_view_interval())
    labels = zip(axis.get_ticklocs(), axis.get_ticklabels(), strict=True)
    ticks = {x: label.get_text() for x, label in labels if low <= x <= high}
    assert 2 <= len(ticks) <= 7
    for x, text in ticks.items():
        day = START + timedelta(days=np.floor(x + 1e-6))
        assert text.partition("\n")[0] == f"{day.day} {day:%b}"
    return list(ticks.values())


@pytest.mark.parametrize("days", [0.5, 3, 20, 92, 400, 4000])
def test_ticks_name_their_days_and_each_year_once(days):
    axes = Figure().subplots(subplot_kw={"xlim": (0, days)})
    in_dates(axes.xaxis, str(START))
    years = re.findall(r"\d{4}", " ".join(dated_ticks(axes.xaxis)))
    assert list(map(int, years)) == sorted({(START + timedelta(x)).year for x in axes.get_xticks()})


@with_and_without_stages
def test_no_figure_counts_time_from_0(staged):
    nodes = [node | {"longitude": k, "latitude": k % 2} for k, node in enumerate(NODES)]
    scenario = country(staged, nodes=nodes, time=TIME, outputs={"arrival_above": 0.5})
    run = Run("towns", scenario, {"ode": vlpipe.solve(scenario, "ode")})
    for name in "timeseries", "arrival", "arrival_map", *["stages"] * staged:
        axes = [x for panel in draw(name, run).axes for x in (panel.xaxis, panel.yaxis)]
        assert not any(x.get_label_text().startswith("time") for x in axes)
        assert [dated_ticks(x) for x in axes if x.get_label_text().startswith("date")]
    assert draw("maps", run).axes[1].get_title() == "2020-12-24"


def test_an_experiments_dates_are_on_its_axes(tmp_path):
    base = country(True, time=TIME, interventions=[{"start": 1, "scale": {"contact.rate": 0}}])
    (tmp_path / "base.yaml").write_text(base.to_json())
    days = ["2020-12-21", "2020-12-23", "2021-01-08"]
    sweep = {"base": "base.yaml", "vary": {"interventions[0].start": days}}
    (tmp_path / "sweep.yaml").write_text(json.dumps(sweep))
    plan = load_plan(tmp_path / "sweep.yaml")
    batches = [run_batch(batch.runs, "ode") for batch in plan.batches.values()]
    axes = dict(draw_experiment(collect(plan.to_json(), batches)))["peak_time"].axes[0]
    assert axes.get_xscale() == "linear"
    assert dated_ticks(axes.xaxis) and dated_ticks(axes.yaxis)


def test_each_regions_people_are_drawn():
    seeds = [{"nodes": [x], "people": n, "stage": "I"} for x, n in (("North", 500), ("South", 40))]
    keys = {"initial": seeds, "contact": SIR["contact"] | {"rate": 0}, "solvers": ["ode"]}
    scenario = country(True, time=TIME, **keys)
    run = Run("towns", scenario, {"ode": vlpipe.by_region(vlpipe.solve(scenario, "ode"))})
    figure = draw("regions", run)
    assert [text.get_text() for text in figure.legends[0].texts] == ["North", "South", "ODE"]
    for line, people in zip(figure.axes[0].lines, (500, 40), strict=True):
        np.testing.assert_allclose(line.get_ydata(), people * np.exp(-0.3 * np.arange(21)), 1e-6)


@pytest.mark.filterwarnings("error::UserWarning")
def test_the_manuals_question_is_the_shipped_one(tmp_path):
    shutil.copytree(ROOT / "config", tmp_path, dirs_exist_ok=True)
    page = (ROOT / "docs/real-questions.md").read_text()
    (tmp_path / "scenarios/mine.yaml").write_text(re.findall(r"```yaml\n(.*?)```", page, re.S)[0])
    mine, shipped = (
        vlpipe.load(tmp_path / f"scenarios/{x}.yaml") for x in ("mine", "country_spring")
    )
    assert mine.to_json() == shipped.to_json()
    result = vlpipe.by_region(vlpipe.solve(mine, "ode"))
    assert result.node_infected_people.isel(time=0).to_series().sum() == pytest.approx(20)
    # By residence, a region's people never change.
    xr.testing.assert_allclose(result.node_people.min("time"), result.node_people.max("time"))
