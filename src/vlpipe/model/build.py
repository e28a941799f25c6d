"""From a Scenario to a Model."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import fields, replace
from functools import lru_cache, partial
from typing import Any

import numpy as np

from vlpipe.common.numbers import Mask, multiples, tidy
from vlpipe.model.arrays import Course, Curves, Model, Outputs, Phase, Sampling, Seeding, Trigger
from vlpipe.model.disease import disease_of
from vlpipe.model.laws import law_of
from vlpipe.model.timeline import Span, Timeline, intervals
from vlpipe.model.travel import Places, Trips, places_of
from vlpipe.scenario.curves import CurveKind
from vlpipe.scenario.flow_sets import flow_sets
from vlpipe.scenario.parameters import ceiling, curves_in, keeps_homes
from vlpipe.scenario.schedules import sowings
from vlpipe.scenario.schema import FLOWS, Scenario
from vlpipe.scenario.selecting import mask


def build_model(scenario: Scenario) -> Model:
    nodes, outputs = scenario.graph.nodes, scenario.outputs
    places = places_of(
        scenario.graph, keeps_homes(scenario), *(flow_sets(scenario, key) for key in FLOWS)
    )
    seedings = list(_seedings(scenario))
    timeline = Timeline(scenario)
    return Model(
        nodes=nodes.ids,
        place_node=places.node,
        place_mass=places.people / places.people.sum(),
        seedings=tuple(seeding for seeding in seedings if not seeding.time),
        scaling=scenario.contact.scaling,
        phases=tuple(_phases(places, timeline.spans(timeline.ends, {}))),
        times=np.array(scenario.output_times()),
        sampling=_sampling(scenario),
        delay=scenario.quarantine.delay if scenario.quarantine else 0.0,
        triggers=tuple(_triggers(scenario)),
        phase_under=partial(_phase_under, places, timeline),
        grid_step=scenario.kinetic.step,
        curve_scales=tuple(scale for curve in curves_in(scenario) for scale in curve.scales()),
        outputs=Outputs(
            outputs.prevalence_above,
            np.array(outputs.bins.edges()),
            np.array(scenario.snapshot_times()),
        ),
        disease=disease_of(scenario),
        importations=tuple(sorted((x for x in seedings if x.time), key=lambda x: x.time)),
        place_home=places.home if outputs.by == "residence" else None,
    )


def _sampling(scenario: Scenario) -> Sampling:
    own, population = scenario.particles, float(scenario.graph.nodes.population.sum())
    return Sampling(
        scenario.particle_count, own.seed, own.scheme, own.window, population, scenario.in_people
    )


def for_the_long_run(scenario: Scenario) -> Model:
    """People are counted where they are, and all importations come at the start."""
    model = build_model(scenario)
    room, seedings = np.ones(len(model.nodes)), []
    for seeding in *model.seedings, *model.importations:
        fraction = (
            np.minimum(seeding.fraction, room[seeding.nodes]) if seeding.time else seeding.fraction
        )
        room[seeding.nodes] = (room[seeding.nodes] - fraction).clip(0)
        seedings.append(replace(seeding, fraction=fraction, time=0.0))
    return replace(model, seedings=tuple(seedings), importations=(), place_home=None)


def _seedings(scenario: Scenario) -> Iterator[Seeding]:
    stages = list(scenario.stages or ())
    for _, seed, time, nodes, fraction in sowings(scenario):
        yield Seeding(
            nodes, fraction, law_of(seed), stages.index(seed.stage) if seed.stage else 0, time
        )


def phases_for_ever(model: Model, scenario: Scenario) -> list[Phase]:
    """Past time.end too, with no trigger on. The last has no end."""
    timed = {(phase.start, phase.end): phase for phase in model.phases}
    return [timed.get(ends) or model.phase_under(*ends, {}) for ends in intervals(scenario, np.inf)]


def _phase_under(
    places: Places, timeline: Timeline, start: float, end: float, fired: Mapping[int, Mask]
) -> Phase:
    return next(_phases(places, timeline.spans([(start, end)], fired)))


def _phases(places: Places, spans: Iterable[Span]) -> Iterator[Phase]:
    keys = {own.name: own.metadata["key"] for own in fields(Phase) if own.metadata}
    trips, before = Trips(places), None
    curves: dict[str, Curves] = {}
    for span in spans:
        for key in span.curves:
            if not before or span.values[key] is not before.values[key]:
                curves[key] = _curves(span, key)
        before = span
        values: dict[str, Any] = span.values | curves
        yield Phase(
            start=span.start,
            end=span.end,
            travel=trips.rates(span),
            rests_at_contact_rate=span.following["quarantine.rest_rate"],
            restricted=span.restricted,
            course=_course(values),
            **{name: values[key] for name, key in keys.items()},
        )


def _course(values: dict[str, Any]) -> Course | None:
    lists = _course_keys(tuple(values))
    return Course(*([values[key] for key in own] for own in lists)) if any(lists) else None


@lru_cache(maxsize=8)
def _course_keys(keys: tuple[str, ...]) -> list[list[str]]:
    """For each field of a Course, its key in each stage or transition."""
    lists: dict[str, list[str]] = {own.metadata["key"]: [] for own in fields(Course)}
    for key in keys:
        section, *named, name = key.split(".")
        if named:
            lists[f"{section}.{name}"].append(key)
    return list(lists.values())


def _curves(span: Span, key: str) -> Curves:
    tops = span.values[key]
    kind, parameters = np.full(tops.size, CurveKind.CONSTANT), np.zeros((tops.size, 3))
    parameters[:, 0] = tops
    points: list[tuple[float, float]] = []
    for i in np.flatnonzero(span.curves[key].astype(bool) & (tops > 0)):
        curve = span.curves[key][i]
        kind[i] = CurveKind[curve.curve.upper()]
        if curve.points:
            parameters[i, 1:] = len(points), len(points) + len(curve.points)
            top = ceiling(curve) or 1
            points += [(load, probability / top) for load, probability in curve.points]
        else:
            parameters[i, 1:] = [*curve.parameters(), 0][:2]
    if kind.any() and any(name.startswith("stages.") for name in span.values):
        # Steps keep a point load a point, which rounding must not push under a limit that it meets.
        parameters[np.isin(kind, [CurveKind.ABOVE, CurveKind.BELOW]), 1] *= 1 - 1e-11
    return Curves(kind, parameters, np.array(points, float).reshape(-1, 2))


def _triggers(scenario: Scenario) -> Iterator[Trigger]:
    nodes = scenario.graph.nodes
    everywhere = np.ones(len(nodes.ids), bool)
    for k, measure in enumerate(scenario.interventions):
        if (rule := measure.trigger) is None:
            continue
        watched = mask(nodes, rule.watch) if isinstance(rule.watch, list) else everywhere
        targets = mask(nodes, measure.cordon)
        if measure.set or measure.scale:
            targets |= mask(nodes, measure.nodes) if measure.nodes else everywhere
        end = measure.end or np.inf
        yield Trigger(
            intervention=k,
            readings=multiples(rule.every, float(measure.start), min(end, scenario.time.end)),
            end=end,
            watched=None if rule.watch == "each" else watched,
            targets=targets,
            above=rule.above,
            below=rule.below,
            min_duration=rule.min_duration,
            delay=rule.delay,
            measures=rule.measures,
            baseline=max(tidy(measure.start - rule.every), 0) * (rule.measures == "incidence"),
        )
