"""Checks that span several sections of a scenario."""

import warnings
from collections import Counter
from collections.abc import Callable, Iterator
from functools import lru_cache

import numpy as np

from vlpipe.common.numbers import ROUNDING, tidy
from vlpipe.common.wording import listed, suggest
from vlpipe.errors import ScenarioError, ScenarioWarning
from vlpipe.scenario.course import stage_faults
from vlpipe.scenario.curves import Curve
from vlpipe.scenario.dates import Moment, days
from vlpipe.scenario.doors import CHECKS
from vlpipe.scenario.flow_sets import flow_sets, layered
from vlpipe.scenario.graph import Graph
from vlpipe.scenario.parameters import given_values, keys_of, parameter, schedules_in
from vlpipe.scenario.schedules import sowings
from vlpipe.scenario.schema import FLOWS, Scenario
from vlpipe.scenario.selecting import chosen, mask, widest_first
from vlpipe.scenario.sources import readings_of
from vlpipe.scenario.values import ByNode

# The checks that need the model or the solvers, which this room cannot import. `api` adds them.
LATER_CHECKS: list[Callable[[Scenario], None]] = []
_MOST_READINGS = 1e6


def check_sections(scenario: Scenario) -> None:
    for checker in _nodes, _seeds, _interventions, _tables, _outputs, stage_faults:
        if fault := next(checker(scenario), None):
            raise ScenarioError(fault)


def check(scenario: Scenario) -> None:
    check_sections(scenario)
    for reading in readings_of(scenario)[len(scenario.graph.readings) :]:
        for caution in reading.cautions():
            warnings.warn(caution, ScenarioWarning, stacklevel=1)
    for later in LATER_CHECKS:
        later(scenario)


CHECKS.append(check)


def node_lists(scenario: Scenario) -> Iterator[tuple[str, list[str]]]:
    """The nodes that the scenario names outside its network, by key."""
    for k, seed in enumerate(scenario.initial):
        yield f"initial[{k}].nodes", seed.nodes or []
    for k, measure in enumerate(scenario.interventions):
        yield f"interventions[{k}].nodes", measure.nodes or []
        yield f"interventions[{k}].cordon", measure.cordon
        if measure.trigger and isinstance(measure.trigger.watch, list):
            yield f"interventions[{k}].trigger.watch", measure.trigger.watch
    for key, _, value in given_values(scenario):
        if isinstance(value, ByNode):
            yield f"{key}.nodes", list(value.nodes)


def _nodes(scenario: Scenario) -> Iterator[str]:
    nodes = scenario.graph.nodes
    for where, labels in node_lists(scenario):
        each = [chosen(nodes, [label], where) for label in labels]
        for i, times in Counter(int(found[0]) for found in each if found.size == 1).items():
            if times > 1:
                yield f"{where}: node {nodes.ids[i]!r} is repeated. Name it once."
    for key, _, value in given_values(scenario):
        if isinstance(value, ByNode):
            list(widest_first(nodes, value.nodes, f"{key}.nodes"))


def _seeds(scenario: Scenario) -> Iterator[str]:
    nodes = scenario.graph.nodes
    seeded = np.zeros(len(nodes.ids))
    for sowing in sowings(scenario):
        seeded[sowing.nodes] += sowing.fraction * (not sowing.time)
    for i in np.flatnonzero(seeded > 1 + ROUNDING):
        yield (
            f"initial: fractions in node {nodes.ids[i]!r} add up to {seeded[i]:g}. "
            "Lower them to at most 1."
        )


def _tables(scenario: Scenario) -> Iterator[str]:
    nodes = scenario.graph.nodes
    for key, measure, schedule in schedules_in(scenario):
        # A measure has no effect before a node's first row, but a parameter needs a value at once.
        lacking = np.isnan(schedule.values[-1] if measure else schedule.at(np.zeros(1))[0])
        if measure and measure.nodes:
            lacking &= mask(nodes, measure.nodes)
        if lacking.any():
            names, when = (
                listed([repr(nodes.ids[i]) for i in np.flatnonzero(lacking)]),
                f" at {scenario.when(0)}",
            )
            yield (
                f"{key}: {schedule.reading.file} has no value for nodes {names}"
                f"{when * (not measure and schedule.times[-1] > 0)}. Add rows, or give a `default`"
                + (", or list the others under the intervention's `nodes`." if measure else ".")
            )
    flow_sets(scenario, "network.moves")
    if len(graphs := flow_sets(scenario, "network.commuters").values()) > 1:
        _fit_together(*graphs)


@lru_cache(maxsize=4)
def _fit_together(*graphs: Graph) -> None:
    layered(list(graphs))


def _interventions(scenario: Scenario) -> Iterator[str]:
    keys = keys_of(scenario)
    for k, measure in enumerate(scenario.interventions):
        where = f"interventions[{k}]"
        for key, value in [*measure.set.items(), *measure.scale.items()]:
            if key == "contact.reproduction_number":
                yield (
                    f"{where}: no intervention changes {key}. Scale contact.rate by the ratio of "
                    "the new number to the old."
                )
            if key not in keys.every and not (key in FLOWS and key not in measure.scale):
                yield f"{where}: no intervention changes {key!r}. {suggest(key, list(keys.every))}"
            if getattr(scenario, section := key.partition(".")[0]) is None:
                yield f"{where}: {key} needs a {section} section. Add one, with a rate of 0."
            parts = [value.default, *value.nodes.values()] if isinstance(value, ByNode) else [value]
            if any(isinstance(part, Curve) for part in parts) and key not in keys.tests:
                yield f"{where}: {key} takes a number, not a curve."
            if key.startswith("transitions.") and parameter(scenario, key) is None:
                if key.endswith(".rate"):
                    yield f"{where}: {key}: this transition has no rate. Change its probability."
                if key not in measure.set:
                    yield f"{where}: {key}: this transition keeps the load. Use set, not scale."
        if measure.trigger and measure.trigger.measures == "incidence" and not scenario.stages:
            yield f"{where}.trigger.measures: incidence needs stages. Add them, or a disease."
        if measure.trigger and scenario.time.end / measure.trigger.every > _MOST_READINGS:
            yield f"{where}.trigger.every: this makes over a million readings. Raise it."


def _outputs(scenario: Scenario) -> Iterator[str]:
    end, every = scenario.time.end, scenario.time.every
    if scenario.time.start and end > days(scenario.time.start, "2199-12-31"):
        yield f"time.end: {end:g} days reach past the year 2199. Write a date as 2020-03-01."
    for time in sorted(scenario.outputs.snapshots or []):
        # Without listing the output times, of which there may be too many to hold.
        step = np.round(time / every)
        if time not in (0, end) and not (
            tidy(step * every) == time and step < end / every - ROUNDING
        ):
            shown = time.text if isinstance(time, Moment) else f"{time:g}"
            yield (
                f"outputs.snapshots: {shown} is not an output time. "
                "Use multiples of time.every, up to time.end."
            )
