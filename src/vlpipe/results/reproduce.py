"""Making a result again from its own attributes."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import xarray as xr

from vlpipe.errors import ResultError
from vlpipe.results.ensemble import combine
from vlpipe.results.files import read_solution
from vlpipe.results.regions import by_region
from vlpipe.results.solving import solve
from vlpipe.scenario.parsing import file_tables, parse
from vlpipe.tables.file import sha256_of

# Rounding changes an integrator's steps, and so moves values by about its error: 2e-9 was seen.
# The bands' t quantile varies with SciPy's version.
_ROUNDING = 1e-7
_PARTICLE_ROUNDING = 1e-12  # the same events, with other last digits
_SMALL = 0.01  # of the largest value at one time. Smaller values are judged as if of this size
_BANDS = ("_lower", "_upper")
_DIFFERENCES = ("_error", "_se", *_BANDS)  # these round as much as the values that they come from


class Comparison(NamedTuple):
    faults: list[str]  # differences that rounding does not explain
    rounding: float  # the largest relative difference that it does
    changes: list[str]  # of versions and processor


def reproduce(path: Path, data_folder: Path | None = None, threads: int = 1) -> list[str]:
    """How the file differs from a new run of its recipe: nothing, if only by rounding."""
    faults, _, changes = compare(path, data_folder, threads)
    return faults + changes if faults else []


def compare(path: Path, data_folder: Path | None = None, threads: int = 1) -> Comparison:
    stored = read_solution(path)
    fresh = _solved_again(stored, Path(path), data_folder, threads)
    then, now = _circumstances(stored), _circumstances(fresh)
    changes = [
        f"{name} was {old} and is {now.get(name)}"
        for name, old in then.items()
        if old != now.get(name)
    ]
    faults, rounding = [], 0.0
    for name in map(str, stored.variables):
        old, new = stored.variables[name], fresh.variables.get(name)
        if name.endswith("_upper") and "died_out" not in stored and new is not None:
            new = new.fillna(old)  # an earlier release gave an end where the runs set none
        if new is None or (old.dims, old.shape) != (new.dims, new.shape):
            faults.append(f"{name} is missing from the new run, or has another shape")
        elif old.equals(new):
            continue
        elif old.dtype.kind != "f":
            faults.append(f"{name} differs")
        elif not old.where(~np.isfinite(old), 0).equals(new.where(~np.isfinite(new), 0)):
            faults.append(f"{name} differs in where it has no finite value")
        else:
            gap = abs(old.where(np.isfinite(old)) - new).fillna(0)
            relative = float((gap / _scale(name, stored)).max())
            if relative <= _allowance(name, stored, bool(changes)):
                rounding = max(rounding, relative)
            else:
                faults.append(f"{name} differs by up to {float(gap.max()):.3g}")
    return Comparison(faults, rounding, changes)


def _solved_again(
    stored: xr.Dataset, path: Path, data_folder: Path | None, threads: int
) -> xr.Dataset:
    data = json.loads(stored.attrs["scenario"])
    for table in file_tables(data):
        file = Path(table["file"])
        found = data_folder / file.name if data_folder else _find(file, table.get("sha256"), path)
        table["file"] = str(found)
    scenario, solver = parse(data, str(path)), stored.attrs["solver"]

    def solved(replicate: int) -> xr.Dataset:
        result = solve(scenario, solver, replicate, threads)
        return by_region(result) if "summed_by" in stored.attrs else result

    if "replicates" in stored.attrs:
        return combine(map(solved, range(stored.replicates)))
    return solved(int(stored.attrs.get("replicate", 0)))


def _find(file: Path, sha256: str | None, result: Path) -> Path:
    """The data file with this hash. Failing that one of its name, which parsing then refuses."""
    namesake = None
    for place in _places(file, result):
        try:
            if not place.is_file():
                continue
            if sha256_of(place) == sha256:
                return place
        except OSError:
            continue
        namesake = namesake or place
    if namesake is None:
        raise ResultError(
            f"{result}: its data file {file} is missing, or cannot be read. "
            "Give the file's folder with --data."
        )
    return namesake


def _places(file: Path, result: Path) -> Iterator[Path]:
    """Where a file was, then where it is if it moved with the result as part of one folder."""
    yield file
    # Both ways, since results/ may be a link to another disk.
    folders = dict.fromkeys([*result.absolute().parents, *result.resolve().parents])
    for start in range(1, len(file.parts)):
        yield from (folder.joinpath(*file.parts[start:]) for folder in folders)


def _circumstances(dataset: xr.Dataset) -> dict[str, str]:
    versions = json.loads(dataset.attrs["versions"])
    if "processor" in dataset.attrs:
        versions["the processor"] = dataset.attrs["processor"]
    return versions


def _allowance(name: str, stored: xr.Dataset, changed: bool) -> float:
    if "seed" in stored.attrs:
        return _ROUNDING if name.endswith(_BANDS) else _PARTICLE_ROUNDING
    # The same libraries on the same processor round in the same way.
    return 0 if "processor" in stored.attrs and not changed else _ROUNDING


def _scale(name: str, stored: xr.Dataset) -> xr.Variable:
    """The size against which each value's difference is judged. Never 0."""
    size = abs(stored.variables[name]).fillna(0)
    if name.endswith(_DIFFERENCES):
        size = size + abs(stored.variables[name.rpartition("_")[0]]).fillna(0)
    size = size.where(np.isfinite(size), 0)
    largest = size.max([dim for dim in size.dims if dim not in ("time", "snapshot")])
    return size.where(size > _SMALL * largest, _SMALL * largest).clip(min=1e-290)
