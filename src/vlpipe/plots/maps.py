"""Maps, from the network's own outlines or points. Nothing is downloaded."""

import math
from pathlib import Path

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.cm import ScalarMappable
from matplotlib.collections import Collection, PolyCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from PIL import Image

from vlpipe.common.numbers import Floats, Ints
from vlpipe.plots.arrival import (
    by_chance,
    coarseness,
    criterion,
    mark_seeds,
    times_of,
    why_none,
)
from vlpipe.plots.calendar import in_dates
from vlpipe.plots.fonts import with_fonts
from vlpipe.plots.names import Names
from vlpipe.plots.overview import LOAD_COLOURS, load_scale
from vlpipe.plots.runs import Run
from vlpipe.plots.style import legend_below, node_label, say
from vlpipe.results.arrival import seeded
from vlpipe.results.files import atomically
from vlpipe.scenario.graph import Nodes

_MOST_FRAMES, _MOST_NAMED = 60, 20
_NOBODY = "0.8"


def unwrapped(points: Floats, nodes: Nodes) -> Floats:
    """With longitudes that do not jump at the date line. Projected coordinates stay as they are."""
    if not nodes.in_degrees:
        return points
    east = np.sort((nodes.position[nodes.placed, 0] + 180) % 360 - 180)
    gaps = np.diff(east, append=east[0] + 360)
    # The map is cut at the widest gap between nodes, unless the date line does nearly as well.
    k = gaps.argmax() if gaps.max() > 1.5 * gaps[-1] else -1
    edge = east[k] + gaps[k] / 2 - 360
    return np.stack([(points[:, 0] - edge) % 360 + edge, points[:, 1]], axis=1)


def aspect(nodes: Nodes) -> float:
    """How much longer a degree of latitude is than one of longitude."""
    middle = np.nanmedian(nodes.position[:, 1]) if nodes.in_degrees else 0
    return 1 / max(math.cos(math.radians(middle)), 0.1)


def panel_size(nodes: Nodes, area: float) -> tuple[float, float]:
    """Width and height in inches, in about the country's proportions."""
    width, height = np.ptp(unwrapped(nodes.position[nodes.placed], nodes), axis=0) + 1e-9
    tall = math.sqrt(np.clip(height * aspect(nodes) / width, 0.45, 1.6))
    return math.sqrt(area) / tall, math.sqrt(area) * tall


def dot_sizes(nodes: Nodes) -> Floats:
    typical = np.clip(9000 / len(nodes.ids), 2, 120)
    return typical * np.sqrt(nodes.population / nodes.population.mean()).clip(0.4, 5)


def outlines(nodes: Nodes) -> tuple[list[Floats], np.ndarray]:
    """The rings, each with its node. Large ones come first, so that enclaves show."""
    owners = np.array([i for i, rings in nodes.outlines.items() for _ in rings], int)
    rings = [ring for rings in nodes.outlines.values() for ring in rings]
    # Each ring moves whole, or one on the map's edge would be drawn right across it.
    middles = np.array([ring.mean(axis=0) for ring in rings]).reshape(-1, 2)
    shifts = unwrapped(middles, nodes) - middles
    order = np.argsort([-np.ptp(ring, axis=0).prod() for ring in rings], kind="stable").astype(int)
    return [rings[k] + shifts[k] for k in order], owners[order]


class Map:
    """Outlines, or else dots that grow with the population. If there are few, they are named."""

    def __init__(self, axes: Axes, nodes: Nodes, scale: ScalarMappable) -> None:
        self.scale, (rings, owners) = scale, outlines(nodes)
        shapes = PolyCollection(rings, edgecolors="0.55", linewidths=0.2)
        axes.add_collection(shapes)
        dotted = np.setdiff1d(np.flatnonzero(nodes.placed), owners)
        dotted = dotted[np.argsort(-nodes.population[dotted], kind="stable")]
        east, north = unwrapped(nodes.position[dotted], nodes).T
        edge = 0.2 if dotted.size < 1000 else 0.05
        dots = axes.scatter(
            east, north, dot_sizes(nodes)[dotted], edgecolors="0.55", linewidths=edge
        )
        self.layers: list[tuple[Collection, np.ndarray]] = [(shapes, owners), (dots, dotted)]
        if len(nodes.ids) <= _MOST_NAMED:
            _name(axes, nodes, dotted)
        axes.autoscale_view()
        axes.set_aspect(aspect(nodes), "box" if rings else "datalim")
        if rings:
            axes.set_axis_off()
        else:  # bare dots do not show where one panel ends
            axes.set(xticks=[], yticks=[], xmargin=0.1, ymargin=0.1)
            axes.spines[:].set(color="0.75", linewidth=0.6)

    def paint(self, values: Floats) -> None:
        colours = self.scale.to_rgba(np.ma.masked_invalid(values))
        for layer, owners in self.layers:
            layer.set_facecolor(colours[owners])


