"""The level at which a run ends, and how far it is from being level."""

import math
from typing import NamedTuple

import numpy as np
import xarray as xr
from scipy.integrate import cumulative_trapezoid

from vlpipe.common.numbers import Floats
from vlpipe.results.whole import infection, totals

LEVELS = {"endemic_level": "mean_load", "endemic_prevalence": "prevalence"}
# Each level's changes of logarithm over the last quarter: from end to end, and at the middle.
WAVERING = {
    "endemic_level": ("drift", "bend"),
    "endemic_prevalence": ("prevalence_drift", "prevalence_bend"),
}
_SAME_LOAD = 0.15  # in its logarithm, at two switches: a trigger overshoots between its readings
_SAME_STAGES = 0.02
_LEAST_OUTPUTS = 6  # over which whole cycles are averaged
_STEADY = 0.05  # between the last two quarters, in nodes that only feel their neighbours' cycles


class Window(NamedTuple):
    start: float
    end: float


def last_quarter(result: xr.Dataset) -> dict[str, float]:
    """Each level's mean over it, with the measures of WAVERING."""
    whole, late, found = totals(result), quarter_start(result.time.values), {}
    for name, source in LEVELS.items():
        if source in whole:
            values = whole[source][late:]
            with np.errstate(divide="ignore", invalid="ignore"):
                first, middle, last = np.log(values[[0, values.size // 2, -1]])
                changes = last - first, (middle - (first + last) / 2) * (values.size > 2)
            found[name] = values.mean()
            found |= zip(WAVERING[name], changes if values.any() else (0, 0), strict=True)
    return found


def quarter_start(time: Floats) -> int:
    return min(int(np.searchsorted(time, 0.75 * time[-1])), time.size - 2)


def keeps_switching(result: xr.Dataset) -> bool:
    """Whether a trigger has lifted. The end of one stretch of a cycle says nothing of its mean."""
    return "switch_on" in result and not result.switch_on.values.all()


def over_cycles(result: xr.Dataset) -> dict[str, float] | None:
    """Each level's mean over whole cycles of a trigger, if they repeat.

    Where nodes switch on their own, each has its own cycles.
    """
    time, on, ids = result.time.values, result.switch_on.values, result.node.values
    trigger = result.switch_trigger.values[~on][-1]
    starts = on & (result.switch_trigger.values == trigger)
    times, where = result.switch_time.values[starts], result.switch_node.values[starts]
    mass, size = result.node_density.values, infection(result, by_node=True)
    stages = np.zeros((*mass.shape, 0))
    if "stage" in result.dims:
        stages = result.stage_density.values[..., ~result.stage_infected.values]
    names = [name for name, source in LEVELS.items() if f"node_{source}" in result]
    values = np.stack([np.nan_to_num(result[f"node_{LEVELS[x]}"].values) * mass for x in names], -1)
    total, rest = np.zeros(len(names)), np.ones(ids.size, bool)
    for node in np.unique(where):
        own = ids == node if node else np.ones(ids.size, bool)
        window = _repeating(time, times[where == node], size[:, own].sum(1), stages[:, own].sum(1))
        if window:
            total, rest = total + _mean(time, values[:, own].sum(axis=1), window), rest & ~own
    if rest.all():
        return None
    third, fourth = (
        _mean(time, values[:, rest].sum(axis=1), Window(a * time[-1], (a + 0.25) * time[-1]))
        for a in (0.5, 0.75)
    )
    if not np.allclose(third, fourth, _STEADY, 0):
        return None
    return dict(zip(names, total + (third + fourth) / 2, strict=True))


def _repeating(time: Floats, starts: Floats, size: Floats, stages: Floats) -> Window | None:
    """The longest span between two starts, in their later half, that ends as it began."""
    for start in starts[(starts.size - 1) // 2 : -1]:
        window = Window(start, starts[-1])
        first, last = np.interp(window, time, size)
        if (
            np.sum((start <= time) & (time <= window.end)) >= _LEAST_OUTPUTS
            and math.isclose(first, last, rel_tol=_SAME_LOAD)
            and all(
                math.isclose(*np.interp(window, time, x), rel_tol=_SAME_STAGES) for x in stages.T
            )
        ):
            return window
    return None


def _mean(time: Floats, values: Floats, window: Window) -> Floats:
    sums = cumulative_trapezoid(values, time, axis=0, initial=0)
    return np.array([np.diff(np.interp(window, time, x))[0] for x in sums.T]) / np.diff(window)
