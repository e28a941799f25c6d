"""The people in each stage over time."""

import math
from functools import partial

from matplotlib.figure import Figure
from xarray import Dataset

from vlpipe.plots.overview import WHOLE
from vlpipe.plots.runs import Run
from vlpipe.plots.style import fit_height, in_thousands, legend_below, say, stage_label
from vlpipe.plots.whole import as_whole, part_of, scaled

_INFECTED = "#882255"  # no node has this colour


def draw_stages(run: Run) -> Figure:
    """A panel for each stage, since the susceptible would dwarf the infected in a common one."""
    stages, persons = run.best.stage.values, run.scenario.in_people
    columns = 2 if stages.size == 4 else min(stages.size, 3 if stages.size < 10 else 4)
    rows = math.ceil(stages.size / columns)
    figure = Figure(figsize=(max(3.1 * columns, 7.5), 1.1 + 2.4 * rows), layout="constrained")
    whole = run._replace(results={name: as_whole(x) for name, x in run.results.items()})
    up, total = ("people", run.best.population) if persons else ("share of the population", 1)
    for k, infected in enumerate(run.best.stage_infected.values):
        axes = figure.add_subplot(rows, columns, k + 1)
        whole.plot(axes, "size", partial(_of_stage, k, total), _INFECTED if infected else WHOLE)
        fit_height(axes)
        if not any(x.stage_density.values[:, k].any() for x in whole.results.values()):
            say(axes, "nobody is ever in this stage")
        run.mark_interventions(axes)
        title = stage_label(stages[k]) + " (infected)" * bool(infected)
        run.over_time(axes, title, up * (k % columns == 0))
        if persons:
            in_thousands(axes)
    legend_below(figure, [], run.method_keys(figure))
    return figure


def _of_stage(stage: int, total: float, whole: Dataset) -> Dataset:
    return scaled(part_of(whole, "stage_density", stage=stage), "size", total)