def _name(axes: Axes, nodes: Nodes, dotted: Ints) -> None:
    named = np.flatnonzero(nodes.placed)
    named = named[np.argsort(-nodes.population[named], kind="stable")]
    radii = np.where(np.isin(named, dotted), np.sqrt(dot_sizes(nodes)[named]) / 2, 2)
    labels = [node_label(nodes, i) for i in named.tolist()]
    Names(axes, labels, unwrapped(nodes.position[named], nodes), radii)


def _scale(norm: Normalize, colours: str) -> ScalarMappable:
    return ScalarMappable(norm, colormaps[colours].with_extremes(bad=_NOBODY))


def _loads(run: Run, time: float, scale: ScalarMappable) -> Floats:
    return run.levels.sel(time=time).clip(scale.norm.vmin, scale.norm.vmax).values


def draw_maps(run: Run) -> Figure:
    """Mean loads, or with stages prevalences, at the times in outputs.snapshots."""
    nodes, times = run.scenario.graph.nodes, run.scenario.snapshot_times()
    (width, height), scale = panel_size(nodes, 11), _scale(load_scale(run), LOAD_COLOURS)
    columns = min(len(times), 2 if width > 1.4 * height or len(times) == 4 else 3)
    rows = math.ceil(len(times) / columns)
    figure = Figure(figsize=(columns * width + 1.2, rows * (height + 0.3)), layout="constrained")
    panels = [figure.add_subplot(rows, columns, k + 1) for k in range(len(times))]
    for axes, time in zip(panels, times, strict=True):
        Map(axes, nodes, scale).paint(_loads(run, time, scale))
        axes.set_title(run.scenario.when(time), fontsize=11)
    figure.colorbar(scale, ax=panels, label=run.measure + run.source, extend="min", shrink=0.6)
    say(panels[0], run.why_empty())
    return with_omissions(figure, nodes)


def draw_arrival_map(run: Run) -> Figure:
    """With several particle runs, their median time, and the chance beside it."""
    nodes, runs = run.scenario.graph.nodes, by_chance(run)
    times = times_of(run) if runs is None else runs.arrival_time.values
    label = "time of arrival" + ", median" * (runs is not None)
    label += " (grey: never)" * bool(np.isnan(times).any())
    layers = [(times, label, _scale(Normalize(0, np.nanmax(times, initial=0) or 1), "viridis"))]
    if runs is not None:
        chance = _scale(Normalize(0, 1), "Purples")
        layers.append((runs.arrival_chance.values, "share of the runs that get there", chance))
    width, height = panel_size(nodes, 30 if runs is None else 20)
    figure = Figure(figsize=(len(layers) * (width + 1.2), height + 0.8), layout="constrained")
    sown = np.isfinite(seeded(run.best)) & nodes.placed
    for k, (values, label, scale) in enumerate(layers):
        axes = figure.add_subplot(1, len(layers), k + 1)
        bar = figure.colorbar(scale, ax=axes, label=label, shrink=0.7)
        in_dates(bar.ax.yaxis, None if k else run.scenario.time.start)
        Map(axes, nodes, scale).paint(values)
        east, north = unwrapped(nodes.position[sown], nodes).T
        keys = mark_seeds(axes, east, north, "w")
    source = run.source if runs is None else f" ({run.replicates:,} particle runs)"
    figure.suptitle(f"when nodes {criterion(run)}{source}", fontsize=11, wrap=True)
    if np.isnan(times).all():
        say(figure.axes[0], why_none(run))
    notes = _omissions(nodes), "" if runs is None else coarseness(run)
    legend_below(figure, [], keys, "\n".join(filter(None, notes)))
    return figure


def animate(run: Run, path: str | Path) -> None:
    """A GIF of the maps."""
    scale, times = _scale(load_scale(run), LOAD_COLOURS), run.best.time.values
    nodes = run.scenario.graph.nodes
    width, height = panel_size(nodes, 30)
    figure = with_omissions(Figure((width + 1.2, height + 0.4), layout="constrained"), nodes)
    axes = figure.subplots()
    figure.colorbar(scale, ax=axes, label=run.measure + run.source, shrink=0.7)
    drawn = Map(axes, nodes, scale)
    canvas, frames = FigureCanvasAgg(with_fonts(figure)), []
    for time in times[np.unique(np.linspace(0, times.size - 1, _MOST_FRAMES).round().astype(int))]:
        drawn.paint(_loads(run, time, scale))
        axes.set_title(run.scenario.when(time))
        canvas.draw()
        figure.set_layout_engine("none")
        frames.append(Image.fromarray(np.array(canvas.buffer_rgba())).convert("RGB"))
    with atomically(path) as partial:
        frames[0].save(
            partial, "GIF", save_all=True, append_images=frames[1:], duration=150, loop=0
        )


def _omissions(nodes: Nodes) -> str:
    lacking = int(np.sum(~nodes.placed))
    return f"{lacking:,} nodes have no coordinates, and are not shown" * bool(lacking)


def with_omissions(figure: Figure, nodes: Nodes) -> Figure:
    if note := _omissions(nodes):
        figure.supxlabel(note, fontsize=9)
    return figure
