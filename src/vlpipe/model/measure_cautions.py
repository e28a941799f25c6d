"""Measures that are valid, but probably not meant: those that strand commuters or run out."""

from collections.abc import Iterator

import numpy as np

from vlpipe.common.numbers import Mask
from vlpipe.scenario.checks import node_lists
from vlpipe.scenario.parameters import schedules_in
from vlpipe.scenario.schedules import sowings
from vlpipe.scenario.schema import Scenario
from vlpipe.scenario.selecting import also_a_region, mask

_MOST = 3  # warnings of one kind
_PERCENT_LIKE = 10


def cautions(scenario: Scenario) -> Iterator[str]:
    yield from list(_stranded(scenario))[:_MOST]
    yield from list(_mistaken(scenario))[:_MOST]
    for key, measure, (times, values, reading) in schedules_in(scenario):
        if ".scale." in key and np.nanmin(values) > _PERCENT_LIKE:
            yield (
                f"{key}: every factor in {reading.file} exceeds {_PERCENT_LIKE}. If they are "
                "percentages, write `unit: percent`."
            )
        if key == "mobility.rate" and times.size > 1 and scenario.graph.routes.home.size:
            yield (
                "mobility.rate: it also sets commuters' trips home, so a cut strands them at work. "
                "For people to stay at home, give this table to mobility.departures."
            )
        end = min(scenario.time.end, measure.end or np.inf) if measure else scenario.time.end
        start = measure.start if measure else 0
        times = times[np.isfinite(times)]
        if times.size and times[0] >= end:
            yield f"{key}: {reading.file} starts at {scenario.when(times[0])}, too late to be used."
        elif times.size > 2 and end - times[-1] > 2 * np.diff(times).max():
            held = "throughout" if times[-1] < start else f"until {scenario.when(end)}"
            yield (
                f"{key}: {reading.file} ends at {scenario.when(times[-1])}, and its last values "
                f"are held {held}. "
                "Add rows, or give the measure an `end`."
            )
    if late := [x for x in sowings(scenario) if x.time > scenario.time.end]:
        when = scenario.when(late[0].time)
        yield f"initial[{late[0].row}]: people arrive at {when}, after time.end, so never."


def _mistaken(scenario: Scenario) -> Iterator[str]:
    end = scenario.time.end
    for k, measure in enumerate(scenario.interventions):
        if measure.start > end:
            yield (
                f"interventions[{k}]: it starts at {scenario.when(measure.start)}, after the run "
                f"ends at {scenario.when(end)}. Only the analysis, which is about the long run, "
                "sees it. Check `start`."
            )
        rule = measure.trigger
        if rule and rule.measures != "mean_load" and rule.above > 1:
            yield (
                f"interventions[{k}].trigger: {rule.measures} is a share, so it never reaches "
                f"{rule.above:g}. Divide the number of people by the population."
            )
    for where, labels in node_lists(scenario):
        for label in (x for x in labels if also_a_region(scenario.graph.nodes, x)):
            yield (
                f"{where}: {label!r} is taken as a node's id, but is also a region. Write "
                f"'id:{label}' or 'region:{label}'."
            )


def _stranded(scenario: Scenario) -> Iterator[str]:
    nodes, routes = scenario.graph.nodes, scenario.graph.routes
    if not routes.home.size:
        return
    # Those at work once trips have settled, or at the start.
    settled = (
        (routes.at_home + routes.at_work) * routes.leave / (routes.leave + routes.back).clip(1e-300)
    )

    def caught(routes_hit: Mask, start: float) -> float:
        return float((settled if start else routes.at_work)[routes_hit].sum())

    for k, measure in enumerate(scenario.interventions):
        start = measure.start or bool(measure.trigger)
        inside = mask(nodes, measure.cordon)
        if measure.blocked != "home" and (
            people := caught(inside[routes.home] != inside[routes.work], start)
        ):
            yield (
                f"interventions[{k}]: this cordon strands about {people:,.6g} commuters at work. "
                "With `blocked: home` they go home."
            )
        if "mobility.rate" in measure.set | measure.scale:
            lower = mask(nodes, measure.nodes) if measure.nodes else np.ones(len(nodes.ids), bool)
            factor = measure.scale.get("mobility.rate")
            if (not isinstance(factor, float) or factor < 1) and (
                people := caught(lower[routes.work], 1)
            ):
                yield (
                    f"interventions[{k}]: mobility.rate also sets the trips home of about "
                    f"{people:,.6g} commuters, so a cut strands them at work. For people to stay "
                    "at home, change mobility.departures."
                )
