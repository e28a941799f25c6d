"""An analysis in sentences. Each says under which conditions it holds."""

import math
from collections.abc import Iterator
from dataclasses import fields
from typing import Any

from vlpipe.analysis.answer import Analysis, Component
from vlpipe.common.wording import listed
from vlpipe.summaries.phrases import Terms, beside_one, number, percent, sentence

_LEVEL = 1e-6  # a growth rate that is no further from 0 is none
# How an analysis's notes begin. Any other note is a warning.
_ASIDES = ("the reproduction number", "at t = 0")
_IN_VERDICT = ("triggered interventions", "no seeded load")


def analysis_from(data: dict[str, Any], staged: bool) -> Analysis:
    """From analysis.json."""
    own = {field.name: data[field.name] for field in fields(Analysis) if field.name in data}
    return Analysis(
        **own | {"components": [Component(**x) for x in own["components"]]}, staged=staged
    )


def _conditions(analysis: Analysis, terms: Terms) -> Iterator[str]:
    if analysis.phase_start:
        yield f"as things stand from {terms.when(analysis.phase_start)} on"
    if any(measure.trigger for measure in terms.scenario.interventions):
        yield "if no trigger ever fired"
    if analysis.staged and analysis.phase_start:
        yield "leaving aside any immunity from earlier infections"


def verdict(analysis: Analysis, terms: Terms) -> str:
    fate = _of_cases(analysis) if analysis.staged else _of_the_load(analysis, terms)
    return sentence(", ".join([*_conditions(analysis, terms), fate]))


def _of_cases(analysis: Analysis) -> str:
    value = analysis.reproduction_number
    given = f" (reproduction number {beside_one(value)})" if value is not None else ""
    if analysis.verdict == "eradicated":
        return f"a few cases lead to no outbreak{given}"
    start = f"a few cases can start an outbreak{given}"
    if value is not None and value <= 1:
        start = f"a few cases lead to no outbreak{given}, but these seeds are enough to start one"
    level = analysis.endemic_prevalence
    return (
        start
        + {
            "outbreak": ", which ends for want of susceptible people",
            "endemic": ", and the infection then stays"
            + (f", settling with {percent(level)} infected" if level else ""),
            "grows": ", and the load then grows without bound",
        }[analysis.verdict]
    )


def _seeded_rate(analysis: Analysis) -> float | None:
    """The seeds' own growth rate, if the analysis's is that of nodes which they never reach."""
    parts = [x for x in analysis.components if x.density]
    rate = max((x.growth_rate or 0 for x in parts if x.seeded), default=-math.inf)
    return rate if any(not x.seeded and (x.growth_rate or 0) > rate for x in parts) else None


def _of_the_load(analysis: Analysis, terms: Terms) -> str:
    def fate(rate: float, ending: str = "s") -> str:
        if abs(rate) <= _LEVEL:
            return f"neither grow{ending} nor die{ending} out"
        span = terms.span(math.log(2) / abs(rate))
        if rate < 0:
            return f"die{ending} out, halving every {span}"
        return f"grow{ending} without bound, doubling every {span}"

    if (own := _seeded_rate(analysis)) is not None:
        if analysis.verdict == "eradicated":
            return "any load dies out in the long run"
        elsewhere = f"a load in nodes that no seed reaches would {fate(analysis.growth_rate, '')}"
        return elsewhere if own == -math.inf else f"the seeded load {fate(own)}, while {elsewhere}"
    if analysis.verdict == "endemic":
        level = analysis.endemic_level
        stays = f"settles at {number(level)}" if level else fate(0)
        return f"in the long run the mean load {stays}"
    if time := analysis.doubling_time or analysis.halving_time:
        change = "doubling" if analysis.doubling_time else "halving"
        end = "grows without bound" if analysis.doubling_time else "dies out"
        return f"in the long run the load {end}, {change} every {terms.span(time)}"
    return "in the long run the load dies out"


def details(analysis: Analysis, terms: Terms) -> Iterator[str]:
    """They hold under the verdict's conditions."""
    parts, value = [], analysis.reproduction_number
    if value is not None:
        one = "case" if analysis.staged else "unit of load"
        age = analysis.generation_time
        later = f", on average {terms.span(age)} later" if age else ""
        parts.append(f"each {one} causes {beside_one(value)} more{later}")
    if analysis.staged and (time := analysis.doubling_time or analysis.halving_time):
        change = "double" if analysis.doubling_time else "halve"
        parts.append(f"while cases are few, they {change} every {terms.span(time)}")
    if (chance := analysis.extinction_probability) is not None and (value or 0) > 1:
        parts.append(
            f"the chain from a single new case dies out with a chance of {percent(chance)}"
        )
    if analysis.drivers and len(terms.scenario.node_ids) > 1:
        nodes = terms.scenario.graph.nodes
        names = dict(zip(nodes.ids, nodes.names, strict=True))
        shares = [f"{names[x]} ({share:.0%})" for x, share in analysis.drivers.items()]
        parts.append(f"the nodes that matter most are {listed(shares)}")
    if parts:
        where = "where it grows fastest, " * (_seeded_rate(analysis) is not None)
        parts[0] = "under those conditions, " * any(_conditions(analysis, terms)) + where + parts[0]
        yield " ".join(map(sentence, parts))
    if notes := [note for note in analysis.notes if note.startswith(_ASIDES)]:
        yield " ".join(map(sentence, notes))


def caveats(analysis: Analysis) -> list[str]:
    """The notes without which the verdict could mislead."""
    return [note for note in analysis.notes if not note.startswith((*_ASIDES, *_IN_VERDICT))]
