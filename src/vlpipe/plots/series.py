"""Densities and mean loads over time, node by node."""

from collections.abc import Sequence
from functools import partial
from string import ascii_lowercase

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from xarray import Dataset

from vlpipe.plots.runs import Run
from vlpipe.plots.style import colour, literal


def draw_series(runs: Sequence[Run]) -> Figure:
    """A row for each run, and two more, by label, for one with quarantine."""
    rows = [(run, label) for run in runs for label in _labels(run)]
    figure = Figure(figsize=(9, 0.7 + 2.7 * len(rows)), layout="constrained")
    grid = figure.subplots(len(rows), 2, squeeze=False, sharey="col")
    shown = runs[0].worst_nodes()
    for k, axes in enumerate(grid.flat):
        (run, label), quantity = rows[k // 2], ("density", "mean_load")[k % 2]
        _panel(axes, run, quantity, label, shown)
        title = f"({ascii_lowercase[k]}) " + ", ".join(filter(None, [literal(run.name), label]))
        run.over_time(axes, title, quantity.replace("_", " "))
    for axes in grid[0]:
        axes.set_ylim(bottom=0)
    methods = {key.get_label(): key for run in runs for key in run.method_keys()}
    keys = [*runs[0].node_keys(shown), *methods.values()]
    wide = sum(len(str(key.get_label())) for key in keys) > 70
    figure.legend(handles=keys, loc="outside lower center", ncols=3 if wide else 6, frameon=False)
    return figure


def _labels(run: Run) -> tuple[str | None, ...]:
    return (None, "free", "quarantined") if run.scenario.quarantine else (None,)


def _panel(axes: Axes, run: Run, quantity: str, label: str | None, shown: list[int]) -> None:
    def pick(node: int, data: Dataset) -> Dataset:
        return data.isel(node=node).sel({"label": label} if label else {})

    for k, node in enumerate(shown):
        run.plot(axes, quantity if label else f"node_{quantity}", partial(pick, node), colour(k))
    run.mark_interventions(axes)
