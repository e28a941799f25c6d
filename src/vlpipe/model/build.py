"""From a Scenario to a Model."""

import numpy as np

from vlpipe.model.arrays import CurveKind, Curves, Ints, Model, Phase, Sampling, Seeding
from vlpipe.model.laws import law_of
from vlpipe.model.travel import travel_rates
from vlpipe.scenario.schema import CURVES, Curve, Scenario
from vlpipe.scenario.timeline import Span, ceiling, spans


def build_model(scenario: Scenario) -> Model:
    index = {node: i for i, node in enumerate(scenario.node_ids)}
    routes, particles = scenario.network.commuters, scenario.particles
    ends = np.array([index[node] for r in routes for node in (r.home, r.work)], np.int64)
    commuters = np.array([size for r in routes for size in (r.at_home, r.at_work)], float)
    population = np.array([node.population for node in scenario.network.nodes])
    others = np.maximum(population - np.bincount(ends, commuters, len(index)), 0)
    people = np.concatenate([others, commuters])
    place_node = np.concatenate([np.arange(len(index)), ends])
    return Model(
        nodes=scenario.node_ids,
        place_node=place_node,
        place_mass=people / people.sum(),
        seedings=tuple(
            Seeding(
                np.array([index[node] for node in seed.nodes]),
                np.full(len(seed.nodes), seed.fraction),
                law_of(seed),
            )
            for seed in scenario.initial
        ),
        scaling=scenario.contact.scaling,
        phases=tuple(_phase(scenario, place_node, span) for span in spans(scenario)),
        times=np.array(scenario.output_times()),
        sampling=Sampling(particles.count, particles.seed, particles.scheme, particles.window),
    )


def _phase(scenario: Scenario, place_node: Ints, span: Span) -> Phase:
    values = span.values
    return Phase(
        start=span.start,
        end=span.end,
        travel=travel_rates(scenario.network, place_node, span),
        contact_rate=np.array(values["contact.rate"]),
        decay=np.array(values["contact.decay"]),
        transmission=np.array(values["contact.transmission"]),
        noise=np.array(values["contact.noise"]),
        test_rate=np.array(values["quarantine.test_rate"]),
        isolate=_curves(values["quarantine.isolate"]),
        release=_curves(values["quarantine.release"]),
        quarantine_decay=np.array(values["quarantine.decay"]),
        quarantine_noise=np.array(values["quarantine.noise"]),
    )


def _curves(tests: list[float | Curve]) -> Curves:
    kind, parameters = np.full(len(tests), CurveKind.CONSTANT), np.zeros((len(tests), 3))
    points: list[tuple[float, float]] = []
    for i, test in enumerate(tests):
        parameters[i, 0] = top = ceiling(test)
        if not isinstance(test, Curve) or top == 0:
            continue
        kind[i] = CurveKind[test.curve.upper()]
        if test.points:
            parameters[i, 1:] = len(points), len(points) + len(test.points)
            points += [(load, probability / top) for load, probability in test.points]
        else:
            names = CURVES[test.curve]
            parameters[i, : len(names)] = [getattr(test, name) for name in names]
    return Curves(kind, parameters, np.array(points, float).reshape(-1, 2))
