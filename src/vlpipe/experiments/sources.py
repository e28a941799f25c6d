"""An experiment as it is given, in a file or from Python, and the scenarios that it names."""

from collections.abc import Mapping
from typing import Any

from vlpipe.errors import ScenarioError
from vlpipe.experiments.schema import Experiment
from vlpipe.scenario.keys import assign
from vlpipe.scenario.loading import load, locate, opened
from vlpipe.scenario.schema import Scenario

_BASE = "base"  # the name of a base that has no other


class Source:
    def __init__(self, given: Any, changes: Mapping[str, Any] | None = None) -> None:
        """`changes` are to the experiment's own keys, or else to the scenario at every point."""
        self.scenarios: dict[str, Scenario] = {}  # by name, as far as they are loaded
        self.path, self.data = opened(self._by_name(given) if isinstance(given, Mapping) else given)
        for key, value in (changes or {}).items() if isinstance(self.data, dict) else ():
            section, _, inner = key.partition(".")
            if section not in Experiment.model_fields:
                section, inner = "set", key
            try:
                self._change(section, inner, value)
            except ScenarioError as error:
                raise error.at(self.path) from None

    def scenario(self, key: str, name: str) -> Scenario:
        """The one that `base` or `compare` calls by this name."""
        if name not in self.scenarios:
            self.scenarios[name] = load(locate(self.path, key, name, "../scenarios"))
        return self.scenarios[name]

    def _change(self, section: str, inner: str, value: Any) -> None:
        if not inner:
            self.data[section] = value
        elif not isinstance(part := self.data.setdefault(section, {}), dict):
            raise ScenarioError(f"{section}.{inner}: `{section}` has no keys. Change it whole.")
        elif section == "set" or not any(inner.startswith(f"{name}.") for name in part):
            part.pop(inner, None)  # the last change wins
            part[inner] = value
        else:
            assign(part, inner, value)

    def _by_name(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """The mapping with names in place of the scenarios that it holds."""
        data, others = dict(given), given.get("compare")
        held = dict(others) if isinstance(others, Mapping) else {}
        if isinstance(others, list | tuple) and any(map(_is_scenario, others)):
            raise ScenarioError('compare: give each scenario a name, as in {"lockdown": scenario}.')
        if held:
            data["compare"] = list(held)
        if _is_scenario(given.get("base")):
            held[_BASE], data["base"] = given["base"], _BASE
        for name, scenario in held.items():
            try:
                self.scenarios[str(name)] = load(scenario)
            except ScenarioError as error:
                raise error.at(name) from None
        return data


def _is_scenario(value: Any) -> bool:
    return isinstance(value, Scenario | Mapping)
