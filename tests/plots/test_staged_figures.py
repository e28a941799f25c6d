"""Figures of scenarios with stages show the right numbers, and say what they are."""

import json

import numpy as np
import pytest
import xarray as xr
from examples import paper
from scipy.stats import t as student

import vlpipe
from vlpipe.experiments.schema import OUTCOMES
from vlpipe.pipeline.study import Study
from vlpipe.plots.experiments import draw_experiment
from vlpipe.plots.runs import Run
from vlpipe.plots.standard import draw
from vlpipe.results.ensemble import combine
from vlpipe.results.files import write
from vlpipe.scenario import parse

ILL = r"$\ill$"


def towns(sizes, solver="ode", **keys):
    """Nobody travels or infects, and a share 1 / (k + 2) of town k recovers at the rate 0.5."""
    nodes = [
        {"id": f"n{k}", "population": size, "longitude": k, "latitude": k % 2}
        for k, size in enumerate(sizes)
    ]
    seeds = [{"nodes": [f"n{k}"], "fraction": 1 / (k + 2), "stage": ILL} for k in range(len(sizes))]
    data = {
        "network": {"nodes": nodes},
        "initial": seeds,
        "contact": {"rate": 0, "scaling": "frequency"},
        "stages": {"well": {}, ILL: {"infected": True}, "immune": {}},
        "transitions": {
            "infection": {"from": "well", "to": ILL, "meets": [ILL]},
            "recovery": {"from": ILL, "to": "immune", "rate": 0.5},
        },
        "time": {"end": 4},
    }
    scenario = parse(data | keys)
    return Run("towns", scenario, {solver: vlpipe.solve(scenario, solver)})


def imported(sizes, **keys):
    """Those who are well fall ill at the rate 0.1, half of them into quarantine, for good."""
    ways = {
        "infection": {"from": "well", "to": ILL, "meets": [ILL]},
        "import": {"from": "well", "to": ILL, "rate": 0.1, "isolates": 0.5},
    }
    quarantine = {"test_rate": 0, "isolate": 0, "release": 0, "decay": 0}
    stages = {"well": {}, ILL: {}}
    return towns(sizes, stages=stages, transitions=ways, quarantine=quarantine, **keys)


def legend(figure):
    return [text.get_text() for text in figure.legends[0].texts]


def test_each_stage_has_its_share_of_the_whole_population_and_its_name_as_text():
    figure = draw("stages", towns([1, 3]))
    ill = 0.375 * np.exp(-0.5 * np.arange(5))
    for axes, shares in zip(figure.axes, (0.625, ill, 0.375 - ill), strict=True):
        np.testing.assert_allclose(axes.lines[0].get_ydata(), shares, atol=1e-8)
    assert [x.get_title("left") for x in figure.axes] == ["well", r"\$\ill\$ (infected)", "immune"]
    figure.draw_without_rendering()


def test_nodes_curves_are_per_head_of_their_own_people_and_incidence_lies_between_outputs():
    panels = draw("timeseries", imported([1, 3])).axes
    assert len(panels) == 6
    fallen = 1 - np.exp(-0.1 * np.arange(5))
    for column, line, well in (0, 0, 0.625), (1, 0, 1 / 2), (1, 1, 2 / 3):
        prevalence, incidence, held = (axes.lines[line] for axes in panels[column::2])
        np.testing.assert_allclose(prevalence.get_ydata(), 1 - well + well * fallen)
        np.testing.assert_allclose(incidence.get_xdata(), [0.5, 1.5, 2.5, 3.5])
        np.testing.assert_allclose(incidence.get_ydata(), well * np.diff(fallen))
        np.testing.assert_allclose(held.get_ydata(), well * fallen / 2)


def test_a_large_network_shows_the_nodes_with_most_cases_and_every_prevalence():
    run = towns([1, *range(10, 90, 10)])
    figure = draw("timeseries", run)
    assert legend(figure) == [*(f"n{k}" for k in range(2, 9)), "ODE"]
    *panels, heat, bar = figure.axes
    assert len(panels) == 4  # nobody has a load, and nobody is in quarantine
    np.testing.assert_allclose(heat.collections[0].get_array()[:, 0], 1 / np.arange(2, 11))
    assert bar.get_ylabel() == "prevalence"
    maps = draw("maps", run)
    assert maps.axes[-1].get_ylabel() == "prevalence (ODE)"
    assert len(np.unique(maps.axes[0].collections[1].get_facecolor(), axis=0)) == 9


def test_arrival_is_when_the_prevalence_passes_its_level():
    run = imported([1, 3], outputs={"arrival_above": 0.52}, time={"end": 4, "every": 0.05})
    axes = draw("arrival", run).axes[0]
    times = 10 * np.log(np.array([1 / 2, 2 / 3]) / 0.48)
    np.testing.assert_allclose(axes.collections[0].get_offsets()[:, 0], times, 1e-3)
    assert axes.get_title("left") == "2 of 2 nodes pass a prevalence of 0.52 (ODE)"
    assert draw("arrival_map", run).axes[1].get_ylim()[1] == pytest.approx(times[1], 1e-3)


