"""Scenarios against a base, in sentences and a table."""

from collections.abc import Iterator

import numpy as np

from vlpipe.common.wording import listed
from vlpipe.summaries.outcomes import Outcomes, difference
from vlpipe.summaries.page import Table
from vlpipe.summaries.phrases import percent, sentence

_NOT_OVER = 0.05  # of the peak prevalence
_SAME = 1e-6  # relatively


def verdict(found: Outcomes) -> str:
    return _best(found) + _unfinished(found)


def _unfinished(found: Outcomes) -> str:
    """An attack rate that is still rising flatters a measure that only delays the outbreak."""
    if not found.staged or "prevalence" not in found.result:
        return ""
    names = [
        str(line.scenario.item())
        for line in (x.dropna("time") for x in found.result.prevalence.transpose("scenario", ...))
        if line.size and line[-1] > _NOT_OVER * line.max()
    ]
    return (
        f" It is not over in {listed(names)}, and infections after the end are not counted."
        * bool(names)
    )


def _best(found: Outcomes) -> str:
    names = found.result.scenario.values.tolist()
    if not (chief := found.chief("attack_rate", "cumulative_load")):
        return "There is no infection in any scenario that ran."
    values, label = found.values(chief), found.labels[chief]
    best, base = int(np.nanargmin(values)), f"{found.shown(chief, 0)} in {names[0]}"
    among = "of those that have one, " * bool(np.isnan(values).any())
    if values[best] >= values[0] * (1 - _SAME):
        return f"{among}no scenario has a lower {label} than the base's {base}."
    text = f"{among}the {label} is lowest in {names[best]}, at {found.shown(chief, best)}"
    if np.isnan(values[0]):
        return f"{text}. The base, {names[0]}, has none."
    return f"{text}, against {base}.{_drawn(found, chief, best) or _doubt(found, chief, best)}"


def _ends(found: Outcomes, name: str, k: int) -> str:
    """Of the difference from the base, over a fit's draws."""
    if f"{name}_difference_lower" not in found.result:
        return ""
    low, high = (found.values(f"{name}_difference_{side}")[k] for side in ("lower", "upper"))
    ends = [f"{'+' * bool(x > 0)}{difference(name, x)}" for x in (low, high)]
    return " to ".join(ends) * bool((low or high) and not np.isnan(low + high))


def _drawn(found: Outcomes, name: str, k: int) -> str:
    ends = _ends(found, name, k)
    return ends and f" In 90% of the fit's draws, the difference is from {ends}."


def _doubt(found: Outcomes, name: str, k: int) -> str:
    if not found.random:
        return ""
    gap, margin = (found.values(f"{name}_difference{x}")[k] for x in ("", "_margin"))
    return "" if abs(gap) > margin else " Chance could explain that difference."


def sentences(found: Outcomes) -> Iterator[str]:
    shown = ("attack_rate", "peak_prevalence") if found.staged else ("cumulative_load", "peak_load")
    if found.random and "posterior" not in found.design:
        counts = " or ".join(f"{x:,}" for x in np.unique(found.result.replicates))
        yield f"Each value is a mean over runs, of which a scenario has {counts}."
    if "fizzled" in found.names:
        yield (
            f"Up to {percent(np.nanmax(found.values('fizzled')))} of a scenario's runs have no "
            "outbreak, since their first cases die out by chance. The means lie between those "
            "runs and the others."
        )
    costs = ("tests", "quarantine_time", "restricted_time")
    for k, scenario in list(enumerate(found.result.scenario.values.tolist()))[1:]:
        parts = [_change(found, name, k) for name in (*shown, *costs) if name in found.names]
        if parts := list(filter(None, parts)):
            parts[0] = f"from the base to {scenario}, {parts[0]}"
            yield " ".join(map(sentence, parts))


def _change(found: Outcomes, name: str, k: int) -> str:
    base, own = found.values(name)[[0, k]]
    if np.isnan([base, own]).any() or np.isclose(own, base, rtol=_SAME, atol=0):
        return ""
    what = f"the {'number of ' * (name == 'tests')}{found.labels[name]}"
    change = f"{'falls' if own < base else 'rises'} from {found.shown(name, 0)}"
    unsure = ", which chance could explain" * bool(_doubt(found, name, k))
    return f"{what} {change} to {found.shown(name, k)}{unsure}"


def tables(found: Outcomes) -> Iterator[Table]:
    scenarios = found.result.scenario.values.tolist()

    def cell(name: str, k: int) -> str:
        if ends := _ends(found, name, k):
            return f"{found.shown(name, k)} (difference {ends})"
        margin = found.values(f"{name}_difference_margin")[k] if found.random else np.nan
        if not (k and margin > _SAME * abs(found.values(name)[k])):
            return found.shown(name, k)
        gap = found.values(f"{name}_difference")[k]
        change = f"{'+' if gap > 0 else ''}{difference(name, gap).removesuffix(' points')}"
        return f"{found.shown(name, k)} ({change} ± {difference(name, margin)})"

    rows = [[found.labels[x], *(cell(x, k) for k in range(len(scenarios)))] for x in found.names]
    notes = ["In brackets is the difference from the base, with its 95% margin."] * found.random
    if "posterior" in found.design:
        notes = [
            (
                "Values are means over the fit's draws. In brackets is the difference from the "
                "base in 90% of them."
            )
        ]
    yield Table("Outcomes", [["", *scenarios], *rows], " ".join([*notes, *found.notes("scenario")]))
