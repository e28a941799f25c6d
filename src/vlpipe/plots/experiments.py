"""An experiment's figures, whatever its design."""

import json
import math
from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from xarray import Dataset

from vlpipe.common.numbers import Mask
from vlpipe.experiments.collecting import CURVES
from vlpipe.experiments.schema import OUTCOMES
from vlpipe.plots.calendar import in_dates
from vlpipe.plots.outcomes import NUMBER, has_stages, left_out, start_of, worded
from vlpipe.plots.style import colour, finish, literal
from vlpipe.plots.sweeps import draw_grid, scale_along, scale_of, shade
from vlpipe.results.files import netcdf_name


def draw_experiment(result: Dataset) -> Iterator[tuple[str, Figure]]:
    """By name. An outcome that is missing or 0 throughout has nothing to show."""

    def shows(name: str) -> bool:
        return name in result and bool(np.nan_to_num(result[name], posinf=0, neginf=0).any())

    experiment = json.loads(result.attrs["experiment"])
    outcomes = [name for name in OUTCOMES if shows(name)]
    if "compare" in experiment:
        if "time" in result.dims:
            yield "curves", _draw_curves(result)
            yield "outcomes", _draw_outcomes(result, outcomes)
    elif experiment["design"] == "grid":
        for name in *outcomes, *filter(shows, (f"equal_{name}" for name in outcomes)):
            if result[name].size > 1:
                yield name, draw_grid(result, name)
    else:
        for name in outcomes:
            yield name, _draw_sample(result, name, list(experiment["vary"]))


def _panels(count: int, height: float = 3) -> tuple[Figure, list[Axes]]:
    columns = 2 if count == 4 else min(count, 3)
    rows = math.ceil(count / columns)
    figure = Figure(figsize=(1.5 + 3.3 * columns, 0.6 + height * rows), layout="constrained")
    return figure, [figure.add_subplot(rows, columns, k + 1) for k in range(count)]


def _draw_sample(result: Dataset, name: str, keys: list[str]) -> Figure:
    indexed = "sobol_first" in result
    figure, panels = _panels(len(keys) + indexed)
    groups, size = _groups(result), 20 if result[name].size < 200 else 4
    for axes, key in zip(panels, keys, strict=False):
        values = result[netcdf_name(key)]
        for k, (label, chosen) in enumerate(groups.items()):
            axes.scatter(values[chosen], result[name][chosen], size, colour(k), lw=0, label=label)
        axes.set_xscale(scale_along(result, netcdf_name(key)))
        axes.set_yscale(scale_along(result, name))
        finish(axes, "", literal(key), worded(result, OUTCOMES[name]).partition(",")[0])
        in_dates(axes.xaxis, start_of(result, netcdf_name(key)))
        in_dates(axes.yaxis, start_of(result, name))
    if (has_stages(result) or name == NUMBER) and (lacking := left_out(result[name])):
        figure.suptitle(lacking, fontsize=10)
    handles = panels[0].get_legend_handles_labels()[0]
    if indexed:
        found, axes = result.sel(outcome=name), panels[-1]
        for k, (order, label) in enumerate({"first": "first-order", "total": "total"}.items()):
            rows, tint = np.arange(len(keys)) + 0.25 * k - 0.125, ("0.1", "0.6")[k]
            axes.hlines(rows, found[f"sobol_{order}_lower"], found[f"sobol_{order}_upper"], tint)
            handles += axes.plot(found[f"sobol_{order}"], rows, "os"[k], c=tint, label=label)
        axes.set_yticks(range(len(keys)), list(map(literal, keys)))
        axes.invert_yaxis()
        finish(axes, "", "Sobol index, with its 95% interval", "")
    figure.legend(
        handles=handles, loc="outside lower center", ncols=4, frameon=False, markerscale=1.5
    )
    return figure


def _groups(result: Dataset) -> dict[str, Mask]:
    """The points on either side of the boundary, by label."""
    if not has_stages(result):
        number = result.growth_rate.values
        groups = {"the load dies out": number < 0, "it need not": number >= 0}
    else:
        number = result[NUMBER].values
        groups = {"reproduction number up to 1": number <= 1, "above 1": number > 1}
    return groups | ({"not known": np.isnan(number)} if np.isnan(number).any() else {})


def _draw_curves(result: Dataset) -> Figure:
    names = [name for name in CURVES if name in result and result[name].max() > 0] or ["mean_load"]
    if has_stages(result):
        names.sort(key=lambda name: name == "mean_load")
    figure, panels = _panels(len(names), 3.4)
    for axes, name in zip(panels, names, strict=True):
        for k in range(result.scenario.size):
            line = result.isel(scenario=k).dropna("time", subset=[name])
            axes.plot(line.time, line[name], c=colour(k), lw=1.5 if k else 4)
            if f"{name}_se" in line:
                shade(axes, line, "time", name, colour(k))
        unbounded = name == "mean_load" and not has_stages(result)
        axes.set_yscale(scale_of(result[name].values) if unbounded else "linear")
        finish(axes, "", "time", CURVES[name])
        in_dates(axes.xaxis, start_of(result, "time"))
    labels = [literal(name).lstrip("_") for name in result.scenario.values]
    keys = [Line2D([], [], c=colour(k), lw=3, label=label) for k, label in enumerate(labels)]
    title = "bands: two standard errors" if "mean_load_se" in result else ""
    figure.legend(handles=keys, loc="outside lower center", ncols=4, frameon=False, title=title)
    return figure


def _draw_outcomes(result: Dataset, names: list[str]) -> Figure:
    count = result.scenario.size
    figure, panels = _panels(max(len(names), 1), 0.9 + 0.28 * count)
    for axes, name in zip(panels, names, strict=False):
        error = 2 * result[f"{name}_se"] if f"{name}_se" in result else None
        values = result[name].where(np.isfinite(result[name]))
        axes.barh(range(count), values, xerr=error, color=[colour(k) for k in range(count)])
        for k in np.flatnonzero(np.isnan(values)).tolist():
            # A missing bar would read as 0.
            text = "infinite" if np.isinf(result[name][k]) else "no value"
            axes.text(0.02, k, text, va="center", size=9, transform=axes.get_yaxis_transform())
        if name == NUMBER:
            axes.axvline(1, c="k", ls="--", lw=1)
        first = axes.get_subplotspec().is_first_col()  # type: ignore[union-attr]
        axes.set_yticks(range(count), [literal(label) * first for label in result.scenario.values])
        axes.set_ylim(count - 0.5, -0.5)
        finish(axes, "", worded(result, OUTCOMES[name]), "")
        in_dates(axes.xaxis, start_of(result, name))
    return figure
