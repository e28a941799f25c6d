"""Checks that span several sections of a scenario."""

from collections import Counter, defaultdict
from collections.abc import Iterator

import psutil

from vlpipe.errors import ScenarioError
from vlpipe.scenario.schema import ROUNDING, ByNode, Curve, Scenario, suggest
from vlpipe.scenario.timeline import PARAMETERS, TESTS, parameter, spans

_PARTICLE_BYTES = 20
_OUTPUT_BYTES = 200  # for each time and node, with the copies made on the way to a file


def check(scenario: Scenario) -> None:
    for checker in _nodes, _shares, _interventions, _memory:
        for fault in checker(scenario):
            raise ScenarioError(fault)
    spans(scenario)


def _node_lists(scenario: Scenario) -> Iterator[tuple[str, list[str]]]:
    yield "network.nodes", list(scenario.node_ids)
    for k, move in enumerate(scenario.network.moves):
        yield f"network.moves[{k}].from", [move.origin]
        yield f"network.moves[{k}].to", [move.destination]
    for k, route in enumerate(scenario.network.commuters):
        yield f"network.commuters[{k}]", [route.home, route.work]
    for k, seed in enumerate(scenario.initial):
        yield f"initial[{k}].nodes", seed.nodes
    for k, intervention in enumerate(scenario.interventions):
        yield f"interventions[{k}].nodes", intervention.nodes or []
        yield f"interventions[{k}].cordon", intervention.cordon
    for key in PARAMETERS:
        if isinstance(value := parameter(scenario, key), ByNode):
            yield f"{key}.nodes", list(value.nodes)


def _nodes(scenario: Scenario) -> Iterator[str]:
    known = set(scenario.node_ids)
    for where, nodes in _node_lists(scenario):
        for node, times in Counter(nodes).items():
            if node not in known:
                yield f"{where}: unknown node {node!r}. {suggest(node, sorted(known))}"
            if times > 1:
                yield f"{where}: node {node!r} is repeated. Name it once."


def _shares(scenario: Scenario) -> Iterator[str]:
    network = scenario.network
    leaving, commuting, seeded = (defaultdict[str, float](float) for _ in range(3))
    for move in network.moves:
        leaving[move.origin] += move.probability
    for route in network.commuters:
        commuting[route.home] += route.at_home
        commuting[route.work] += route.at_work
    for seed in scenario.initial:
        for name in seed.nodes:
            seeded[name] += seed.fraction
    if not any(node.population for node in network.nodes):
        yield "network.nodes: every population is 0. Give a node some people."
    for node in network.nodes:
        if leaving[node.id] > 1 + ROUNDING:
            yield (
                f"network.moves: probabilities out of node {node.id!r} add up to "
                f"{leaving[node.id]:g}. Lower them to at most 1."
            )
        if commuting[node.id] > node.population * (1 + ROUNDING):
            yield (
                f"network.commuters: node {node.id!r} has {commuting[node.id]:g} commuters but "
                f"{node.population:g} inhabitants. Count at_home and at_work in its population."
            )
        if seeded[node.id] > 1 + ROUNDING:
            yield (
                f"initial: fractions in node {node.id!r} add up to {seeded[node.id]:g}. "
                "Lower them to at most 1."
            )


def _interventions(scenario: Scenario) -> Iterator[str]:
    for k, intervention in enumerate(scenario.interventions):
        where = f"interventions[{k}]"
        for key, value in [*intervention.set.items(), *intervention.scale.items()]:
            if key not in PARAMETERS:
                yield f"{where}: unknown parameter {key!r}. {suggest(key, list(PARAMETERS))}"
            if key.startswith("quarantine.") and not scenario.quarantine:
                yield f"{where}: {key} needs a quarantine section. Add one, with test_rate: 0."
            if isinstance(value, Curve) and key not in TESTS:
                yield f"{where}: {key} takes a number, not a curve."


def _memory(scenario: Scenario) -> Iterator[str]:
    held = psutil.virtual_memory().total
    outputs = scenario.time.end / scenario.time.every * len(scenario.network.nodes)
    for key, needed, mend in (
        ("particles.count", scenario.particles.count * _PARTICLE_BYTES, "Lower it."),
        ("time.every", outputs * _OUTPUT_BYTES, "Raise it, for fewer output times."),
    ):
        if needed > held:
            yield (
                f"{key}: this needs about {needed / 1e9:.3g} GB, and the machine has "
                f"{held / 1e9:.3g} GB. {mend}"
            )
