"""Estimates from replicates, in memory that does not grow with their number."""

import json
import tempfile
from collections.abc import Iterable, Iterator
from functools import lru_cache
from pathlib import Path
from typing import IO

import numpy as np
import xarray as xr

from vlpipe.common.numbers import Floats, Mask
from vlpipe.common.wording import counted
from vlpipe.errors import ResultError
from vlpipe.model.arrays import QUARANTINED
from vlpipe.results.arrival import arrivals, level_of
from vlpipe.results.bands import QUANTILES, SUFFIXES, banded, estimated, quantiles, standard_error
from vlpipe.results.files import read_solution, unwritable
from vlpipe.results.layout import described, long_names
from vlpipe.results.real_terms import PERSONS
from vlpipe.results.whole import WHOLE_NAMES, infection, totals
from vlpipe.scenario.keys import walk
from vlpipe.scenario.parsing import file_tables
from vlpipe.scenario.schema import Scenario, canonical

__all__ = ["NAMES", "QUANTILES", "WEIGHTS", "combine", "replicates_in", "standard_error"]
# Averages over a group, with the group's mass. They are pooled, not averaged again.
WEIGHTS = {
    f"{prefix}{name}": f"{prefix}density"
    for prefix in ("", "node_")
    for name in ("mean_load", "prevalence", "detectable")
} | {"stage_mean_load": "stage_density"}
_COUNTS = ("transitioned", "infections", "incidence", *PERSONS)  # which may pass 1
_BRIEF = (
    "distribution",
    "stage_distribution",
    "triggered",
    "tests",
    "quarantine_time",
    "restricted_time",
)
NAMES = ("density", "node_density", "stage_density", *WEIGHTS, *_COUNTS, *_BRIEF)
_ADDED = {
    **{f"overall_{name}": text for name, text in WHOLE_NAMES.items()},
    "died_out": "share of the runs with no infection left, then or later",
    "overall_reached": "share of the nodes in which the infection has arrived",
    "arrival_chance": "share of the runs in which the infection arrives by time.end",
    "arrival_time": "median time of arrival, among the runs in which it arrives",
}
_BLOCK = 2**16  # values in memory at a time


def replicates_in(paths: Iterable[str | Path], scenario: Scenario) -> Iterator[xr.Dataset]:
    """Read replicates 0, 1, ... of this scenario, refusing any other file."""
    recipe = scenario.to_json()
    for number, path in enumerate(paths):
        dataset = read_solution(path)
        if _essence(dataset.attrs["scenario"]) != _essence(recipe):
            raise ResultError(f"{path}: this is of a different scenario. Delete it and run again.")
        if dataset.attrs.get("replicate") != number:
            raise ResultError(f"{path}: this is not replicate {number}. Delete it and run again.")
        # No replicate depends on this level, but their ensemble does.
        data = json.loads(dataset.attrs["scenario"])
        data["outputs"]["arrival_above"] = scenario.outputs.arrival_above
        yield dataset.assign_attrs(scenario=json.dumps(data))


@lru_cache(maxsize=4)
def _essence(scenario: str) -> str:
    """Without what changes no replicate, such as their number, and where the data files lie."""
    data = json.loads(scenario)
    for key in "particles.replicates", "outputs.arrival_above", "kinetic", "solvers":
        steps, rest = walk(data, key)
        if not rest:
            del steps[-1][0][steps[-1][1]]
    for table in file_tables(data):
        del table["file"]
    return json.dumps(canonical(data))


def combine(replicates: Iterable[xr.Dataset], scratch: Path | None = None) -> xr.Dataset:
    """Means, their errors and intervals, and quantiles. Mean loads are pooled load over mass.

    Quantiles need every value, so the replicates pass through an unnamed file in `scratch`.
    """
    try:
        with tempfile.TemporaryFile(dir=scratch) as file:
            first, count, seeds = _spill(replicates, file)
            return _summarise(first, count, file).assign(seeds)
    except OSError as error:
        raise unwritable(scratch or tempfile.gettempdir(), error) from None


def _own(replicate: xr.Dataset) -> dict[str, tuple]:
    """What only a whole run can say, since its nodes and times are not independent."""
    found: dict[str, tuple] = {
        f"overall_{name}": (("time", "stage")[: values.ndim], values)
        for name, values in totals(replicate).items()
    }
    present = infection(replicate) > 0
    gone = ~np.logical_or.accumulate(present[::-1])[::-1]
    found["died_out"] = ("time",), gone * 1.0
    if "summed_by" not in replicate.attrs:
        times = arrivals(replicate, level_of(replicate))
        found |= {"arrival_chance": (("node",), ~np.isnan(times) * 1.0)}
        found |= {"arrival_time": (("node",), times)}
        found["overall_reached"] = ("time",), (times <= replicate.time.values[:, None]).mean(axis=1)
    return found


