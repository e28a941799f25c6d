"""Figures show what a reader needs, name it, and say why they are empty."""

import json
import warnings
from itertools import pairwise

import numpy as np
import pytest
import xarray as xr
from examples import one_town, paper, ring, summary_case
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen
from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.text import Text
from replicates import SEED, few_particles

import vlpipe
from vlpipe.paper import figures
from vlpipe.plots import fonts
from vlpipe.plots.calendar import in_dates
from vlpipe.plots.experiments import draw_experiment
from vlpipe.plots.layouts import laid_out
from vlpipe.plots.network import draw_network
from vlpipe.plots.runs import Run
from vlpipe.plots.standard import draw, figure_of
from vlpipe.plots.switches import spans_by_node
from vlpipe.results.ensemble import combine

pytestmark = few_particles
STILL = {"rate": 0, "decay": 0, "transmission": 0}


def words(figure):
    return " ".join(" ".join(x.get_text().split()) for x in figure.findobj(Text))


def marks(axes, name):
    return [x for x in axes.collections if x.get_gid() == name]


def run_of(scenario, count):
    ensemble = combine(vlpipe.solve(scenario, "particles", k) for k in range(count))
    return Run("", scenario, {"ode": vlpipe.solve(scenario, "ode"), "ensemble": ensemble})


def test_a_large_network_shows_prevalence_and_quarantine_with_their_bands():
    quarantine = {"test_rate": 1, "isolate": 0.2, "release": 0, "decay": 0}
    changes = {"quarantine": quarantine, "time.end": 3, "particles": {"count": 2000, "seed": SEED}}
    panels = draw("timeseries", run_of(ring(8, changes), 3)).axes[:6:2]
    ups = [axes.get_ylabel().partition("\n")[0] for axes in panels]
    assert ups == ["mean load", "prevalence", "share in quarantine"]
    assert all(marks(axes, "spread") for axes in panels)
    np.testing.assert_allclose(panels[2].lines[1].get_ydata(), -np.expm1(-0.2 * np.arange(4)), 1e-6)


def test_arrival_has_the_seed_at_0_its_source_and_its_chance():
    run = run_of(summary_case("arrival-is-mean-field/scenario", {"time.end": 24}), 3)
    figure = draw("arrival", run)
    np.testing.assert_allclose(
        figure.axes[0].collections[0].get_offsets()[:, 0], [0, 22.6], 0, 0.05
    )
    assert all(x in words(figure) for x in ("(ODE)", "in 3 of 3 runs", "particles, median"))


def test_a_nodes_own_trigger_thickens_its_curve():
    changes = {"time.end": 40, "interventions[0].trigger.below": 0.0049}  # a reading is 0.005
    scenario = summary_case("cycle-growth-rate/scenario", changes)
    result = vlpipe.solve(scenario, "ode")
    (thick,) = marks(figure_of(result, "timeseries").axes[1], "triggered")
    assert [x[[0, -1], 0].tolist() for x in thick.get_segments()] == [[8, 26], [35, 40]]
    assert spans_by_node(combine([result])) == {0: [(8, 26), (35, 40)]}


def test_the_papers_decay_has_a_log_axis_and_its_panels_their_own_letters():
    scenario = paper("test3_constant", {"time.end": 60})
    runs = {"test3_constant": Run("", scenario, {"ode": vlpipe.solve(scenario, "ode")})}
    scales = [axes.get_yscale() for axes in figures.draw("test3_constant", runs).axes]
    assert scales == ["linear", "log"] * 3
    result = vlpipe.solve(paper("test1", {"time.end": 2, "particles.count": 100}), "particles")
    assert [x.get_title("left")[1] for x in figure_of(result, "distribution").axes] == [*"abcdef"]


@pytest.mark.parametrize(
    ("name", "changes", "why"),
    [
        ("timeseries", {"initial": []}, "`initial` seeds no infection"),
        ("distribution", {"initial": []}, "`initial` seeds no infection"),
        ("arrival", {"outputs.arrival_above": 5}, "no mean load gets above 2."),
        ("network", {}, "nobody travels"),
    ],
)
def test_a_figure_of_nothing_says_why(name, changes, why):
    scenario = one_town(changes | {"particles.count": 10, "outputs.snapshots": [0]}, **STILL)
    assert why in words(figure_of(vlpipe.solve(scenario, "particles"), name))


def test_an_experiment_that_failed_everywhere_says_so():
    recipe = json.dumps({"design": "grid", "vary": {"x": [1, 2]}})
    result = xr.Dataset(
        {"failure": ("x", ["the load overflowed"] * 2)}, attrs={"experiment": recipe}
    )
    assert "every point failed: the load overflowed" in words(
        dict(draw_experiment(result))["outcomes"]
    )


