"""Outcomes over varied parameters, in sentences and tables."""

from collections.abc import Iterator

import numpy as np

from vlpipe.common.wording import counted, listed
from vlpipe.results.files import netcdf_name
from vlpipe.summaries.outcomes import Outcomes
from vlpipe.summaries.page import Table
from vlpipe.summaries.phrases import number

_MOST_POINTS = 30  # that are listed one by one
_MOST_COLUMNS = 5
_FIRST = ("attack_rate", "peak_prevalence", "peak_time", "reproduction_number", "growth_rate")


def _chief(found: Outcomes) -> str | None:
    return found.chief(*["attack_rate"] if found.staged else ["growth_rate"], "cumulative_load")


def verdict(found: Outcomes) -> str:
    if not (chief := _chief(found)):
        return "There is no infection at any point that ran."
    values, label = found.values(chief), found.labels[chief]
    low, high = int(np.nanargmin(values)), int(np.nanargmax(values))
    count = int(np.sum(~np.isnan(values)))
    points = counted(count, "point") + " with a value" * (count < values.size)
    least, most = found.shown(chief, low), found.shown(chief, high)
    text = f"Over {points}, the {label} runs from {least} (at {found.where(low)}) to {most} "
    text += f"(at {found.where(high)})."
    if least == most:
        text = f"The {label} is {least} at {'all ' * (count > 1)}{points}."
    return " ".join([text, *_control(found)])


def _control(found: Outcomes) -> Iterator[str]:
    def at(chosen: np.ndarray) -> str:
        count = int(chosen.sum())
        if count == 0:
            return "at no point"
        return "at every point" if chosen.all() else f"at {count:,} of the {chosen.size:,} points"

    if found.staged:
        if not np.isnan(value := found.values("reproduction_number")).any():
            above = at(value > 1 + 1e-9)
            yield f"For a few cases in the last phase, the reproduction number is above 1 {above}."
        return
    gone = found.values("eradicated")
    if found.random:
        some = (gone > 0) & (gone < 1)
        also = f", and in some runs {at(some)}" * bool(some.any())
        yield f"The load is found to die out in every run {at(gone == 1)}{also}."
    else:
        yield f"The load is found to die out {at(gone == 1)}."


def sentences(found: Outcomes) -> Iterator[str]:
    result, chief = found.result, _chief(found)
    if chief and "sobol_total" in result:
        index = result.sel(outcome=chief)
        total, lower, upper = (index[f"sobol_total{x}"].values for x in ("", "_lower", "_upper"))
        parts = [
            f"{result.parameter.values[k]} {total[k]:.2f} ({lower[k]:.2f} to {upper[k]:.2f})"
            for k in np.argsort(-total)
        ]
        if np.isfinite(total).all():
            yield (
                f"The {found.labels[chief]} has these total Sobol indices, with their intervals: "
                f"{listed(parts, 10)}. Each is the share of its variance in which that parameter "
                "has a part."
            )
    if chief and f"equal_{chief}" in result:
        yield from _at_equal_cost(found, chief)


def _at_equal_cost(found: Outcomes, chief: str) -> Iterator[str]:
    equal, name = found.design["equal"], f"equal_{chief}"
    budgets = found.result.budget.broadcast_like(found.result[name])
    budgets = budgets.transpose(*found.result[name].dims).values.ravel()
    for budget in equal["values"]:
        values = np.where(budgets == budget, found.values(name), np.nan)
        spent = f"With the {found.labels[equal['outcome']]} held at {budget:g}"
        if np.isnan(values).all():
            yield f"{spent}, no point has a value. outcomes.nc says why, in `equal_reason`."
            continue
        best = int(np.nanargmin(values))
        along = found.values(netcdf_name(f"equal_{equal['along']}"))[best]
        where = filter(None, [found.where(best, name), f"{equal['along']} = {number(along)}"])
        yield (
            f"{spent}, the lowest {found.labels[chief]} is {found.shown(chief, best, 'equal_')}, "
            f"at {', '.join(where)}."
        )


def tables(found: Outcomes) -> Iterator[Table]:
    rows = []
    for name in found.names:
        ends = [int(pick(found.values(name))) for pick in (np.nanargmin, np.nanargmax)]
        cells = [cell for k in ends for cell in (found.shown(name, k), found.where(k))]
        rows.append([found.labels[name], *(cells if cells[0] != cells[2] else [cells[0], ""] * 2)])
    notes = ["Each value is the mean of a point's runs."] * found.random + [*found.notes("point")]
    if "posterior" in found.design:
        notes.append("Values are means over the fit's draws. outcomes.csv has their intervals.")
    notes.insert(0, "Where points tie, one of them is named.")
    yield Table("Outcomes", [["", "lowest", "at", "highest", "at"], *rows], " ".join(notes))
    if (count := found.failed.size) <= _MOST_POINTS:
        first = _FIRST if found.staged else ()
        names = [x for x in dict.fromkeys([*first, *found.names]) if x in found.names]
        names = names[:_MOST_COLUMNS]
        header = [*found.place(0), *map(found.labels.__getitem__, names)]
        points = [
            [*found.place(k).values(), *(found.shown(x, k) for x in names)] for k in range(count)
        ]
        yield Table("Points", [header, *points], "outcomes.csv has every outcome.")
