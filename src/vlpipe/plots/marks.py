"""How Monte Carlo is drawn: markers for the mean, bars for its error, and a band for the runs."""

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.typing import ColorType
from xarray import Dataset

from vlpipe.common.numbers import Floats

SWITCHED = "#00B8D4"  # in no scale of loads
_MARKERS = 25
_SPREAD = 0.18  # the band's opacity


def draw_runs(
    axes: Axes, data: Dataset, name: str, tint: str, joined: bool, crowding: float = 1
) -> None:
    """With `crowding` above 1, markers lie closer together at the start."""
    time, mean = data.time.values, data[name].values
    marked = np.unique((np.linspace(0, 1, _MARKERS) ** crowding * (time.size - 1)).round()).astype(
        int
    )
    if f"{name}_quantile" in data and np.isfinite(data[f"{name}_se"].values).any():
        draw_spread(axes, time, data[f"{name}_quantile"].values, tint)
        low, high = data[f"{name}_lower"].values, data[f"{name}_upper"].values
        flags = data[f"{name}_unsure"].values if f"{name}_unsure" in data else np.isnan(high)
        sure, unsure = marked[flags[marked] == 0], marked[(flags[marked] > 0) & (mean[marked] > 0)]
        if sure.size:
            axes.vlines(time[sure], low[sure], high[sure], tint, lw=1, gid="interval")
        if unsure.size:
            axes.scatter(time[unsure], mean[unsure], 14, tint, marker="x", lw=0.7, gid="unsure")
        marked = np.setdiff1d(marked, unsure)
    style = {"ms": 4, "mfc": "none", "markevery": marked.tolist()}
    axes.plot(time, mean, "o-" if joined else "o", c=tint, lw=0.5, **style)


def draw_spread(axes: Axes, along: Floats, quantiles: Floats, tint: ColorType) -> None:
    axes.fill_between(
        along, quantiles[0], quantiles[-1], color=tint, alpha=_SPREAD, lw=0, gid="spread"
    )


def keys_for(figure: Figure | None) -> list[Artist]:
    """Of the marks that it has, or without a figure of all that an ensemble may have."""
    keys = {
        "interval": Line2D(
            [], [], c="0.3", ls="", marker="|", ms=11, label="95% interval of that mean"
        ),
        "unsure": Line2D(
            [], [], c="0.3", ls="", marker="x", ms=4, label="mean too unsure for an interval"
        ),
        "spread": Patch(color="0.3", alpha=_SPREAD, lw=0, label="middle 90% of the runs"),
    }
    if figure is None:
        return list(keys.values())
    keys["triggered"] = Line2D([], [], c="0.3", lw=3.5, label="thick: triggered measure on")
    keys["switched"] = Line2D(
        [], [], c=SWITCHED, lw=2, label="triggered measure on, in the heat map"
    )
    drawn = {x.get_gid() for axes in figure.axes for x in axes.collections}
    return [key for name, key in keys.items() if name in drawn]
