"""The infection over time in the whole population, in its worst nodes, and as a heat map."""

from functools import partial
from string import ascii_lowercase

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from xarray import Dataset

from vlpipe.plots.marks import SWITCHED
from vlpipe.plots.runs import Run
from vlpipe.plots.style import PALETTE, colour, fit_height, in_thousands, legend_below, say
from vlpipe.plots.switches import spans_by_node
from vlpipe.plots.whole import as_whole, between_outputs, part_of, scaled
from vlpipe.results.arrival import arrivals

LOAD_COLOURS = "magma_r"
WHOLE = "0.2"  # no node has this colour
MOST_NAMED = 30  # nodes, up to which an axis names each
_MANY = 200
_PERSONS = 100  # a whole population of fewer is given in shares
# What an axis says of each quantity: per head of a group, and in all.
_QUANTITIES = {
    "prevalence": ("prevalence\n(share infected)", "people infected"),
    "incidence": ("incidence (new cases per\nperson and {unit})", "new cases per\n{unit}"),
    "quarantined": ("share in quarantine", "people in quarantine"),
    "mean_load": ("mean load", "sum of people's loads"),
}
_BY_LOAD = ("prevalence\n(share above {level:g})", "people above {level:g}")


def load_scale(run: Run) -> LogNorm:
    """From the level of arrival to the highest in any node, so that all figures agree."""
    loads = run.levels.values
    top = float(loads[np.isfinite(loads)].max(initial=0)) or 1.0
    return LogNorm(min(run.scenario.outputs.arrival_above, top / 100), top, clip=True)


def draw_overview(run: Run) -> Figure:
    """A row for each quantity: the whole population on the left, and nodes on the right."""
    scenario, shown, count = run.scenario, run.worst_nodes(), run.best.node.size
    whole = run._replace(results={name: as_whole(x) for name, x in run.results.items()})
    names, many, columns = _shown(run, whole), count > len(PALETTE), min(count, 2)
    heights = [2.2] * len(names) + [3.4] * many
    figure = Figure(figsize=(5 + 2.5 * columns, 1.1 + sum(heights)), layout="constrained")
    grid = figure.add_gridspec(len(heights), columns, height_ratios=heights)
    most = "cases" if scenario.stages else "load"
    which = f"the {len(shown)} of {count:,} nodes with the most {most}" if many else "by node"
    # Per head, the curves of large nodes that mix would lie on one another.
    population = float(run.best.attrs.get("population", 1))
    total = (population if population >= _PERSONS else 1) if many else None
    for row, name in enumerate(names):
        panels = [figure.add_subplot(grid[row, column]) for column in range(columns)]
        whole.plot(panels[0], name, between_outputs if name == "incidence" else Dataset.copy, WHOLE)
        for k, node in enumerate(shown * (columns - 1)):
            run.plot(panels[1], name, partial(_of_node, name, node, total), colour(k))
        run.mark_triggers(panels[-1], shown)
        texts = _BY_LOAD if name == "prevalence" and not scenario.stages else _QUANTITIES[name]
        ups = texts[0], (texts[1] + "\n(everyone = 1)" * (total == 1)) * many
        for k, axes in enumerate(panels):
            title = f"({ascii_lowercase[row * columns + k]}) {('the whole population', which)[k]}"
            up = ups[k].format(unit=scenario.time.unit, level=scenario.outputs.prevalence_above)
            run.over_time(axes, title, up)
            fit_height(axes)
            axes.set_xlim(0, scenario.time.end)
            run.mark_interventions(axes)
        if many:
            in_thousands(panels[1])
    if many:
        axes = figure.add_subplot(grid[-1, :])
        _heat_map(axes, run, ascii_lowercase[len(names) * columns])
        run.mark_interventions(axes)
    say(figure.axes[0], run.why_empty())
    legend_below(figure, run.node_keys(shown * (columns - 1)), run.method_keys(figure))
    return figure


def _shown(run: Run, whole: Run) -> list[str]:
    """The quantities that occur, after those that always have a row."""
    first = ["prevalence", "incidence"] if run.scenario.stages else ["mean_load"]
    found = {
        x for data in whole.results.values() for x in _QUANTITIES if x in data and data[x].max() > 0
    }
    return [*first, *(name for name in _QUANTITIES if name in found and name not in first)]


def _of_node(name: str, node: int, total: float | None, result: Dataset) -> Dataset:
    """Per head of the node's own people, or else in all, where everyone is `total`."""
    mass = result.node_density.variable[:, node]
    if name in ("prevalence", "mean_load"):
        return scaled(
            part_of(result, f"node_{name}", node=node), name, total * mass if total else 1
        )
    data = part_of(result, "density" if name == "quarantined" else name, node=node, label=1)
    mass = mass.where(mass > 0)
    if name == "quarantined":
        return scaled(data, name, total or 1 / mass)
    return between_outputs(scaled(data, name, total or 2 / (mass + mass.shift(time=1))))


def _heat_map(axes: Axes, run: Run, letter: str) -> None:
    times = arrivals(run.best, run.scenario.outputs.arrival_above)
    order = np.lexsort([-np.nan_to_num(run.levels.values).max(axis=0), times])
    scale, ranks = load_scale(run), np.arange(1, order.size + 1)
    loads = run.levels.clip(scale.vmin, scale.vmax).values[:, order].T
    mesh = axes.pcolormesh(
        run.best.time, ranks, loads, norm=scale, cmap=LOAD_COLOURS, rasterized=True
    )
    axes.figure.colorbar(mesh, ax=axes, label=run.measure, extend="min", pad=0.01)
    rank = np.argsort(order) + 1
    if spans := [(rank[i], *x) for i, own in spans_by_node(run.best).items() for x in own]:
        rows, starts, ends = np.transpose(spans)
        height = 1 / (rows * np.log(2 * order.size)) if order.size > _MANY else 1 / order.size
        width = np.minimum(70 * height, 2)  # a third of a row
        axes.hlines(rows, starts, ends, SWITCHED, lw=width, gid="switched", rasterized=True)
    # On a linear axis the first few of many would be too thin to see.
    axes.set(yscale="log" if order.size > _MANY else "linear", ylim=(order.size + 0.5, 0.5))
    axes.set_xlim(0, run.scenario.time.end)
    if order.size <= MOST_NAMED:
        axes.set_yticks(ranks, [run.label(i) for i in order], fontsize=8)
    run.over_time(axes, f"({letter}) every node{run.source}", "nodes, in order of arrival")
