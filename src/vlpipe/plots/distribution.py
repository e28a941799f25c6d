"""Distributions of loads on log axes: the kinetic solver as lines, particles as markers."""

import math
from string import ascii_lowercase

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from xarray import Dataset

from vlpipe.common.numbers import Floats
from vlpipe.plots.runs import Run
from vlpipe.plots.style import finish, in_powers, say
from vlpipe.solvers.core.registry import registry

_LOWEST = 1e-8
_STYLES = {"free": ("0.15", "o"), "quarantined": ("#CC3311", "s")}


def draw_distribution(run: Run) -> Figure:
    """The whole population at each snapshot, by label."""
    run = run._replace(
        results={k: data for k, data in run.results.items() if "distribution" in data}
    )
    times, edges = run.scenario.snapshot_times(), np.array(run.scenario.outputs.bins.edges())
    columns = min(len(times), 3)
    rows = math.ceil(len(times) / columns)
    figure = Figure(figsize=(1 + 3 * columns, 0.7 + 2.8 * rows), layout="constrained")
    labels = list(_STYLES)[: 2 if run.scenario.quarantine else 1]
    middles = np.sqrt(edges[1:] * edges[:-1])
    for k, time in enumerate(times):
        axes = figure.add_subplot(rows, columns, k + 1, xscale="log", yscale="log")
        axes.set(xlim=edges[[0, -1]], ylim=(_LOWEST, 1))
        in_powers(axes.yaxis, *[axes.xaxis] * bool(edges[-1] >= 100 * edges[0]))
        for label in labels:
            tint, marker = _STYLES[label]
            if run.line:
                axes.plot(middles, _shares(run.best, time, label), c=tint, lw=1.2)
            if "ensemble" in run.results:
                shares = _shares(run.results["ensemble"], time, label)
                axes.plot(middles, shares, marker, c=tint, mfc="none", ms=4)
        under = run.best.distribution.sel(snapshot=time, bin=0).sum().item()
        title = f"{run.scenario.when(time)}; {100 * under:.3g}% are under {edges[0]:g}"
        title = f"({ascii_lowercase[k]}) {title}" if len(times) <= len(ascii_lowercase) else title
        if not any((np.asarray(line.get_ydata()) >= _LOWEST).any() for line in axes.lines):
            say(axes, run.why_empty() or "no load lies within outputs.bins")
        finish(axes, title, "load", "share of people in the bin" * (k % columns == 0))
    keys = [Line2D([], [], c=_STYLES[label][0], lw=5, label=label) for label in labels]
    if run.line:
        keys.append(Line2D([], [], c="0.5", label=registry()[run.line].title))
    if "ensemble" in run.results:
        keys.append(Line2D([], [], c="0.5", ls="", marker="o", mfc="none", label="particles"))
    figure.legend(handles=keys, loc="outside lower center", ncols=4, frameon=False)
    return figure


def _shares(result: Dataset, time: float, label: str) -> Floats:
    shares = result.distribution.sel(snapshot=time, label=label).sum("node").values[1:-1]
    return np.where(shares > 0, shares, np.nan)
