"""A fit as its figures need it, and what they share."""

import json
import math
from functools import cached_property

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from vlpipe.common.numbers import Floats
from vlpipe.fitting.geography import restored
from vlpipe.plots.calendar import in_dates
from vlpipe.plots.recorded import recorded
from vlpipe.plots.style import PALETTE, finish, legend_below, literal
from vlpipe.scenario.graph import Nodes

BLUE, ORANGE, GREEN = PALETTE[:3]
RED = PALETTE[5]
_MOST_SITES = 9


class View:
    def __init__(self, tree: xr.DataTree) -> None:
        self.tree, self.until = tree, float(tree.attrs["until"])
        self.fit, self.curves = json.loads(tree.attrs["fit"]), self.group("curves")
        self.counts = self.fit["data"].get("measures", "mean_load") != "mean_load"
        self.unit = literal(self.fit["data"]["value"])
        self.scenario = recorded(tree.to_dataset())
        self.samples = self.group("observed_data").to_dataframe()

    def group(self, name: str) -> xr.Dataset:
        return self.tree[name].to_dataset()

    @cached_property
    def nodes(self) -> Nodes:
        if "nodes" in self.tree.children:
            return restored(self.group("nodes"))
        return recorded(self.tree.to_dataset(), with_network=True).graph.nodes  # an older fit

    def some_sites(self, since: float = -np.inf) -> tuple[list[str], str]:
        """From the most sampled to the less, whatever their fit, and a note on that choice."""
        recent = self.samples[self.samples.sample_time >= since]
        ranked = (recent if len(recent) else self.samples).sample_site.value_counts().index.tolist()
        if len(ranked) <= _MOST_SITES and len(ranked) == self.curves.site.size:
            return sorted(ranked), ""
        ranks = np.linspace(
            0, max(0.8 * len(ranked), min(_MOST_SITES, len(ranked))) - 1, _MOST_SITES
        )
        sites = [ranked[k] for k in np.unique(ranks.round().astype(int))]
        return (
            sites,
            f" ({len(sites)} of {self.curves.site.size} sites, from the most sampled to the less)",
        )

    def over_time(self, axes: Axes, title: str, up: str) -> None:
        start = self.scenario.time.start
        finish(axes, title, "" if start else "time", up)
        in_dates(axes.xaxis, start)
        if axes.get_xlim()[1] > self.until:
            axes.axvline(
                self.until, color="0.4", linewidth=0.8, linestyle=":", label="end of the data"
            )


def panels(count: int, height: float = 2.5, sharey: bool = False) -> tuple[Figure, list[Axes]]:
    columns = 2 if count == 4 else min(count, 3)
    rows = math.ceil(count / columns)
    figure = Figure(figsize=(max(3.9 * columns, 8), height * rows + 1), layout="constrained")
    first = figure.add_subplot(rows, columns, 1)
    others = [
        figure.add_subplot(rows, columns, k + 1, sharey=first if sharey else None)
        for k in range(1, count)
    ]
    return figure, [first, *others]


def fan(axes: Axes, times: Floats, quantiles: Floats, colour: str, what: str) -> None:
    """From the quantiles 5%, 25%, 50%, 75% and 95%, along the first axis."""
    for k, share in enumerate(("90%", "50%")):
        label = f"its {share} interval"
        axes.fill_between(
            times,
            *quantiles[[k, -1 - k]],
            color=colour,
            alpha=0.18 + 0.17 * k,
            linewidth=0,
            label=label,
        )
    axes.plot(times, quantiles[2], color=colour, linewidth=1.3, label=what)


def titled(figure: Figure, title: str) -> Figure:
    """With one legend for all panels."""
    found: dict = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        found |= dict(zip(labels, handles, strict=True))
    order = sorted(
        found,
        key=lambda label: (not label.startswith(("median", "its")), not label.startswith("median")),
    )
    legend_below(figure, [found[x] for x in order], [])
    figure.suptitle(title, fontsize=11)
    return figure
