"""Densities and mean loads over time, node by node."""

from collections.abc import Sequence
from functools import partial
from string import ascii_lowercase

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from vlpipe.model.arrays import LABELS
from vlpipe.plots.runs import Run
from vlpipe.plots.style import colour, in_powers, legend_below, literal, say
from vlpipe.plots.whole import part_of

_FALL = 10
_DEEPEST = 1e-9  # of the highest load


def draw_series(runs: Sequence[Run]) -> Figure:
    """A row for each run, and two more, by label, for one with quarantine."""
    rows = [(run, label) for run in runs for label in _labels(run)]
    figure = Figure(figsize=(9, 0.8 + 2.7 * len(rows)), layout="constrained")
    grid = figure.subplots(len(rows), 2, squeeze=False, sharey="col")
    shown = runs[0].worst_nodes()
    for k, axes in enumerate(grid.flat):
        (run, label), quantity = rows[k // 2], ("density", "mean_load")[k % 2]
        _panel(axes, run, quantity, label, shown)
        title = f"({ascii_lowercase[k]}) " + ", ".join(filter(None, [literal(run.name), label]))
        run.over_time(axes, title, quantity.replace("_", " "))
    grid[0, 0].set_ylim(bottom=0)
    _fit_loads(list(grid[:, 1]), all(map(_decays, runs)))
    boundless = bool(np.isinf(runs[0].levels).any())
    say(grid[0, 1], runs[0].why_empty() or "infinite loads are not drawn" * boundless)
    methods = {key.get_label(): key for run in runs for key in run.method_keys(figure)}
    legend_below(figure, runs[0].node_keys(shown), list(methods.values()))
    return figure


def _decays(run: Run) -> bool:
    """Whether the load ends so far under its peak that a linear axis would hide its course."""
    load = np.nan_to_num(run.levels.values, posinf=np.inf).max(axis=1)
    return bool(0 < _FALL * load[-1] < load.max() < np.inf)


def _fit_loads(column: Sequence[Axes], logarithmic: bool) -> None:
    """The panels share their axis."""
    curves = [np.asarray(x.get_ydata()) for axes in column for x in axes.lines]
    loads = np.concatenate(
        [np.zeros(0), *(x for x in curves if x.size > 2)]
    )  # not the interventions
    if not (loads := loads[np.isfinite(loads) & (loads > 0)]).size:
        column[0].set_ylim(0, 1)
    elif logarithmic:
        ends = [x[-1] for x in curves if x.size > 2 and x[-1] > 0]
        least = max(min(ends, default=loads.min()) / 2, loads.max() * _DEEPEST)
        least = min(least, loads.max() / 100)  # for two ticks at least
        column[0].set(yscale="log", ylim=(least, 1.5 * loads.max()))
        in_powers(column[0].yaxis)
    else:
        column[0].set_ylim(0, min(column[0].get_ylim()[1], 4 * loads.max()))


def _labels(run: Run) -> tuple[str | None, ...]:
    return (None, "free", "quarantined") if run.scenario.quarantine else (None,)


def _panel(axes: Axes, run: Run, quantity: str, label: str | None, shown: list[int]) -> None:
    name, state = quantity if label else f"node_{quantity}", LABELS.index(label or "free")
    for k, node in enumerate(shown):
        run.plot(axes, name, partial(part_of, name=name, node=node, label=state), colour(k))
    run.mark_triggers(axes, shown)
    run.mark_interventions(axes)
