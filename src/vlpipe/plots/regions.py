"""The infection by region, in persons."""

from functools import partial
from string import ascii_lowercase

import numpy as np
from matplotlib.figure import Figure
from xarray import Dataset

from vlpipe.plots.runs import Run
from vlpipe.plots.style import PALETTE, colour, fit_height, in_thousands, legend_below, say
from vlpipe.plots.whole import between_outputs, part_of

_QUANTITIES = {
    "node_mean_load": "mean load",
    "node_infected_people": "people infected",
    "new_cases": "new cases",
    "people": "people in quarantine",
}


def draw_regions(run: Run) -> Figure:
    """`run` holds results that are summed by region."""
    titles, scenario = dict(_QUANTITIES), run.scenario
    titles["new_cases"] += f" per {scenario.time.unit}"
    if scenario.stages:
        del titles["node_mean_load"]
    else:
        titles["node_infected_people"] = (
            f"people with a load above {scenario.outputs.prevalence_above:g}"
        )
    first, *others = (name for name in titles if any(name in x for x in run.results.values()))
    names = [first, *(name for name in others if _occurs(run, name))]
    shown, regions = run.worst_nodes(), run.best.node.values
    figure = Figure(figsize=(10, 1.2 + 2.5 * len(names)), layout="constrained")
    for k, axes in enumerate(figure.subplots(len(names), 2, squeeze=False).flat):
        name, logarithmic = names[k // 2], bool(k % 2)
        for rank, region in enumerate(shown):
            run.plot(axes, name, partial(_pick, name, region), colour(rank))
        fit_height(axes)
        axes.set_xlim(0, scenario.time.end)
        run.mark_interventions(axes)
        title = "the same on a log scale" if logarithmic else titles[name]
        run.over_time(axes, f"({ascii_lowercase[k]}) {title}", "")
        persons, top = name != "node_mean_load", axes.get_ylim()[1]
        if logarithmic:  # or the first region to be reached would hide the others
            axes.set(ylim=(1 if persons and top > 10 else top / 1e4, 1.5 * top), yscale="log")
        if persons:
            in_thousands(axes)
    which = f": the {len(shown)} worst of {regions.size:,}" * (regions.size > len(PALETTE))
    where = " of residence" * (scenario.outputs.by == "residence")
    figure.suptitle(f"by region{where}{which}", fontsize=11)
    say(figure.axes[0], run.why_empty())
    legend_below(figure, run.node_keys(shown), run.method_keys(figure))
    return figure


def _occurs(run: Run, name: str) -> bool:
    found = [x.sel(label="quarantined")[name] for x in run.results.values() if name in x]
    return any(np.nanmax(values, initial=0) > 0 for values in found)


def _pick(name: str, region: int, result: Dataset) -> Dataset:
    data = part_of(result, name, node=region, label=1)
    return between_outputs(data) if name == "new_cases" else data
