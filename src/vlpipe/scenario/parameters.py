"""The parameters that vary by node and under interventions, by dotted key."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, get_args, get_type_hints

import numpy as np

from vlpipe.common.fields import Section
from vlpipe.scenario.curves import Curve
from vlpipe.scenario.schedules import Schedule, schedule_of
from vlpipe.scenario.schema import Intervention, Scenario
from vlpipe.scenario.values import ByNode, Factors, Probabilities, Rates, Tests, ValueFile


def _keys_of(kind: Any) -> tuple[str, ...]:
    """The keys to which the schema gives this type."""
    return tuple(
        f"{name}.{key}"
        for name, field in Scenario.model_fields.items()
        for section in (field.annotation, *get_args(field.annotation))
        if name not in ("network", "interventions")
        if isinstance(section, type) and issubclass(section, Section)
        for key, hint in get_type_hints(section, include_extras=True).items()
        if kind in (hint, *get_args(hint))
    )


RATES, TESTS, SHARES = _keys_of(Rates), _keys_of(Tests), _keys_of(Probabilities)
FACTORS = _keys_of(Factors)
RATES = tuple(key for key in RATES if key not in FACTORS)
PARAMETERS = (*RATES, *TESTS, *SHARES, *FACTORS)
DECAYING = tuple(key.removesuffix(".noise") for key in SHARES if key.endswith(".noise"))
# A rate that is left out follows another, through interventions too.
FOLLOWS = {"quarantine.retest_rate": "quarantine.test_rate", "quarantine.rest_rate": "contact.rate"}


# By kind, the keys within a stage or a transition.
_STAGED = {
    "rates": {"stages": ["rate"], "transitions": ["rate"]},
    "tests": {"transitions": ["probability"]},
    "shares": {"transitions": ["isolates"]},
    "amounts": {"stages": ["factor", "noise", "susceptibility"], "transitions": ["load"]},
}
# Finding the rate for a reproduction number takes the analysis, so `api` adds the way to do it.
RATE_FINDER: list[Callable[[Scenario], float]] = []


class Keys(NamedTuple):
    """One scenario's parameters, by kind."""

    rates: tuple[str, ...]
    tests: tuple[str, ...]  # probabilities that may be curves
    shares: tuple[str, ...]
    amounts: tuple[str, ...]

    @property
    def every(self) -> tuple[str, ...]:
        return sum(self, ())


def keys_of(scenario: Scenario) -> Keys:
    def staged(kind: str) -> tuple[str, ...]:
        return tuple(
            f"{section}.{name}.{key}"
            for section, keys in _STAGED[kind].items()
            for name in getattr(scenario, section) or ()
            for key in keys
        )

    return Keys(
        *(
            fixed + staged(x)
            for fixed, x in zip((RATES, TESTS, SHARES, FACTORS), _STAGED, strict=True)
        )
    )


def parameter(scenario: Scenario, key: str) -> Any:
    """As written, or None where it is left out."""
    section, *named, name = key.split(".")
    part = getattr(scenario, section)
    return getattr(part[named[0]] if named else part, name, 0.0)


def with_rate(scenario: Scenario) -> Scenario:
    """With `contact.rate` in place of a reproduction number."""
    if scenario.contact.rate is not None:
        return scenario
    rate = {"rate": RATE_FINDER[0](scenario), "reproduction_number": None}
    scenario.graph  # noqa: B018 (the copy then shares the assembled network)
    return scenario.with_sections(contact=scenario.contact.model_copy(update=rate))


def ever(scenario: Scenario, key: str) -> list[Any]:
    """Every value that is given to a parameter, in any node and by any intervention."""
    given = [
        parameter(scenario, key),
        *(x.set[key] for x in scenario.interventions if key in x.set),
    ]
    values: list[Any] = []
    for value in given:
        if isinstance(value, ValueFile):
            table = schedule_of(scenario, value).values
            values += np.unique(table[~np.isnan(table)]).tolist()
        else:
            values += (
                [value.default, *value.nodes.values()] if isinstance(value, ByNode) else [value]
            )
    return values


def given_values(scenario: Scenario) -> Iterator[tuple[str, Intervention | None, Any]]:
    """Each parameter's value as written, after its key and the intervention that gives it."""
    for key in keys_of(scenario).every:
        yield key, None, parameter(scenario, key)
    for k, measure in enumerate(scenario.interventions):
        for how in "set", "scale":
            for key, value in getattr(measure, how).items():
                yield f"interventions[{k}].{how}.{key}", measure, value


def schedules_in(scenario: Scenario) -> Iterator[tuple[str, Intervention | None, Schedule]]:
    for key, measure, value in given_values(scenario):
        if isinstance(value, ValueFile):
            yield key, measure, schedule_of(scenario, value)


def keeps_homes(scenario: Scenario) -> bool:
    """Whether it matters which end of a route is home. If not, mirrored routes are merged."""
    measures = scenario.interventions
    changed = {key for measure in measures for key in (*measure.set, *measure.scale)}
    return (
        scenario.outputs.by == "residence"
        or scenario.mobility.departures != 1
        or bool(changed & {"mobility.departures", "network.commuters"})
        or any(measure.blocked == "home" for measure in measures)
    )


def curves_in(scenario: Scenario) -> list[Curve]:
    """Every curve that the scenario can come to use."""
    values = [value for key in keys_of(scenario).tests for value in ever(scenario, key)]
    return [value for value in values if isinstance(value, Curve)]


def ceiling(value: float | Curve) -> float:
    """The largest value that a number or a curve takes."""
    if not isinstance(value, Curve):
        return value
    return max(p for _, p in value.points) if value.points else value.max or 0.0
