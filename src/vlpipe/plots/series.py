"""Densities and mean loads over time: the ODE as lines, Monte Carlo as markers with bands."""

import json
from collections.abc import Sequence
from string import ascii_lowercase
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from xarray import Dataset

from vlpipe.plots.style import PALETTE, colour, literal

_MARKERS = 30


class Run(NamedTuple):
    name: str
    ensemble: Dataset
    ode: Dataset | None


def draw_series(runs: Sequence[Run]) -> Figure:
    """A row for each run, and two more, by label, for one with quarantine."""
    rows = [(run, label) for run in runs for label in _labels(run)]
    figure = Figure(figsize=(9, 0.7 + 2.7 * len(rows)), layout="constrained")
    grid = figure.subplots(len(rows), 2, squeeze=False)
    nodes = runs[0].ensemble.node.values
    # Beyond the palette, only the nodes with the highest peak load are drawn.
    peaks = runs[0].ensemble.node_mean_load.fillna(0).max("time").values
    shown = np.sort(np.argsort(-peaks, kind="stable")[: len(PALETTE)])
    for k, axes in enumerate(grid.flat):
        run, label = rows[k // 2]
        _panel(axes, run, ("density", "mean_load")[k % 2], label, shown)
        title = f"({ascii_lowercase[k]}) {literal(run.name)}" + (f", {label}" if label else "")
        axes.set_title(title, loc="left", fontsize=10)
    keys = [
        Line2D([], [], color=colour(k), lw=5, label=f"node {literal(nodes[node])}")
        for k, node in enumerate(shown)
    ]
    if any(run.ode is not None for run in runs):
        keys.append(Line2D([], [], color="0.3", label="ODE"))
    keys.append(Line2D([], [], c="0.3", ls="", marker="o", mfc="none", label="particles, 95% band"))
    if any(_edges(run) for run in runs):
        keys.append(Line2D([], [], color="0.5", ls=":", label="intervention"))
    note = f"the {shown.size} worst of {nodes.size} nodes" if shown.size < nodes.size else None
    figure.legend(handles=keys, loc="outside lower center", ncols=6, frameon=False, title=note)
    return figure


def _labels(run: Run) -> tuple[str | None, ...]:
    quarantine = "quarantine" in json.loads(run.ensemble.attrs["scenario"])
    return (None, "free", "quarantined") if quarantine else (None,)


def _edges(run: Run) -> list[float]:
    scenario = json.loads(run.ensemble.attrs["scenario"])
    times = (i[key] for i in scenario["interventions"] for key in ("start", "end") if key in i)
    return [time for time in times if time < scenario["time"]["end"]]


def _panel(axes: Axes, run: Run, quantity: str, label: str | None, shown: np.ndarray) -> None:
    name, group = (quantity, {"label": label}) if label else (f"node_{quantity}", {})
    for k, node in enumerate(shown):
        data = run.ensemble.sel(group).isel(node=node)
        band = data[f"{name}_lower"], data[f"{name}_upper"]
        axes.fill_between(data.time, *band, color=colour(k), alpha=0.25, lw=0)
        every = max(data.time.size // _MARKERS, 1)
        axes.plot(data.time, data[name], "o", c=colour(k), mfc="none", ms=4, markevery=every)
        if run.ode is not None:
            axes.plot(run.ode.time, run.ode[name].sel(group).isel(node=node), c=colour(k), lw=1.2)
    for time in _edges(run):
        axes.axvline(time, color="0.5", ls=":")
    axes.set(xlabel="time", ylabel=quantity.replace("_", " "), ylim=(0, None))
    axes.spines[["top", "right"]].set_visible(False)
