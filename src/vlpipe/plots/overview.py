"""A network with too many nodes for a line each: its total, its worst nodes, and a heat map."""

from functools import partial

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from vlpipe.common.numbers import Floats
from vlpipe.plots.runs import Run
from vlpipe.plots.style import colour
from vlpipe.results.layout import arrival_times, overall

LOAD_COLOURS = "magma_r"
_MANY = 200
_NAMED = 30  # nodes, up to which an axis names each


def load_scale(run: Run) -> LogNorm:
    """From the level of arrival to the highest in any node, so that all figures agree."""
    loads = run.levels.values
    top = float(loads[np.isfinite(loads)].max(initial=0)) or 1.0
    return LogNorm(min(run.scenario.outputs.arrival_above, top / 100), top, clip=True)


def draw_overview(run: Run) -> Figure:
    figure = Figure(figsize=(10, 8), layout="constrained")
    panels = figure.subplot_mosaic("ab;cc", height_ratios=(1, 1.3))
    shown = run.worst_nodes()
    run.plot(panels["a"], "mean_load", _whole, "0.2")
    for k, node in enumerate(shown):
        pick = partial(xr.Dataset.isel, node=node)
        run.plot(panels["b"], "node_mean_load", pick, colour(k))
    run.over_time(panels["a"], "(a) the whole population", "mean load")
    title = f"(b) the {len(shown)} worst of {run.best.node.size:,} nodes"
    run.over_time(panels["b"], title, "mean load")
    heat_map(panels["c"], run, "c")
    for name, axes in panels.items():
        run.mark_interventions(axes)
        if name != "c":
            axes.set_ylim(bottom=0)
    keys = [*run.node_keys(shown), *run.method_keys()]
    figure.legend(handles=keys, loc="outside lower center", ncols=4, frameon=False, fontsize=9)
    return figure


def _whole(data: xr.Dataset) -> xr.Dataset:
    return xr.Dataset({"mean_load": overall(data, "mean_load")})


def arrivals(run: Run) -> Floats:
    """When each node's mean load, or with stages its prevalence, passes outputs.arrival_above."""
    watched = run.levels.to_dataset(name="node_mean_load")
    return arrival_times(watched, run.scenario.outputs.arrival_above)


def _arrivals(run: Run) -> tuple[Floats, np.ndarray]:
    times = arrivals(run)
    peaks = run.levels.fillna(0).max("time").values
    return times, np.lexsort([-peaks, times])


def heat_map(axes: Axes, run: Run, letter: str) -> None:
    _, order = _arrivals(run)
    scale, ranks = load_scale(run), np.arange(1, order.size + 1)
    loads = run.levels.clip(scale.vmin, scale.vmax).values[:, order].T
    mesh = axes.pcolormesh(
        run.best.time, ranks, loads, norm=scale, cmap=LOAD_COLOURS, rasterized=True
    )
    axes.figure.colorbar(mesh, ax=axes, label=run.measure, extend="min", pad=0.01)
    axes.invert_yaxis()
    if order.size > _MANY:
        axes.set(
            yscale="log", ylim=(order.size + 0.5, 0.5)
        )  # or the first few would be too thin to see
    if order.size <= _NAMED:
        axes.set_yticks(ranks, [run.label(i) for i in order], fontsize=8)
    run.over_time(axes, f"({letter}) every node{run.source}", "nodes, in order of arrival")


def draw_arrival(run: Run) -> Figure:
    """When each node first passes outputs.arrival_above."""
    times, order = _arrivals(run)
    people, end = run.best.node_density.values[0], run.scenario.time.end
    reached = np.isfinite(times)
    figure = Figure(
        figsize=(7, 4 if times.size > _NAMED else 1.8 + 0.2 * times.size), layout="constrained"
    )
    axes = figure.subplots()
    if times.size <= _NAMED:
        tints = [colour(i) if times.size == len(run.worst_nodes()) else "0.3" for i in order]
        axes.scatter(times[order], range(times.size), c=tints, clip_on=False, zorder=3)
        labels = [run.label(i) + " (never)" * (not reached[i]) for i in order]
        axes.set_yticks(range(times.size), labels)
        axes.set_ylim(times.size - 0.5, -0.5)
        axes.grid(axis="y", color="0.9")
    else:
        steps = [0, *times[order[: reached.sum()]], end]
        for weight, label in (np.ones(times.size), "nodes"), (people, "their people"):
            share = np.cumsum([0, *(weight * reached)[order[: reached.sum()]], 0]) / weight.sum()
            axes.step(
                steps,
                share,
                where="post",
                label=label,
                c="0.2",
                ls="-" if label == "nodes" else "--",
            )
        figure.legend(loc="outside lower center", ncols=2, frameon=False)
    run.mark_interventions(axes)
    axes.set_xlim(
        0, min(1.1 * np.nanmax(times, initial=0), end) if reached.all() and times.any() else end
    )
    level = run.scenario.outputs.arrival_above
    title = (
        f"{reached.sum():,} of {times.size:,} nodes pass a {run.measure} of {level:g}{run.source}"
    )
    run.over_time(axes, title, "share reached" * (times.size > _NAMED), "time of arrival")
    return figure
