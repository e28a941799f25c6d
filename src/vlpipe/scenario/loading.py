"""From a file or a mapping, and the files that it names, to a validated Scenario."""

import warnings
from collections.abc import Iterator, Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from vlpipe.common.wording import suggest
from vlpipe.errors import ScenarioError
from vlpipe.scenario.documents import nulls_in, read
from vlpipe.scenario.keys import ORDERED, PINS, RIVALS, walk
from vlpipe.scenario.objects import plain
from vlpipe.scenario.parsing import file_tables, varied
from vlpipe.scenario.schema import Scenario
from vlpipe.scenario.shipped import ORIGINALS

ENDINGS = (".yaml", ".yml")
_FOLDERS = {"network": "../networks", "initial": "../initial"}
# A mapping with one of these keys is one value, so it replaces and never merges.
_WHOLE = {"curve", "matrix", "model"}
_JOINED = {"id", "from", "to"}  # their mappings list the parts of one id

# Stands where a file's path would, for a mapping. Paths then start from the working folder.
IN_PYTHON = Path("the mapping")

Layer = tuple[Path, dict[str, Any]]


def load(
    path: str | PathLike | Mapping[str, Any] | Scenario, changes: Mapping[str, Any] | None = None
) -> Scenario:
    """A validated scenario, from a YAML file or from a mapping with the same keys.

    In a mapping, any table may be a pandas DataFrame, and the network a NetworkX graph. A name,
    as under `extends` or `disease`, is looked for in ./config and then among vlpipe's examples.
    `changes` are made as by `Scenario.replace`, before the scenario is checked as a whole.

    >>> import pandas as pd, vlpipe
    >>> towns = pd.DataFrame({"id": ["Ashwick", "Brill"], "population": [9000, 1000]})
    >>> vlpipe.load({
    ...     "network": {"nodes": towns},
    ...     "disease": "sir",
    ...     "initial": [{"nodes": ["Brill"], "people": 10, "stage": "infectious"}],
    ...     "contact": {"reproduction_number": 2, "scaling": "frequency"},
    ...     "time": {"end": 90},
    ... })
    <Scenario: 2 nodes; population 10,000; stages susceptible, infectious, immune; t = 0 to t = 90>
    """
    if isinstance(path, Scenario):
        return path.replace(changes) if changes else path
    origin, own = opened(path)
    layers = list(_layers(origin, own, ()))
    data: Any = {}
    for owner, layer in layers:
        _check_names(data, layer, owner)
        data = _overlaid(data, layer)
    try:
        scenario = Scenario.unchecked(data)
        if not changes:
            return scenario.checked()
    except ScenarioError as error:
        key = str(error).partition(": ")[0]
        owner, _ = max(reversed(layers), key=lambda layer: len(walk(layer[1], key)[0]))
        if owner != origin:
            raise error.at(f"{owner} (read for {_shown(origin, path)})") from None
        raise (error if origin == IN_PYTHON else error.at(path)) from None
    scenario = varied(scenario, changes, f"{_shown(origin, path)}, as changed")
    scenario.warn_of_refitting(changes)
    return scenario


def opened(source: Any) -> tuple[Path, Any]:
    """The path and the plain data of a YAML file, or of a mapping in its place."""
    if isinstance(source, Mapping):
        return IN_PYTHON, plain(source)
    if not isinstance(source, str | PathLike):
        raise ScenarioError(f"give a file's path or a mapping, not a {type(source).__name__}.")
    return Path(source), read(Path(source))


def _shown(origin: Path, given: Any) -> Any:
    return origin if origin == IN_PYTHON else given


def _layers(path: Path, data: Any, chain: tuple[Path, ...]) -> Iterator[Layer]:
    """Each file's part of the scenario, with later ones overriding."""
    if path.resolve() in [link.resolve() for link in chain if link != IN_PYTHON]:
        cycle = " -> ".join(link.name for link in (*chain, path))
        raise ScenarioError(f"{chain[0]}: extends: a cycle, {cycle}. Remove one link.")
    if not isinstance(data, dict):
        raise ScenarioError(f"{path}: a scenario is a mapping of keys such as network and time.")
    if isinstance(data.get("extends"), dict) and path == IN_PYTHON:
        yield from _layers(path, data.pop("extends"), chain)
    elif "extends" in data:
        folder = "../scenarios" if path == IN_PYTHON else "."
        parent = locate(path, "extends", str(data.pop("extends")), folder)
        yield from _layers(parent, read(parent), (*chain, path))
    for key, folder in _FOLDERS.items():
        if isinstance(data.get(key), str):
            part = locate(path, key, data.pop(key), folder)
            yield part, anchored({key: read(part)}, part.parent)
    if (disease := data.pop("disease", None)) is not None:
        yield from _disease(path, disease)
    yield path, anchored(data, path.parent)


