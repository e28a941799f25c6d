"""From a file, and the files that it names, to a validated Scenario."""

from pathlib import Path
from typing import Any

from pydantic import ValidationError

from vlpipe.errors import ScenarioError
from vlpipe.scenario.checks import check
from vlpipe.scenario.documents import read
from vlpipe.scenario.schema import Scenario

_FOLDERS = {"network": "../networks", "initial": "../initial"}
# A mapping with one of these keys is one value, so it replaces and never merges.
_WHOLE = {"curve", "matrix"}


def load(path: str | Path) -> Scenario:
    """Read and validate a scenario file."""
    return parse(_resolve(Path(path), ()), str(path))


def parse(data: Any, source: str = "scenario") -> Scenario:
    """Validate a self-contained mapping in the scenario format."""
    try:
        scenario = Scenario.model_validate(data)
        check(scenario)
    except ValidationError as error:
        raise ScenarioError(f"{source}: {_describe(error)}") from None
    except ScenarioError as error:
        raise ScenarioError(f"{source}: {error}") from None
    return scenario


def _describe(error: ValidationError) -> str:
    first = error.errors()[0]
    parts = [f"[{p}]" if isinstance(p, int) else f".{p}" for p in first["loc"]]
    where = "".join(p for p in parts if not p.startswith(".<"))[1:] or "top level"
    if first["type"] == "missing":
        return f"{where}: this key is missing. Add it."
    if first["type"] == "value_error":
        return f"{where}: {first['ctx']['error']}"
    return f"{where}: {first['msg']}, not {first['input']!r:.60}."


def _resolve(path: Path, chain: tuple[Path, ...]) -> dict[str, Any]:
    if path.resolve() in [link.resolve() for link in chain]:
        cycle = " -> ".join(link.name for link in (*chain, path))
        raise ScenarioError(f"{chain[0]}: extends: a cycle, {cycle}. Remove one link.")
    data = read(path)
    if not isinstance(data, dict):
        raise ScenarioError(f"{path}: a scenario is a mapping of keys such as network and time.")
    for key, folder in _FOLDERS.items():
        if isinstance(data.get(key), str):
            data[key] = read(_locate(path, key, data[key], folder))
    if "extends" not in data:
        return data
    parent = _locate(path, "extends", str(data.pop("extends")), ".")
    return _merge(_resolve(parent, (*chain, path)), data)


def _locate(path: Path, key: str, name: str, folder: str) -> Path:
    is_path = name.endswith((".yaml", ".yml"))
    target = path.parent / (name if is_path else f"{folder}/{name}.yaml")
    if not target.is_file():
        raise ScenarioError(f"{path}: {key}: there is no file {target}. Check the name.")
    return target


def _merge(base: Any, overlay: Any) -> Any:
    if not (isinstance(base, dict) and isinstance(overlay, dict)) or _WHOLE & overlay.keys():
        return overlay
    return base | {key: _merge(base.get(key), value) for key, value in overlay.items()}
