"""Scenarios side by side: their curves, and their outcomes with the values written out."""

import textwrap

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import NullFormatter
from scipy.special import stdtrit
from xarray import Dataset

from vlpipe.common.numbers import Floats
from vlpipe.experiments.collecting import CURVES, MEANS
from vlpipe.plots.calendar import in_dates
from vlpipe.plots.marks import draw_spread, keys_for
from vlpipe.plots.outcomes import NUMBER, brief_name, has_stages, interval, start_of
from vlpipe.plots.style import colour, finish, legend_below, literal, panels_of, say
from vlpipe.scenario.dates import date_at

_WIDE = 10  # a ratio of two values, beyond which a linear axis would hide the smaller


def draw_curves(result: Dataset) -> Figure:
    names = [name for name in CURVES if name in result and result[name].max() > 0]
    if has_stages(result):
        names.sort(key=lambda name: name == "mean_load")
    figure, panels = panels_of(len(names) or 1, 3.6)
    for axes, name in zip(panels, names or ["mean_load"], strict=True):
        for k in range(result.scenario.size):
            line = result.isel(scenario=k).dropna("time", subset=[name])
            axes.plot(line.time, line[name], c=colour(k), lw=1.5 if k else 4)
            if f"{name}_quantile" in line:
                draw_spread(axes, line.time.values, line[f"{name}_quantile"].values, colour(k))
        peaks = result[name].max("time").values
        if _spread_out(peaks[peaks > 0]):
            axes.set(yscale="log", ylim=(peaks[peaks > 0].min() / 100, 2 * np.nanmax(peaks)))
        finish(axes, "", "time", CURVES[name])
        in_dates(axes.xaxis, start_of(result, "time"))
    say(panels[0], "nobody is ever infected: no scenario seeds an infection" * (not names))
    labels = [literal(name).lstrip("_") for name in result.scenario.values]
    keys = [Line2D([], [], c=colour(k), lw=3, label=label) for k, label in enumerate(labels)]
    mean = [Line2D([], [], c="0.3", label="mean of the runs")] * ("mean_load_se" in result)
    title = "Each run is one of the fit's draws." * ("final_load_lower" in result)
    legend_below(figure, keys, [*mean, *keys_for(figure)], title)
    return figure


def draw_outcomes(result: Dataset, names: list[str]) -> Figure:
    count = result.scenario.size
    figure, panels = panels_of(len(names), 0.8 + 0.3 * count, 3.9)
    for axes, name in zip(panels, names, strict=True):
        _outcome(axes, result, name)
        first = axes.get_subplotspec().is_first_col()  # type: ignore[union-attr]
        axes.set_yticks(range(count), [literal(label) * first for label in result.scenario.values])
        axes.set_ylim(count - 0.5, -0.5)
    note = "In brackets: as a multiple of the first scenario's."
    if "final_load_lower" in result:
        note += " Dots are means over the fit's draws, and whiskers hold 90% of the draws."
    elif "final_load_se" in result:
        note += " Dots are means of the runs, and whiskers the 95% intervals of those means."
    figure.supxlabel(note, fontsize=9, wrap=True)
    return figure


def _spread_out(values: Floats) -> bool:
    return bool(values.size and 0 < _WIDE * values.min() < values.max())


def _outcome(axes: Axes, result: Dataset, name: str) -> None:
    values, start = result[name].values, start_of(result, name)
    known, rows = np.isfinite(values), np.arange(values.size)
    plain = name in ("growth_rate", "peak_time")
    logarithmic = not plain and _spread_out(values[known & (values != 0)])
    drawn = known & ((values > 0) | (not logarithmic))
    tints = [colour(k) for k in rows[drawn]]
    axes.scatter(values[drawn], rows[drawn], 45, tints, zorder=3, clip_on=False)
    if logarithmic:
        axes.set(xscale="log", xlim=(values[drawn].min() / 2, values[drawn].max() * 2))
        axes.xaxis.set_minor_formatter(NullFormatter())
    elif not start:
        axes.hlines(rows[drawn], 0, values[drawn], tints, lw=5, alpha=0.45)
        axes.axvline(0, c="0.6", lw=0.8)
        axes.locator_params(axis="x", nbins=4)
    if f"{name}_se" in result or f"{name}_lower" in result:
        errors = stdtrit(result.replicates.values - 1, 0.975) if "replicates" in result else 0
        low, high = interval(result, name, errors)[:, drawn]
        axes.hlines(rows[drawn], low, high, "k", lw=1, zorder=4)
    if name == NUMBER:
        axes.axvline(1, c="k", ls="--", lw=1)
    along = axes.get_yaxis_transform()
    for k, value in enumerate(values.tolist()):
        if not known[k]:
            axes.text(0.04, k, _missing(result, name, k), va="center", size=8, transform=along)
            continue
        text = date_at(start, round(value))[:10] if start else _number(value)
        if (
            k
            and not plain
            and 0 < values[0] < np.inf
            and value
            and not np.isclose(value, values[0])
        ):
            ratio = value / values[0]
            text += f" (\N{MULTIPLICATION SIGN}{_number(ratio, 3 if 0.9 < ratio < 1.1 else 2)})"
        axes.text(1.03, k, text, va="center", size=9, transform=along)
    finish(axes, brief_name(result, MEANS[name]) + ", log scale" * logarithmic, "", "")
    axes.grid(axis="y", color="0.92")
    in_dates(axes.xaxis, start)


def _number(value: float, digits: int = 3) -> str:
    return f"{float(f'{value:.{digits}g}'):,g}"


def _missing(result: Dataset, name: str, k: int) -> str:
    if np.isinf(result[name].values[k]):
        return "infinite"
    if "failure" in result and result.failure.values[k]:
        return "no value: the run failed"
    reason = str(result[f"{name}_reason"].values[k]) if f"{name}_reason" in result else ""
    brief = literal(reason.partition(". ")[0].partition(",")[0].rstrip("."))
    return textwrap.fill(f"none: {brief}", 34) if reason else "no value"
