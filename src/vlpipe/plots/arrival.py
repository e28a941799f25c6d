"""When the infection gets to each node, and with particles how likely that is."""

import json

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from xarray import Dataset

from vlpipe.common.numbers import Floats
from vlpipe.plots.marks import draw_runs, keys_for
from vlpipe.plots.overview import MOST_NAMED
from vlpipe.plots.runs import Run
from vlpipe.plots.style import PALETTE, colour, legend_below, say
from vlpipe.results.arrival import arrivals, seeded


def mark_seeds(axes: Axes, x: Floats, y: Floats, fill: str) -> list[Artist]:
    """Returns the legend's key, if there is any seed."""
    if not np.isfinite(x).any():
        return []
    axes.scatter(x, y, 190, marker="*", fc=fill, ec="k", lw=0.7, clip_on=False, zorder=4)
    return [Line2D([], [], c="k", ls="", marker="*", ms=11, mfc="none", mew=0.7, label="seeded")]


def by_chance(run: Run) -> Dataset | None:
    """The ensemble, if it has several runs' arrivals."""
    ensemble = run.results.get("ensemble")
    return ensemble if run.replicates > 1 and "arrival_chance" in (ensemble or ()) else None


def times_of(run: Run) -> Floats:
    """In the deterministic solution, or else the particle runs' median."""
    if not run.line and "arrival_time" in run.best:
        return run.best.arrival_time.values
    return arrivals(run.best, run.scenario.outputs.arrival_above)


def criterion(run: Run) -> str:
    passes = f"a {run.measure} of {run.scenario.outputs.arrival_above:g}"
    return "are seeded or " * bool(np.isfinite(seeded(run.best)).any()) + f"pass {passes}"


def coarseness(run: Run) -> str:
    """A caution, where the chance of arrival is that of larger units than people."""
    ensemble = run.results["ensemble"]
    count = json.loads(ensemble.attrs["scenario"]).get("particles", {}).get("count")
    each = ensemble.attrs.get("population", 0) / count if isinstance(count, int) else 1
    return f"a particle stands for {each:,.0f} people, so chance counts for too much" * bool(
        each >= 2
    )


def why_none(run: Run) -> str:
    """Why the infection arrives nowhere."""
    highest = np.nanmax(run.levels.values, initial=0)
    return run.why_empty() or (
        f"no {run.measure} gets above {highest:.3g}. Lower outputs.arrival_above to see more"
    )


def draw_arrival(run: Run) -> Figure:
    times, runs, end = times_of(run), by_chance(run), run.scenario.time.end
    reached, few = np.isfinite(times), times.size <= MOST_NAMED
    panels = 1 if few or runs is None else 2
    size = (7.5, 2.1 + 0.25 * times.size) if few else (3 + 4 * panels, 4.3)
    figure = Figure(figsize=size, layout="constrained")
    axes = figure.add_subplot(1, panels, 1)
    keys = (_by_node if few else _cumulative)(axes, run, times, runs)
    late = np.append(times, [] if runs is None else runs.arrival_time_quantile.values[-1])
    last = min(1.1 * np.nanmax(late, initial=0), end) if reached.all() else end
    source = run.source if run.line or runs is None else " (in any run)"
    title = f"{reached.sum():,} of {times.size:,} nodes {criterion(run)}{source}"
    run.over_time(
        axes, title if panels == 1 else "", "share reached" * (not few), "time of arrival"
    )
    if panels == 2 and runs is not None:
        figure.suptitle(title, fontsize=10)
        _chances(figure.add_subplot(1, 2, 2), run, runs)
    for panel in figure.axes:
        run.mark_interventions(panel)
        panel.set_xlim(0, last or end)
    if np.isnan(late).all():
        say(axes, why_none(run))
    keys += keys_for(figure)
    keys += [Line2D([], [], c="0.5", ls=":", label="intervention")] * bool(run.intervention_times())
    legend_below(figure, [], keys, "" if runs is None else coarseness(run))
    return figure


def _by_node(axes: Axes, run: Run, times: Floats, runs: Dataset | None) -> list[Artist]:
    order, rows = np.argsort(times, kind="stable"), np.arange(times.size)
    tints = [colour(i) if times.size <= len(PALETTE) else "0.3" for i in order]
    keys: list[Artist] = []
    smooth = bool(run.line) or runs is None
    if smooth:
        axes.scatter(times[order], rows, c=tints, clip_on=False, zorder=3)
        keys.append(Line2D([], [], c="0.3", ls="", marker="o", label=run.source.strip(" ()")))
    if runs is not None:
        low, _, middle, _, high = runs.arrival_time_quantile.values[:, order]
        axes.hlines(rows + 0.25 * smooth, low, high, tints, lw=7, alpha=0.3)
        axes.scatter(
            middle, rows + 0.25 * smooth, 30, "w", edgecolors=tints, clip_on=False, zorder=3
        )
        for row, chance in enumerate(runs.arrival_chance.values[order]):
            text = f"in {round(chance * run.replicates):,} of {run.replicates:,} runs"
            axes.text(1.02, row, text, va="center", size=9, transform=axes.get_yaxis_transform())
        keys += [
            Line2D([], [], c="0.3", ls="", marker="o", mfc="w", label="particles, median"),
            Line2D([], [], c="0.3", lw=7, alpha=0.3, label="middle 90% of the runs that get there"),
        ]
    keys += mark_seeds(axes, seeded(run.best)[order], rows.astype(float), "none")
    axes.set_yticks(rows, [run.label(i) + " (never)" * bool(np.isnan(times[i])) for i in order])
    axes.tick_params(axis="y", pad=7)
    axes.set_ylim(times.size - 0.4, -0.5)
    axes.grid(axis="y", color="0.9")
    return keys


def _cumulative(axes: Axes, run: Run, times: Floats, runs: Dataset | None) -> list[Artist]:
    """The shares of the nodes, and of the people, that are reached by each time."""
    keys: list[Artist] = []
    weights = {"nodes": np.ones(times.size), "their people": run.best.node_density.values[0]}
    order = np.argsort(times)[: np.isfinite(times).sum()]
    for (label, weight), style in zip(weights.items(), ("-", "--"), strict=True):
        if run.line or runs is None:
            steps = [0, *times[order], run.scenario.time.end]
            share = np.cumsum([0, *weight[order], 0]) / weight.sum()
            keys += axes.step(
                steps, share, where="post", c="0.2", ls=style, label=label + run.source
            )
    if runs is not None:
        draw_runs(axes, runs, "overall_reached", PALETTE[0], joined=True)
        label = f"nodes (particles, mean of {run.replicates:,} runs)"
        keys.append(Line2D([], [], c=PALETTE[0], lw=0.5, marker="o", mfc="none", label=label))
    axes.set_ylim(0, 1.02)
    return keys


def _chances(axes: Axes, run: Run, runs: Dataset) -> None:
    people, chance = runs.node_density.values[0], runs.arrival_chance.values
    sizes = 20 * np.sqrt(people / people.mean()).clip(0.3, 5)
    axes.scatter(
        runs.arrival_time.values, chance, sizes, PALETTE[0], alpha=0.4, lw=0, clip_on=False
    )
    never = f"; {np.sum(chance == 0):,} are never reached" * (not chance.all())
    title = f"each node, by size{never}"
    run.over_time(axes, title, "share of the runs that reach it", "time of arrival, median")
    axes.set_ylim(0, 1.02)
