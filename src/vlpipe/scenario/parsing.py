"""From a mapping to a validated Scenario."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import vlpipe.scenario.checks  # noqa: F401 (it hands itself to the schema)
from vlpipe.errors import ScenarioError
from vlpipe.scenario.objects import plain
from vlpipe.scenario.schema import Scenario


def parse(data: Any, source: str = "scenario") -> Scenario:
    """Validate a mapping in the scenario format, without `extends` or named parts."""
    try:
        return validate(data)
    except ScenarioError as error:
        raise error.at(source) from None


def validate(data: Any) -> Scenario:
    return Scenario.unchecked(plain(data)).checked()


def varied(scenario: Scenario, changes: Mapping[str, Any], source: str = "scenario") -> Scenario:
    """As `Scenario.replace`, for the package's own changes. A fault is said to lie in `source`."""
    try:
        return scenario.replace_unchecked(changes).checked()
    except ScenarioError as error:
        raise error.at(source) from None


def placeless(data: Any) -> Any:
    """Any data without the folders of its data files, which their hashes make needless."""
    if isinstance(data, dict):
        pinned = isinstance(data.get("file"), str) and "sha256" in data
        return {
            name: Path(value).name if pinned and name == "file" else placeless(value)
            for name, value in data.items()
        }
    return list(map(placeless, data)) if isinstance(data, list | tuple) else data


def relative_to_here(data: dict[str, Any]) -> dict[str, Any]:
    """Make the paths within the working folder relative, in place."""
    for table in file_tables(data):
        if Path(table["file"]).is_relative_to(Path.cwd()):
            table["file"] = str(Path(table["file"]).relative_to(Path.cwd()))
    return data


def file_tables(data: Any, within: str = "", on_disk: bool = True) -> Iterator[dict[str, Any]]:
    """The mappings in a scenario's data that name a data file, or also that hold a table."""
    if isinstance(data, dict) and isinstance(data.get("file"), str):
        yield from [] if on_disk and data.get("content") else [data]
    for name, value in (
        data.items()
        if isinstance(data, dict)
        else enumerate(data)
        if isinstance(data, list)
        else ()
    ):
        # The keys of these are the names of columns and of nodes, which may well be "file".
        labelled = name in ("where", "exclude", "id") or (name == "nodes" and within != "network")
        if isinstance(value, dict | list) and not labelled:
            yield from file_tables(value, str(name), on_disk)
