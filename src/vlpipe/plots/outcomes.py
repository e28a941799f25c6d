"""How an experiment's outcomes are named, and where its boundary lies."""

from collections import Counter

import numpy as np
from xarray import DataArray, Dataset

from vlpipe.common.numbers import Floats
from vlpipe.plots.style import literal

NUMBER = "reproduction_number"
_SHARES = ("eradicated", "fizzled", "prevalence")  # an attack rate counts reinfections too
_WITH_STAGES = {
    "growth rate of the load": "growth rate of the infection",
    "time of the peak": "time of peak prevalence",
    "attack rate": "attack rate, in infections per person",
}


_BRIEF = {
    "growth rate of the load": "long-run growth rate",
    "share of the runs in which the infection dies out": "share of the runs that die out",
}


def has_stages(result: Dataset) -> bool:
    return "attack_rate" in result


def worded(result: Dataset, text: str) -> str:
    """An outcome's long name, which with stages is about cases."""
    name, comma, rest = text.partition(",")
    return (_WITH_STAGES.get(name, name) if has_stages(result) else name) + comma + rest


def brief_name(result: Dataset, text: str) -> str:
    """For an axis."""
    name = worded(result, text).partition(",")[0]
    return _BRIEF.get(name, name)


def start_of(result: Dataset, name: str) -> str | None:
    """The first day, if this outcome or varied key is a date."""
    dated = name == "time" or f"{name}.date" in result.coords
    dated |= name.endswith("peak_time") and "time.start.date" not in result.coords
    return result.attrs.get("start") if dated else None


def interval(result: Dataset, name: str, errors: float | Floats) -> Floats:
    """On (end, point): 90% of a fit's draws, or else so many standard errors either side.

    It is cut to what the outcome can be.
    """
    if f"{name}_lower" in result:
        return np.array([result[f"{name}_lower"], result[f"{name}_upper"]])
    ends = result[name].values + np.outer([-1, 1], errors * result[f"{name}_se"].values)
    least = -np.inf if name.endswith("growth_rate") else 0
    return ends.clip(least, 1 if name.endswith(_SHARES) else np.inf)


def margin_of_outbreak(result: Dataset) -> DataArray:
    """Negative where a case does not replace itself, and NaN where that is not known.

    An outbreak that has run its course dies out too, so with stages dying out marks no boundary.
    """
    number = result[NUMBER]
    margin = number.clip(max=number.where(np.isfinite(number), 0).max() + 2) - 1
    return margin.where(margin != 0, -1e-12)


def left_out(result: Dataset, name: str) -> str:
    """How many of an outcome's values no axis can show, and why."""
    values, why = result[name], result.get(f"{name}_reason", result.get("failure"))
    reasons = (
        Counter(why.values[np.isnan(values.values)])
        if why is not None and why.shape == values.shape
        else Counter()
    )
    said = "; ".join(x.partition(". ")[0].rstrip(".") for x, _ in reasons.most_common(2) if x)
    counts = {"infinite": int(np.isinf(values).sum()), "missing": int(np.isnan(values).sum())}
    found = " and ".join(f"{count:,} {kind}" for kind, count in counts.items() if count)
    note = f"not drawn: {found} of {values.size:,} values" + f", where {literal(said)}" * bool(said)
    return found and note