def _disease(path: Path, disease: Any) -> Iterator[Layer]:
    if isinstance(disease, str):
        path = locate(path, "disease", disease, "../diseases")
        disease = read(path)
    if not isinstance(disease, dict) or not {"stages"} <= disease.keys() <= set(ORDERED):
        raise ScenarioError(
            f"{path}: a disease has stages and transitions, and no other keys. Put those in the "
            "scenario."
        )
    # Two diseases never merge.
    yield path, dict.fromkeys(ORDERED)
    yield path, disease


def anchored(data: dict[str, Any], folder: Path) -> dict[str, Any]:
    """Take the paths of its data files from `folder`, in place. Its keys may be dotted."""
    dotted = [
        (data, key) for key, x in data.items() if key.endswith(".file") and isinstance(x, str)
    ]
    for table, key in *dotted, *((table, "file") for table in file_tables(data)):
        table[key] = str(folder / Path(table[key]).expanduser())
    return data


def locate(path: Path, key: str, name: str, folder: str) -> Path:
    """The file that `path` names: by a path, or by its name in a folder."""
    folders = [path.parent / folder]
    if path == IN_PYTHON:
        folders = [top / "config" / Path(folder).name for top in (Path(), ORIGINALS)]
    elif key == "disease":  # the shipped ones serve a file that lies in no project
        folders.append(ORIGINALS / "config" / "diseases")
    files = [path.parent / name] if name.endswith(ENDINGS) else [named(x, name) for x in folders]
    if not (target := next((file for file in files if file.is_file()), files[0])).is_file():
        found = (x for file in files for x in file.parent.glob("*"))
        known = sorted({x.stem for x in found if x.suffix in ENDINGS})
        mend = suggest(target.stem, known) if known else "Check the name."
        raise ScenarioError(f"{path}: {key}: there is no file {target}. {mend}")
    return target


def named(folder: Path, name: str) -> Path:
    """The YAML file of this name, with either ending. It may not exist."""
    first, second = (folder / f"{name}{ending}" for ending in ENDINGS)
    if first.is_file() and second.is_file():
        warnings.warn(f"{second} is not read, since {first.name} has its name.", stacklevel=2)
    return second if second.is_file() and not first.is_file() else first


def _check_names(base: dict[str, Any], overlay: dict[str, Any], path: Path) -> None:
    """A change to a stage or a transition that is not inherited is a slip of the pen."""
    for section in ORDERED:
        own, known = overlay.get(section), base.get(section)
        if not (isinstance(own, dict) and isinstance(known, dict)):
            continue
        for name, part in own.items():
            partial = section == "transitions" and isinstance(part, dict)
            partial = partial and not part.keys() & {"from", "to"}
            if name not in known and (part is None or partial):
                raise ScenarioError(
                    f"{path}: {section}.{name}: there is none of this name to change. "
                    f"{suggest(str(name), list(known))}"
                )


def _overlaid(base: dict[str, Any], overlay: dict[str, Any]) -> dict[str, Any]:
    merged = _merge(base, overlay)
    for section in ORDERED:
        if isinstance(overlay.get(section), dict) and isinstance(base.get(section), dict):
            merged[section] = {k: v for k, v in merged[section].items() if v is not None}
    contact = overlay.get("contact")
    if isinstance(contact, dict) and any(contact.get(key) is not None for key in RIVALS):
        merged["contact"] = {
            k: v for k, v in merged["contact"].items() if k in contact or k not in RIVALS
        }
    return merged


def _merge(base: Any, overlay: Any) -> Any:
    if not (isinstance(base, dict) and isinstance(overlay, dict)) or _WHOLE & overlay.keys():
        return overlay
    changes_form = "file" in overlay and ("file" not in base or "content" in overlay)
    changes_form |= "file" in base and {"default", "nodes"} <= overlay.keys()
    if changes_form or ("curve" in base and "default" in overlay):
        return overlay
    if "file" in overlay and overlay["file"] != base.get("file"):
        base = {key: value for key, value in base.items() if key not in PINS}
    kept = {key: value for key, value in base.items() if key not in _JOINED}
    merged = base | {key: _merge(kept.get(key), value) for key, value in overlay.items()}
    removed = nulls_in(overlay) & base.keys()
    return {key: value for key, value in merged.items() if key not in removed}