def _spill(replicates: Iterable[xr.Dataset], file: IO[bytes]) -> tuple[xr.Dataset, int, dict]:
    first, count, seen, seeds = None, 0, set(), {}
    for replicate in replicates:
        own = _own(replicate)
        if first is None:
            names = [name for name in NAMES if name in replicate and replicate[name].size]
            first = replicate[names].assign(own)
            seeds = {name: replicate[name].variable for name in ["seed_time"] if name in replicate}
        if _essence(replicate.attrs["scenario"]) != _essence(first.attrs["scenario"]):
            raise ResultError("these replicates come from different scenarios. Run them again.")
        if (number := replicate.attrs.get("replicate", count)) in seen:
            raise ResultError(f"replicate {number} is given twice. Give each once.")
        seen.add(number)
        for name in map(str, first):
            values = own[name][1] if name in own else replicate.variables[name].values
            file.write(values.astype(float).tobytes())
        count += 1
    if first is None:
        raise ResultError("an ensemble needs at least one replicate.")
    return first, count, seeds


def _summarise(first: xr.Dataset, count: int, file: IO[bytes]) -> xr.Dataset:
    *starts, record = np.cumsum([0, *(first[name].size for name in first)]).tolist()
    offsets = dict(zip(first, starts, strict=True))

    def block(name: str, start: int, width: int) -> Floats:
        values = np.empty((count, min(width, first[name].size - start)))
        for k in range(count):
            file.seek(8 * (k * record + offsets[name] + start))
            values[k] = np.frombuffer(file.read(values[k].nbytes))
        return values

    data, width = {}, max(_BLOCK // count, 1)
    for name in map(str, first):
        parts, fixed = [], _fixed(first, name)
        for start in range(0, first[name].size, width):
            mass = block(WEIGHTS[name], start, width) if name in WEIGHTS else None
            parts.append(_describe(name, block(name, start, width), mass, fixed[start:][:width]))
        for suffix in parts[0]:
            values = np.concatenate([part[suffix] for part in parts], axis=-1)
            dims = ("quantile",) * (values.ndim - 1) + first[name].dims
            data[name + suffix] = dims, values.reshape(values.shape[:-1] + first[name].shape)

    scenario = json.loads(first.attrs["scenario"])
    scenario["particles"]["replicates"] = count
    attrs = {key: value for key, value in first.attrs.items() if key != "replicate"}
    attrs |= {"replicates": count, "scenario": json.dumps(scenario)}
    meanings = long_names(first) | _ADDED
    names = {
        f"{n}{s}": form.format(meanings[str(n)]) for n in first for s, form in SUFFIXES.items()
    }
    names |= {"quantile": "quantile level", "triggered": "share of replicates with the trigger on"}
    names["arrival_time_quantile"] = "quantiles of the time of arrival, among the runs with one"
    result = xr.Dataset(data, {**first.coords, "quantile": list(QUANTILES)}, attrs)
    return described(result, names).assign_attrs(notes="\n".join(_notes(result)))


def _fixed(first: xr.Dataset, name: str) -> Mask:
    """Flat: where chance has no part, at time 0 and in a quarantine that does not exist."""
    data = json.loads(first.attrs["scenario"])
    isolating = "quarantine" in data or any(
        way.get("isolates") for way in data.get("transitions", {}).values()
    )
    values = first[name]
    fixed = np.full(values.shape, name == "overall_quarantined" and not isolating)
    fixed[0] = True
    if values.dims[-1] == "label" and not isolating:
        fixed[..., QUARANTINED] = True
    return fixed.ravel()


def _describe(name: str, values: Floats, mass: Floats | None, fixed: Mask) -> dict[str, np.ndarray]:
    if name == "arrival_time":
        spread = quantiles(values)
        return {"": spread[QUANTILES.index(0.5)], "_quantile": spread}
    if name in (*_BRIEF, "died_out", "arrival_chance"):
        return dict(zip(SUFFIXES, estimated(values, mass), strict=False))
    top = np.inf if name.removeprefix("overall_") in _COUNTS else 1
    return banded(values, mass, fixed, top, skewed=name.endswith("mean_load"))


def _notes(ensemble: xr.Dataset) -> Iterator[str]:
    """What a reader of its means should know."""
    count = ensemble.attrs["replicates"]
    if died := round(count * ensemble.died_out.values[-1]):
        yield f"no infection is left at the end in {died:,} of {counted(count, 'run')}."
    cases = "stage" in ensemble.dims and ensemble.stage_infected.values.any()
    name = "overall_prevalence" if cases else "overall_mean_load"
    if count == 1:
        yield "one run cannot show how runs differ. Raise particles.replicates."
    elif ensemble[f"{name}_unsure"].values[ensemble[name].values.argmax()] or died == count:
        yield (
            f"these {count:,} runs differ too much, or are too few, to fix the mean. Its 95% "
            "interval holds the true mean less often where `_unsure` is set. Raise "
            "particles.replicates."
        )
