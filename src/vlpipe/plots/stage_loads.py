"""Distributions of loads within each stage: the kinetic solver as lines, particles as markers."""

import math

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from xarray import Dataset

from vlpipe.common.numbers import Floats, ratio
from vlpipe.plots.runs import Run
from vlpipe.plots.style import finish, say, stage_label
from vlpipe.solvers.core.registry import registry

_LOWEST = 1e-4  # of a stage's people
_EMPTY = 1e-9  # of the population: the loads of fewer are the solver's noise


def draw_stage_loads(run: Run) -> Figure:
    """A panel for each stage that ever has a load, and a colour for each snapshot."""
    run = run._replace(
        results={k: data for k, data in run.results.items() if "stage_distribution" in data}
    )
    loaded = (run.best.stage_mean_load > 0).any(["time", "node"])
    stages = np.flatnonzero(loaded).tolist() or [0]
    times = run.scenario.snapshot_times()
    tints = colormaps["viridis"](np.linspace(0, 0.9, len(times)))
    columns = 2 if len(stages) == 4 else min(len(stages), 3)
    rows = math.ceil(len(stages) / columns)
    figure = Figure(figsize=(max(1 + 3.3 * columns, 7.5), 1 + 2.9 * rows), layout="constrained")
    first = None
    for k, stage in enumerate(stages):
        axes = figure.add_subplot(rows, columns, k + 1, xscale="log", yscale="log", sharex=first)
        first = first or axes
        title = stage_label(run.best.stage.values[stage]) + _panel(axes, run, stage, tints)
        finish(axes, title, "load", "share of the stage in the bin" * (k % columns == 0))
    keys = [
        Line2D([], [], c=c, lw=5, label=run.scenario.when(t))
        for t, c in zip(times, tints, strict=True)
    ]
    if run.line:
        keys.append(Line2D([], [], c="0.3", label=registry()[run.line].title))
    if "ensemble" in run.results:
        keys.append(Line2D([], [], c="0.3", ls="", marker="o", mfc="none", label="particles"))
    figure.legend(handles=keys, loc="outside lower center", ncols=4, frameon=False, fontsize=9)
    return figure


def _panel(axes: Axes, run: Run, stage: int, tints: Floats) -> str:
    """Returns what the title should add about those who are off the axis."""
    edges = np.array(run.scenario.outputs.bins.edges())
    middles = np.sqrt(edges[1:] * edges[:-1])
    axes.set_ylim(_LOWEST, 1.5)
    for name in (name for name in run.results if name in (run.line, "ensemble")):
        for shares, tint in zip(_shares(run.results[name], stage), tints, strict=True):
            # Loads that move by whole factors skip some bins, which would break the line.
            held = shares[1:-1] > _LOWEST / 10
            if not held.any():
                continue
            points = middles[held], shares[1:-1][held]
            if name == "ensemble":
                axes.plot(*points, "o" if run.line else "o-", c=tint, mfc="none", ms=4, lw=0.5)
            else:
                axes.plot(*points, "_" if held.sum() == 1 else "-", c=tint, ms=12, lw=1.2)
    say(axes, "no load lies within outputs.bins at any snapshot" * (not axes.lines))
    most = np.nan_to_num(_shares(run.best, stage)).max(axis=0)
    outside = {f"under {edges[0]:g}": most[0], f"from {edges[-1]:g} up": most[-1]}
    return "".join(
        f"\nup to {100 * share:.3g}% are {where}"
        for where, share in outside.items()
        if share > _LOWEST
    )


def _shares(result: Dataset, stage: int) -> Floats:
    """On (snapshot, bin), and NaN while the stage is empty."""
    mass = result.stage_distribution.isel(stage=stage).sum("node").values
    total = mass.sum(axis=1, keepdims=True)
    return ratio(mass, np.where(total > _EMPTY, total, 0))
