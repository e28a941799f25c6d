"""Where and when the load rises."""

import numpy as np
from matplotlib import colormaps
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from vlpipe.fitting.schema import WEEK
from vlpipe.plots.fits.view import BLUE, RED, View, fan, panels, titled
from vlpipe.plots.maps import Map, panel_size, unwrapped, with_omissions
from vlpipe.plots.style import finish, node_label

_NODES, _MOST_ROWS = 5, 40


def draw_growth(view: View) -> Figure:
    """Of the whole network, the largest sampled nodes, and the largest that has no samples."""
    curves, nodes = view.curves, view.nodes
    sampled, order = (
        view.group("constant_data").serves.any("site").values,
        np.argsort(-nodes.population, kind="stable"),
    )
    unsampled = order[~sampled[order] & (nodes.population[order] > 0)][:1].tolist()
    chosen = [*order[sampled[order]][: _NODES - len(unsampled)], *unsampled] * (order.size > 1)
    series = [("the whole network", curves.overall_growth_rate)]
    series += [
        (
            node_label(nodes, i) + " (no samples)" * bool(not sampled[i]),
            curves.growth_rate.isel(node=i),
        )
        for i in chosen
    ]
    figure, axes = panels(len(series), 2.7, sharey=True)
    for own, (title, rates) in zip(axes, series, strict=True):
        own.axhline(0, color="0.2", linewidth=0.8)
        fan(own, (curves.step + curves.step_start).values / 2, rates.values, BLUE, "median")
        view.over_time(own, title, "")
    figure.supylabel(f"growth rate of the load, per {view.scenario.time.unit}", fontsize=10)
    return titled(figure, "Growth rates over time")


def draw_rising(view: View) -> Figure:
    """A map, or without coordinates a list."""
    nodes, now = view.nodes, view.curves.sel(step=view.until, method="nearest")
    sampled = view.group("constant_data").serves.any("site").values
    title = f"From {view.scenario.when(float(now.step_start))} to {view.scenario.when(view.until)}"
    rates = now.growth_rate.values
    if nodes.placed.sum() < 2:
        order = np.argsort(-np.nan_to_num(rates[2], nan=-np.inf))[:_MOST_ROWS]
        figure = Figure(figsize=(7.5, 1.6 + 0.25 * order.size), layout="constrained")
        axes = figure.subplots()
        axes.axvline(0, color="0.2", linewidth=0.8)
        colours = [RED if rate > 0 else BLUE for rate in rates[2, order]]
        axes.hlines(range(order.size), rates[0, order], rates[-1, order], colours)
        axes.scatter(rates[2, order], range(order.size), color=colours)
        labels = [node_label(nodes, i) + " (no samples)" * bool(not sampled[i]) for i in order]
        axes.set_yticks(range(order.size), labels)
        axes.set_ylim(order.size - 0.5, -0.5)
        most = f", in the {order.size} nodes where it is highest" * (order.size < sampled.size)
        finish(
            axes,
            title + most,
            f"growth rate per {view.scenario.time.unit}, with its 90% interval",
            "",
        )
        return figure
    width, height = panel_size(nodes, 20)
    figure = Figure(figsize=(max(2 * width + 2.2, 8), height + 0.9), layout="constrained")
    weekly = 100 * np.expm1(WEEK * rates[2])
    reach = max(np.nanmax(abs(weekly)), 10)
    maps = [
        ("chance that the load rose", now.chance_rising.values, Normalize(0, 1)),
        ("median change in a week, in %", weekly, Normalize(-reach, reach)),
    ]
    for axes, (label, values, norm) in zip(figure.subplots(1, 2), maps, strict=True):
        scale = ScalarMappable(norm, colormaps["RdBu_r"].with_extremes(bad="0.8"))
        Map(axes, nodes, scale).paint(values)
        figure.colorbar(scale, ax=axes, label=label, shrink=0.7)
        if not sampled.all():
            axes.plot(*unwrapped(nodes.position[sampled], nodes).T, "k.", markersize=2.5)
    figure.suptitle(
        title + ". Black dots mark the nodes with samples" * (not sampled.all()), fontsize=11
    )
    return with_omissions(figure, nodes)
