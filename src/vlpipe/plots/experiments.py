"""An experiment's figures, whatever its design."""

import json
from collections.abc import Iterator

import numpy as np
from matplotlib.figure import Figure
from xarray import Dataset

from vlpipe.common.numbers import Mask
from vlpipe.experiments.collecting import MEANS
from vlpipe.experiments.schema import OUTCOMES
from vlpipe.plots.calendar import in_dates
from vlpipe.plots.comparison import draw_curves, draw_outcomes
from vlpipe.plots.fonts import with_fonts
from vlpipe.plots.outcomes import NUMBER, brief_name, has_stages, left_out, start_of
from vlpipe.plots.style import colour, finish, literal, panels_of, say
from vlpipe.plots.sweeps import draw_grid, scale_along
from vlpipe.results.files import netcdf_name


def draw_experiment(result: Dataset) -> Iterator[tuple[str, Figure]]:
    """By name. An outcome that is missing or 0 throughout has no figure."""
    drawn = False
    for name, figure in _figures(result):
        drawn = True
        yield name, with_fonts(figure)
    if not drawn:
        yield "outcomes", _draw_nothing(result)


def _figures(result: Dataset) -> Iterator[tuple[str, Figure]]:
    def shows(name: str) -> bool:
        return name in result and bool(np.nan_to_num(result[name], posinf=0, neginf=0).any())

    experiment = json.loads(result.attrs["experiment"])
    # Without chance, the boundary already shows where the infection dies out.
    outcomes = list(filter(shows, MEANS if "eradicated_se" in result else OUTCOMES))
    if "compare" in experiment:
        if "time" in result.dims:
            yield "curves", draw_curves(result)
        if outcomes:
            yield "outcomes", draw_outcomes(result, outcomes)
    elif experiment["design"] == "grid":
        for name in *outcomes, *filter(shows, (f"equal_{name}" for name in outcomes)):
            if result[name].size > 1:
                yield name, draw_grid(result, name)
    else:
        for name in outcomes:
            yield name, _draw_sample(result, name, list(experiment["vary"]))


def _draw_nothing(result: Dataset) -> Figure:
    figure, (axes,) = panels_of(1, 2.5, 4.5)
    axes.set_axis_off()
    failures = result.failure.values.ravel().tolist()
    if all(failures):
        say(axes, literal(f"every point failed: {failures[0]}"))
    elif len(failures) == 1:
        say(axes, "one point makes no figure. Its values are in outcomes.csv")
    else:
        say(axes, "every outcome is 0, or has no value")
    return figure


def _draw_sample(result: Dataset, name: str, keys: list[str]) -> Figure:
    indexed = "sobol_first" in result
    indexed &= name in OUTCOMES
    figure, panels = panels_of(len(keys) + indexed)
    groups, size = _groups(result), 20 if result[name].size < 200 else 4
    for axes, key in zip(panels, keys, strict=False):
        values = result[netcdf_name(key)]
        for k, (label, chosen) in enumerate(groups.items()):
            axes.scatter(values[chosen], result[name][chosen], size, colour(k), lw=0, label=label)
        axes.set_xscale(scale_along(result, netcdf_name(key)))
        axes.set_yscale(scale_along(result, name))
        finish(axes, "", literal(key), brief_name(result, MEANS[name]))
        in_dates(axes.xaxis, start_of(result, netcdf_name(key)))
        in_dates(axes.yaxis, start_of(result, name))
    if lacking := left_out(result, name):
        figure.suptitle(lacking, fontsize=10, wrap=True)
    handles = panels[0].get_legend_handles_labels()[0]
    if indexed:
        found, axes = result.sel(outcome=name), panels[-1]
        for k, (order, label) in enumerate({"first": "first-order", "total": "total"}.items()):
            rows, tint = np.arange(len(keys)) + 0.25 * k - 0.125, ("0.1", "0.6")[k]
            axes.hlines(rows, found[f"sobol_{order}_lower"], found[f"sobol_{order}_upper"], tint)
            handles += axes.plot(found[f"sobol_{order}"], rows, "os"[k], c=tint, label=label)
        axes.set_yticks(range(len(keys)), list(map(literal, keys)))
        axes.invert_yaxis()
        if found.sobol_total.isnull().all():
            say(axes, "no index: it " + ("lacks some values" if lacking else "does not vary"))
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
