"""An experiment over a grid: lines and heat maps of one outcome."""

from itertools import product

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.colors import CenteredNorm, LogNorm, Normalize, TwoSlopeNorm
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.typing import ColorType
from xarray import DataArray, Dataset

from vlpipe.common.numbers import Floats
from vlpipe.experiments.collecting import varied_keys
from vlpipe.plots.calendar import in_dates
from vlpipe.plots.outcomes import (
    NUMBER,
    brief_name,
    has_stages,
    interval,
    left_out,
    margin_of_outbreak,
    start_of,
    worded,
)
from vlpipe.plots.style import finish, legend_below, literal
from vlpipe.results.files import netcdf_name
from vlpipe.scenario.dates import date_at

_MOST_LINES = 6
_MOST_TICKS = 8
_MOST_ROWS = 4
BOUNDARY = Line2D([], [], c="k", ls="--", label="eradication boundary")
_THRESHOLD = Line2D([], [], c="k", ls="--", label="reproduction number = 1")
_LINEAR = ("growth_rate", NUMBER, "attack_rate", "peak_time", "eradicated")


def scale_of(values: Floats) -> str:
    """Logarithmic for positive values that span well over an order."""
    finite = values[np.isfinite(values)]
    return "log" if finite.size and 0 < 15 * finite.min() < finite.max() else "linear"


def scale_along(result: Dataset, name: str) -> str:
    return "linear" if start_of(result, name) else scale_of(result[name].values)


def scale_for(name: str, values: Floats) -> str:
    return "linear" if name.endswith(_LINEAR) else scale_of(values)


def colouring(name: str, values: Floats) -> dict:
    finite = values[np.isfinite(values)]
    if name.endswith("growth_rate"):
        return {"cmap": "RdBu_r", "norm": CenteredNorm(0, abs(finite).max() or 1)}
    if name.endswith(NUMBER):
        return {"cmap": "RdBu_r", "norm": TwoSlopeNorm(1, 0, finite.max(initial=2))}
    norm = LogNorm if scale_for(name, finite) == "log" else Normalize
    return {"cmap": "viridis", "norm": norm(finite.min(), finite.max())}


def margin_of_survival(result: Dataset) -> DataArray:
    """Negative where the load must die out. Runs that end by chance mark no boundary."""
    rate = result.growth_rate
    most = abs(rate).where(np.isfinite(rate), 0).max() + 1e-12
    margin = rate.clip(-most, most)
    return margin.where(margin != 0, 1e-12)


def _by_number(result: Dataset, name: str) -> bool:
    """Whether this outcome's boundary is where the reproduction number is 1."""
    return has_stages(result) or name.endswith(NUMBER)


def _margin(part: Dataset, name: str) -> DataArray:
    return margin_of_outbreak(part) if _by_number(part, name) else margin_of_survival(part)


def draw_grid(result: Dataset, name: str) -> Figure:
    """The first parameter runs across and the second up. Later ones get a row for each value."""
    outcome = result[name]
    text = worded(result, outcome.long_name)
    if name.startswith("equal_"):
        dims = [*map(str, outcome.dims)]
    else:
        dims = list(map(netcdf_name, varied_keys(result)))
    dims.sort(key=lambda dim: outcome.sizes[dim] == 1)
    across, up = dims[0], [dim for dim in dims[1:2] if outcome.sizes[dim] > 1]
    others = dims[1 + len(up) :]
    cases = list(product(*(outcome[dim].values.tolist() for dim in others)))
    shown = [cases[k] for k in _some(len(cases), _MOST_ROWS)]
    figure = Figure(figsize=(10.5 if up else 6, 0.8 + 3.1 * len(shown)), layout="constrained")
    grid = figure.subplots(len(shown), 1 + len(up), squeeze=False, sharex="col", sharey="col")
    marked = False
    for row, case in zip(grid, shown, strict=True):
        part = result.sel(dict(zip(others, case, strict=True)))
        title = ", ".join(
            f"{_label(result, dim)} = {_value(result, dim, x, 'g')}"
            for dim, x in zip(others, case, strict=True)
        )
        marked |= _lines(row[0], part, name, across, up)
        finish(row[0], title, _label(result, across), brief_name(result, outcome.long_name))
        row[0].set_yscale(scale_for(name, outcome.values))
        in_dates(row[0].yaxis, start_of(result, name))
        if up:
            marked |= _heat_map(row[1], part, name, across, up[0], colouring(name, outcome.values))
            finish(row[1], title, _label(result, across), _label(result, up[0]))
    for axes in grid.flat:
        axes.tick_params(labelbottom=True)
        axes.tick_params(which="minor", labelbottom=False)
    boundary = _THRESHOLD if _by_number(result, name) else BOUNDARY
    keys = grid[0, 0].get_legend_handles_labels()[0] + [boundary] * marked
    if {f"{name}_se", f"{name}_lower"} & {*result}:
        band = "90% of the fit's draws" if f"{name}_lower" in result else "mean ± 2 standard errors"
        keys.append(Patch(color="0.3", alpha=0.25, lw=0, label=band))
    if keys:
        title = _label(result, up[0]) if up else ""
        legend_below(figure, keys, [], title)
    note = f" ({len(shown)} of {len(cases)} cases shown)" * (len(shown) < len(cases))
    if lacking := left_out(result, name):
        note += f"\n{lacking}"
    figure.suptitle(text + note, fontsize=10, wrap=True)
    return figure


