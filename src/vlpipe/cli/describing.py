"""What `vlpipe check` understood of the seeds, the disease and the measures."""

import math
from collections.abc import Iterator
from itertools import groupby
from typing import Any

import numpy as np

from vlpipe.common.wording import counted, listed
from vlpipe.model.laws import law_of
from vlpipe.scenario.course import infected_stages
from vlpipe.scenario.curves import Curve
from vlpipe.scenario.flow_sets import flow_sets
from vlpipe.scenario.parameters import given_values, with_rate
from vlpipe.scenario.schedules import schedule_of, sowings
from vlpipe.scenario.schema import FLOWS, Intervention, Scenario
from vlpipe.scenario.selecting import chosen, mask
from vlpipe.scenario.stages import Transition
from vlpipe.scenario.values import ByNode, ValueFile

_MOST_LINES = 20  # of one kind


def describe(scenario: Scenario) -> Iterator[str]:
    nodes, time = scenario.graph.nodes, scenario.time
    if nodes.regions:
        regions = list(dict.fromkeys(nodes.regions))
        yield f"Regions: {len(regions):,} ({listed(regions)})."
    length = f", which is {time.end:g} days" * bool(time.start)
    yield f"Time: from {scenario.when(0)} to {scenario.when(time.end)}{length}."
    parts = {"Seeds": _seeds, "Disease": _disease, "From tables": _tables, "Measures": _measures}
    for title, lines in parts.items():
        if found := list(lines(scenario)):
            more = [f"and {len(found) - _MOST_LINES:,} more"] * (len(found) > _MOST_LINES)
            yield from [f"{title}:", *(f"  {line}" for line in found[:_MOST_LINES] + more)]
    if number := scenario.contact.reproduction_number:
        rate = with_rate(scenario).contact.rate
        yield f"A reproduction number of {number:g} takes a contact rate of {rate:.6g}."
    if scenario.outputs.by == "residence":
        yield "Results count commuters where they live."


def _seeds(scenario: Scenario) -> Iterator[str]:
    population = scenario.graph.nodes.population
    for _, rows in groupby(sowings(scenario), lambda sowing: sowing.row):
        own = list(rows)
        people, seed = sum(x.fraction @ population[x.nodes] for x in own), own[0].seed
        when = f"at {scenario.when(own[0].time)}"
        if len(own) > 1:
            when = _times(scenario, [x.time for x in own])
        where = _names(scenario, np.unique(np.concatenate([x.nodes for x in own])))
        stage = f", in stage {seed.stage}" * bool(seed.stage)
        load = f", with a mean load of {law_of(seed).mean:g}" * bool(law_of(seed).mean)
        yield (
            f"{people:,.9g} {'person' if math.isclose(people, 1) else 'people'} in {where} "
            f"{when}{stage}{load}"
        )


def _disease(scenario: Scenario) -> Iterator[str]:
    if not scenario.stages:
        contact = scenario.contact
        yield (
            f"no stages: at a contact, a load loses {_value(scenario, contact.decay)} of itself "
            f"and gains {_value(scenario, contact.transmission)} of the other's"
        )
        return
    yield f"stages: {', '.join(scenario.stages)}. Everyone starts in {next(iter(scenario.stages))}"
    yield f"infected, for prevalence: {', '.join(infected_stages(scenario)) or 'none'}"
    for name, way in (scenario.transitions or {}).items():
        when = (
            f"on meeting {' or '.join(way.meets)}"
            if way.meets
            else "at a step"
            if way.at
            else f"at the rate {_value(scenario, way.rate)}"
        )
        if way.probability != 1:
            when += f", with probability {_value(scenario, way.probability)}"
        yield f"{name}: {way.source} to {way.target} {when}{_wait(scenario, way)}"


def _wait(scenario: Scenario, way: Transition) -> str:
    """A stage's exits compete, so all of them set the wait for each."""

    def pace(x: Transition) -> float:
        plain = isinstance(x.rate, float) and isinstance(x.probability, float)
        return x.rate * x.probability if plain else np.nan  # type: ignore[operator]

    total = sum(pace(x) for x in (scenario.transitions or {}).values() if x.source == way.source)
    if not (pace(way) > 0 and total > 0):
        return ""
    share = f" for {100 * pace(way) / total:.3g}% of them," * (pace(way) < total)
    return f", so{share} after {1 / total:.3g}{' days' * bool(scenario.time.start)} on average"


def _tables(scenario: Scenario) -> Iterator[str]:
    for key, measure, value in given_values(scenario):
        if isinstance(value, ValueFile) and not measure:
            yield f"{key} is {_value(scenario, value)}"


def _measures(scenario: Scenario) -> Iterator[str]:
    nodes, sets = scenario.graph.nodes, {key: flow_sets(scenario, key) for key in FLOWS}
    for k, measure in enumerate(scenario.interventions):
        parts = []
        for key, value in measure.set.items():
            if key in FLOWS:
                moves, routes = sets[key][k].moves, sets[key][k].routes
                inside = mask(nodes, measure.nodes or nodes.ids)
                people = (routes.at_home + routes.at_work)[inside[routes.home]]
                new = (
                    counted(inside[moves.origin].sum(), "edge")
                    if key == "network.moves"
                    else f"{counted(people.size, 'route')} with {people.sum():,.9g} people"
                )
                parts.append(f"{key} becomes {new}")
            else:
                parts.append(f"{key} is {_value(scenario, value)}")
        parts += [f"{key} times {_value(scenario, value)}" for key, value in measure.scale.items()]
        if parts and measure.nodes:
            parts[-1] += f", in {_names(scenario, chosen(nodes, measure.nodes), sized=True)}"
        if measure.cordon:
            parts.append(
                f"a cordon around {_names(scenario, chosen(nodes, measure.cordon), sized=True)}"
            )
        yield f"{_span(scenario, measure)}: {'; '.join(parts)}"


def _span(scenario: Scenario, measure: Intervention) -> str:
    text = f"from {scenario.when(measure.start)}"
    text += f" until {scenario.when(measure.end)}" if measure.end else " on"
    if rule := measure.trigger:
        text += f", once the {rule.measures.replace('_', ' ')} reaches {rule.above:g}"
        text += f" and until it is under {rule.below:g}" * bool(rule.below)
    return text


def _value(scenario: Scenario, value: Any) -> str:
    if isinstance(value, ValueFile):
        times, values, _ = schedule_of(scenario, value)
        dates = f" {_times(scenario, times[np.isfinite(times)].tolist())}" if value.time else ""
        ends = dict.fromkeys(f"{x:.3g}" for x in (np.nanmin(values), np.nanmax(values)))
        reach = " to ".join(ends)
        return reach + " by node" * bool(value.node) + dates
    if isinstance(value, ByNode):
        return f"{_value(scenario, value.default)}, or by node"
    return f"by the curve `{value.curve}`" if isinstance(value, Curve) else f"{value:g}"


def _names(scenario: Scenario, found: np.ndarray, sized: bool = False) -> str:
    nodes = scenario.graph.nodes
    names = [
        nodes.names[i] + f" ({nodes.ids[i]})" * (nodes.names[i] != nodes.ids[i]) for i in found
    ]
    return listed(names, 3) + f", with {nodes.population[found].sum():,.9g} people" * sized


def _times(scenario: Scenario, times: list[float]) -> str:
    if len(times) == 1:
        return f"from {scenario.when(times[0])}"
    return f"at {len(times):,} times from {scenario.when(times[0])} to {scenario.when(times[-1])}"