def test_the_whole_populations_band_comes_from_each_replicates_total(tmp_path):
    run = towns([1, 1])
    (folder := tmp_path / "towns" / "particles").mkdir(parents=True)
    replicates = []
    for k, shifts in enumerate([(0.03, -0.01), (-0.03, 0.01), (0, 0)]):
        prevalence = run.best.node_prevalence + xr.DataArray(list(shifts), dims="node")
        replicates.append(run.best.assign(node_prevalence=prevalence).assign_attrs(replicate=k))
        write(replicates[-1], folder / f"{k}.nc")
    write(combine(replicates), folder.parent / "ensemble.nc")
    figure = draw("timeseries", Run.read("towns", run.scenario, tmp_path.rglob("*.nc")))
    spread, interval = figure.axes[0].collections[:2]
    band = spread.get_paths()[0].vertices
    start = band[band[:, 0] == 0, 1]
    np.testing.assert_allclose([start.min(), start.max()], 5 / 12 + np.array([-0.009, 0.009]))
    reach = student.ppf(0.975, 2) * 0.01 / np.sqrt(3)
    np.testing.assert_allclose(interval.get_segments()[0][:, 1], [5 / 12 - reach, 5 / 12 + reach])
    assert figure.axes[0].lines[0].get_marker() == "o"
    named = {"particles, mean of 3 runs", "95% interval of that mean", "middle 90% of the runs"}
    assert named <= set(legend(figure))


def test_loads_are_shares_of_their_own_stage():
    seeds = [
        {"nodes": ["n0"], "fraction": fraction, "stage": ILL, "law": "point", "value": value}
        for fraction, value in ((0.1, 0.5), (0.06, 20), (0.04, 0))
    ]
    outputs = {"bins": {"low": 0.1, "high": 100, "per_decade": 1}, "snapshots": [0]}
    figure = draw("distribution", towns([1], "kinetic", initial=seeds, outputs=outputs))
    ill, immune = figure.axes
    np.testing.assert_allclose(ill.lines[0].get_xydata(), [[10**-0.5, 0.5], [10**1.5, 0.3]])
    assert ill.get_title("left").endswith("up to 20% are under 0.1")
    assert "no load" in immune.texts[0].get_text()


def test_a_scenario_gets_only_the_figures_that_have_something_to_show():
    common = {"network", "timeseries", "arrival"}
    extras = {"test1": {"distribution"}, "sir": {"stages"}}
    for name, more in (extras | {"viral_course": {"stages", "distribution"}}).items():
        study = Study(paper(name))
        assert set(study.figures) == common | more
    assert study.shown_in("stages") == ["kinetic", "ensemble"]


def figures_of(numbers, coords, **experiment):
    """Every run has died out by its end, as an outbreak does."""
    dims = list(coords)[: np.ndim(numbers)] if "samples" not in experiment else ["point"]
    number = xr.DataArray(np.array(numbers, float), dims=dims)
    data = {"reproduction_number": number, "growth_rate": -xr.ones_like(number)}
    data |= {"attack_rate": xr.ones_like(number) / 2}
    data = {name: values.assign_attrs(long_name=OUTCOMES[name]) for name, values in data.items()}
    recipe = json.dumps({"design": "grid", "vary": dict.fromkeys(coords)} | experiment)
    result = xr.Dataset(data | {"eradicated": xr.ones_like(number)}, coords, {"experiment": recipe})
    return dict(draw_experiment(result))


def test_a_sweeps_boundary_is_where_the_reproduction_number_is_one():
    figures = figures_of([0.5, 2.5, np.inf, np.nan], {"x": [1, 2, 3, 4]})
    (boundary,) = figures["attack_rate"].axes[0].lines[1:]
    assert boundary.get_xdata()[0] == 1.25
    assert legend(figures["attack_rate"]) == ["reproduction number = 1"]
    assert figures["growth_rate"].get_suptitle() == "growth rate of the infection"
    assert figures["growth_rate"].axes[0].lines[1].get_ydata()[0] == 0
    assert "1 infinite and 1 missing of 4" in figures["reproduction_number"].get_suptitle()

    figures = figures_of([[0.5, 0], [2.5, 2], [np.inf, 4]], {"x": [1, 2, 3], "y": [1, 2]})
    contour = figures["attack_rate"].axes[1].collections[-1].get_paths()[0].vertices
    assert sorted(contour.tolist()) == [[1.25, 1], [1.5, 2]]
    assert figures["reproduction_number"].axes[2].get_ylabel().endswith("(grey: infinite)")


def test_a_sample_is_parted_by_the_reproduction_number():
    points = {"x": ("point", [1, 2, 3, 4])}
    figure = figures_of([0.5, 2, np.inf, np.nan], points, design="sobol", samples=4)["attack_rate"]
    groups = [dots.get_offsets()[:, 0].tolist() for dots in figure.axes[0].collections]
    assert groups == [[1], [2, 3], [4]]
    assert legend(figure) == ["reproduction number up to 1", "above 1", "not known"]


def test_a_comparison_writes_its_values_and_says_why_one_is_missing():
    coords = {"scenario": list("abcde"), "time": [0]}
    data = {
        "reproduction_number": ("scenario", [4, np.inf, np.nan, 0.1, 0.0125]),
        "reproduction_number_reason": ("scenario", ["", "", "it is $costly. Wait.", "", ""]),
        "mean_load": (list(coords), np.ones((5, 1))),
    }
    result = xr.Dataset(data, coords, {"experiment": json.dumps({"compare": []})})
    (axes,) = dict(draw_experiment(result))["outcomes"].axes
    texts = [x.get_text().replace("\N{MULTIPLICATION SIGN}", "x") for x in axes.texts]
    assert texts == ["4", "infinite", r"none: it is \$costly", "0.1 (x0.025)", "0.0125 (x0.0031)"]
    assert axes.get_xscale() == "log"