def _label(result: Dataset, dim: str) -> str:
    return literal(result[dim].attrs.get("long_name", dim))


def _value(result: Dataset, dim: str, value: float, form: str) -> str:
    return date_at(start, value) if (start := start_of(result, dim)) else format(value, form)


def _some(count: int, most: int) -> list[int]:
    return np.unique(np.linspace(0, count - 1, min(count, most)).round()).astype(int).tolist()


def _lines(axes: Axes, part: Dataset, name: str, across: str, up: list[str]) -> bool:
    x, picks = part[across].values, _some(part.sizes[up[0]], _MOST_LINES) if up else [0]
    for k, pick in enumerate(picks):
        line = part.isel(dict.fromkeys(up, pick))
        tint = colormaps["plasma"](0.85 * k / max(len(picks) - 1, 1))
        label = _value(part, up[0], float(line[up[0]]), ".3g") if up else None
        axes.plot(x, line[name], "o-", ms=3 if x.size < 15 else 0, c=tint, label=label)
        if {f"{name}_se", f"{name}_lower"} & {*line}:
            shade(axes, line, across, name, tint)
    axes.set_xscale(scale_along(part, across))
    _tick(axes.xaxis, part, across)
    if (level := _neutral_level(name)) is not None:
        axes.axhline(level, c="k", ls="--", lw=1)
    if up or level is not None or name.startswith("equal_"):
        return level is not None
    margin = _margin(part, name).values
    for k in np.flatnonzero(margin[1:] * margin[:-1] < 0).tolist():
        axes.axvline(
            x[k] + (x[k + 1] - x[k]) * margin[k] / (margin[k] - margin[k + 1]), c="k", ls="--"
        )
    return bool((margin[1:] * margin[:-1] < 0).any())


def _neutral_level(name: str) -> float | None:
    """The outcome's value on the boundary, if it has one."""
    return 0 if name == "growth_rate" else 1 if name.endswith(NUMBER) else None


def _tick(axis: Axis, part: Dataset, dim: str) -> None:
    """A few values are marked one by one."""
    if start := start_of(part, dim):
        in_dates(axis, start)
    elif (values := part[dim].values).size <= _MOST_TICKS:
        axis.set_ticks(values, [f"{value:.3g}" for value in values])
        axis.set_ticks([], minor=True)


def shade(axes: Axes, line: Dataset, across: str, name: str, tint: ColorType) -> None:
    low, high = interval(line, name, 2)
    axes.fill_between(line[across], low, high, color=tint, alpha=0.25, lw=0)


def _cell_edges(part: Dataset, dim: str) -> Floats:
    values, logarithmic = part[dim].values, scale_along(part, dim) == "log"
    even = np.log(values) if logarithmic else values
    middles = (even[1:] + even[:-1]) / 2
    edges = np.concatenate([[2 * even[0] - middles[0]], middles, [2 * even[-1] - middles[-1]]])
    return np.exp(edges) if logarithmic else edges


def _heat_map(axes: Axes, part: Dataset, name: str, across: str, up: str, colours: dict) -> bool:
    part = part.sortby(up)
    x, y = part[across].values, part[up].values
    axes.set(xscale=scale_along(part, across), yscale=scale_along(part, up), facecolor="0.85")
    _tick(axes.xaxis, part, across)
    _tick(axes.yaxis, part, up)
    values = np.ma.masked_invalid(part[name].transpose(up, across).values)
    edges = _cell_edges(part, across), _cell_edges(part, up)
    mesh = axes.pcolormesh(*edges, values, rasterized=True, **colours)
    label = brief_name(part, part[name].long_name)
    if np.ma.is_masked(values):
        kinds = ["infinite"] * bool(_by_number(part, name) and np.isinf(values.data).any())
        kinds += ["none"] * bool(np.isnan(values.data).any() or not kinds)
        label += f" (grey: {' or '.join(kinds)})"
    in_dates(axes.figure.colorbar(mesh, ax=axes, label=label).ax.yaxis, start_of(part, name))
    if name.startswith("equal_"):
        return False
    margin = _margin(part, name).transpose(up, across)
    if not margin.min(skipna=True) < 0 < margin.max(skipna=True):
        return False
    for tint, width, style in ("w", 2.5, "-"), ("k", 1.3, "--"):
        axes.contour(x, y, margin, [0], colors=tint, linewidths=width, linestyles=style)
    return True
