"""A scenario's parameters, node by node, between one intervention's edge and the next."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

from vlpipe.errors import ScenarioError
from vlpipe.scenario.schema import ROUNDING, ByNode, Curve, Intervention, Scenario

RATES = ("mobility.rate", "contact.rate", "quarantine.test_rate")
TESTS = ("quarantine.isolate", "quarantine.release")
SHARES = (
    "contact.decay",
    "contact.transmission",
    "contact.noise",
    "quarantine.decay",
    "quarantine.noise",
)
PARAMETERS = (*RATES, *TESTS, *SHARES)


@dataclass(frozen=True)
class Span:
    start: float
    end: float
    values: dict[str, list[Any]]  # by dotted key: a number, or a Curve, for each node
    cordons: list[Intervention]


def spans(scenario: Scenario) -> list[Span]:
    """The spans from 0 to time.end. Raises ScenarioError where a value leaves its range."""
    end, index = scenario.time.end, {node: i for i, node in enumerate(scenario.node_ids)}
    edges = {t for i in scenario.interventions for t in (i.start, i.end) if t and t < end}
    result = []
    for start, stop in pairwise(sorted({0.0, end, *edges})):
        values = {key: _by_node(scenario, key) for key in PARAMETERS}
        active = [i for i in scenario.interventions if i.start <= start < (i.end or end)]
        for intervention in active:
            for node in map(index.__getitem__, intervention.nodes or index):
                for key, value in intervention.set.items():
                    values[key][node] = value
                for key, factor in intervention.scale.items():
                    values[key][node] = _scaled(values[key][node], factor)
        _check(values, scenario.node_ids, f" from t = {start:g}" if active else "")
        result.append(Span(start, stop, values, [i for i in active if i.cordon]))
    return result


def parameter(scenario: Scenario, key: str) -> Any:
    section, name = key.split(".")
    return getattr(getattr(scenario, section), name, 0.0)


def ceiling(value: float | Curve) -> float:
    """The largest value that a number or a curve takes."""
    if not isinstance(value, Curve):
        return value
    return max(p for _, p in value.points) if value.points else value.max or 0.0


def _by_node(scenario: Scenario, key: str) -> list[Any]:
    value = parameter(scenario, key)
    if isinstance(value, ByNode):
        return [value.nodes.get(node, value.default) for node in scenario.node_ids]
    return [value] * len(scenario.network.nodes)


def _scaled(value: float | Curve, factor: float) -> float | Curve:
    if not isinstance(value, Curve):
        return value * factor
    if value.points:
        return value.model_copy(update={"points": [(v, p * factor) for v, p in value.points]})
    return value.model_copy(update={"max": ceiling(value) * factor})


def _check(values: dict[str, list[Any]], nodes: tuple[str, ...], when: str) -> None:
    for i, node in enumerate(nodes):
        for key in *TESTS, *SHARES:
            if (top := ceiling(values[key][i])) > 1 + ROUNDING:
                raise ScenarioError(
                    f"interventions: {key} is {top:g} in node {node!r}{when}. Keep it at most 1."
                )
        for section in "contact", "quarantine":
            most = 1 - values[f"{section}.decay"][i]
            if values[f"{section}.noise"][i] > most + ROUNDING:
                raise ScenarioError(
                    f"{section}.noise: loads would turn negative in node {node!r}{when}. "
                    f"Keep it at most 1 - decay = {most:g}."
                )