def test_a_network_has_its_outlines():
    graph = paper("country").graph
    shapes = draw_network(graph).axes[0].collections[0]
    assert len(shapes.get_paths()) == sum(map(len, graph.nodes.outlines.values()))


def test_nodes_without_coordinates_lie_as_their_links_do():
    """A lattice in any order, beside two lone nodes."""
    true = np.random.default_rng(SEED).permutation(np.argwhere(np.ones((12, 9))))
    apart = np.linalg.norm(true[:, None] - true, axis=2)
    ends = np.array(np.nonzero(np.triu(apart == 1)))
    spots = laid_out(110, ends, np.ones(ends.shape[1]))
    drawn = np.linalg.norm(spots[:108, None] - spots[:108], axis=2)
    assert np.corrcoef(drawn.ravel(), apart.ravel())[0, 1] > 0.95
    assert len(np.unique(spots.round(3), axis=0)) == 110


@pytest.mark.parametrize("days", [14, 35, 45, 70])
def test_dates_keep_apart_on_a_small_axis(days):
    axes = Figure((2.4, 1)).subplots(subplot_kw={"xlim": (0, days)})
    in_dates(axes.xaxis, "2020-03-08")
    boxes = [label.get_window_extent() for label in axes.get_xticklabels()]
    assert len(boxes) > 1 and all(a.x1 < b.x0 for a, b in pairwise(boxes))


@pytest.mark.parametrize("installed", [True, False])
def test_a_japanese_name_gets_a_font_or_a_warning(tmp_path, monkeypatch, installed):
    font, glyphs = FontBuilder(1000, isTTF=True), [".notdef", "east"]
    font.setupGlyphOrder(glyphs)
    font.setupCharacterMap({ord("東"): "east"})
    font.setupGlyf({name: TTGlyphPen(None).glyph() for name in glyphs})
    font.setupHorizontalMetrics(dict.fromkeys(glyphs, (1000, 0)))
    font.setupHorizontalHeader(ascent=800, descent=-200)
    font.setupNameTable({"familyName": "Eastern", "styleName": "Regular"})
    font.setupOS2()
    font.setupPost()
    font.save(path := str(tmp_path / "eastern.ttf"))
    monkeypatch.setattr(fonts, "_system_fonts", lambda: [path] * installed)
    monkeypatch.setattr(fonts, "_family_of", fonts._family_of.__wrapped__)
    monkeypatch.setattr(font_manager.fontManager, "ttflist", [*font_manager.fontManager.ttflist])
    result = vlpipe.solve(one_town({"network.nodes[0].name": "東"}, **STILL), "ode")
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        shown = [figure_of(result, name) for name in ("timeseries", "arrival")]
        for figure in shown * installed:
            figure.draw_without_rendering()  # which warns of any letter that it lacks
    assert ["letters of '東'," in str(x.message) for x in said] == [True] * 2 * (not installed)
    on_figure = words(shown[0])
    assert ("town 東" in on_figure, "U+6771" in on_figure) == (not installed,) * 2


def test_the_warning_of_a_missing_font_names_each_name_once(monkeypatch):
    monkeypatch.setattr(fonts, "_family_of", lambda letter: "" if letter < "\u3000" else None)
    figure = Figure()
    for text in "Forlì", "東京 都", "commuters, 大阪 and Forlì", "大阪 (no samples)":
        figure.text(0, 0, text)
    with pytest.warns(UserWarning, match="letters of '東京 都', '大阪', so") as said:
        fonts.with_fonts(fonts.with_fonts(figure))
    assert len(said) == 1


def test_names_on_a_map_of_dots_keep_apart_and_within_its_frame():
    spots = [(0, 50), (0.1, 50.02), (0.2, 49.98), (0.1, 49.9), (0.3, 50.1), (-3, 54), (3, 54)]
    nodes = [
        {"id": f"Greater Ashwick {k}", "population": 1, "longitude": x, "latitude": y}
        for k, (x, y) in enumerate(spots)
    ]
    changes = {"network.nodes": nodes, "initial": [], "outputs.snapshots": [0]}
    figure = figure_of(vlpipe.solve(one_town(changes, **STILL), "ode"), "maps")
    figure.draw_without_rendering()
    axes = figure.axes[0]
    boxes = [Text.get_window_extent(x) for x in axes.texts if "Ashwick" in x.get_text()]
    assert [box.count_overlaps(boxes) for box in boxes] == [1] * len(spots)
    assert not any(box.count_contains(axes.transData.transform(spots)) for box in boxes)
    assert all(axes.bbox.count_contains(box.corners()) == 4 for box in boxes)
    assert axes.axison
