"""The dataset that every solver returns."""

import json
import platform
from functools import cache
from importlib.metadata import version

import numpy as np
import xarray as xr
from threadpoolctl import threadpool_info

from vlpipe.common.numbers import Floats, ratio
from vlpipe.model.arrays import LABELS, Solution
from vlpipe.results.arrival import passing_times, seed_times
from vlpipe.results.files import FORMAT_VERSION
from vlpipe.results.real_terms import REAL_NAMES, Variables, persons, regions_and_dates
from vlpipe.results.stages import STAGED_NAMES, staged_parts
from vlpipe.scenario.schema import Scenario
from vlpipe.scenario.sources import readings_of

GROUPS = ("time", "node", "label")
_PACKAGES = ("vlpipe", "numpy", "scipy", "numba", "xarray")
LONG_NAMES = {
    "time": "model time",
    "snapshot": "model time of the distribution",
    "node": "node id",
    "node_name": "node name",
    "label": "free or quarantined",
    "bin": "least load in the bin",
    "trigger": "number of the intervention in the scenario, from 0",
    "density": "share of the whole population",
    "mean_load": "mean viral load",
    "prevalence": "share of the group whose load is above outputs.prevalence_above",
    "node_density": "share of the whole population, both labels together",
    "node_mean_load": "mean viral load, both labels together",
    "node_prevalence": "share of the node whose load is above outputs.prevalence_above",
    "distribution": "share of the whole population whose load is in the bin",
    "seed_time": "when the node is first seeded with infection",
    "tests": "tests so far, per head of the whole population",
    "quarantine_time": "time in quarantine so far, per head of the whole population",
    "restricted_time": "time under measures on travel or contacts so far, per head",
    "triggered": "whether the triggered intervention is on",
    "switch_time": "when a triggered intervention started or lifted",
    "switch_trigger": "number of that intervention",
    "switch_node": "its node, or empty for the whole measure",
    "switch_on": "whether it started",
}


def to_dataset(scenario: Scenario, solution: Solution, **provenance: str | int) -> xr.Dataset:
    mass, ids = solution.mass, scenario.node_ids
    node_mass = _both_labels(mass)
    coords: Variables = {
        "time": ("time", scenario.output_times()),
        "node": ("node", list(ids)),
        "label": ("label", list(LABELS)),
    }
    if (names := scenario.graph.nodes.names) != ids:
        coords["node_name"] = "node", list(names)
    data: Variables = {
        "density": (GROUPS, mass),
        "node_density": (GROUPS[:2], node_mass),
        "seed_time": ("node", seed_times(scenario)),
    }
    averaged = {"mean_load": solution.load, "prevalence": solution.above}
    if solution.by_stage:
        averaged |= {"prevalence": solution.by_stage.infected, "detectable": solution.above}
    for name, total in averaged.items():
        if total is not None:
            data[name] = GROUPS, ratio(total, mass)
            data[f"node_{name}"] = GROUPS[:2], ratio(_both_labels(total), node_mass)
    if solution.binned is not None:
        coords |= {
            "snapshot": ("snapshot", scenario.snapshot_times()),
            "bin": ("bin", [0, *scenario.outputs.bins.edges()]),
        }
        data["distribution"] = ("snapshot", "node", "label", "bin"), solution.binned
    data |= {name: (GROUPS[:2], total) for name, total in solution.running_totals.items()}
    if solution.triggered is not None:
        switches = solution.switches
        coords["trigger"] = (
            "trigger",
            [k for k, measure in enumerate(scenario.interventions) if measure.trigger],
        )
        data["triggered"] = ("time", "trigger", "node"), solution.triggered
        where = ["" if switch.node is None else ids[switch.node] for switch in switches]
        data["switch_time"] = "switch", np.array([switch.time for switch in switches], float)
        data["switch_trigger"] = "switch", np.array([s.intervention for s in switches], np.int32)
        data["switch_node"] = "switch", np.array(where, str)
        data["switch_on"] = "switch", np.array([switch.on for switch in switches], bool)
    attrs = {**common_attributes(), "scenario": scenario.to_json(), **provenance}
    if "seed" not in provenance:  # particles do not depend on it
        attrs["processor"] = _processor()
    if readings := readings_of(scenario):
        attrs["readings"] = "\n".join(line for reading in readings for line in reading.lines())
    if solution.by_stage:
        staged_data, staged_coords = staged_parts(scenario, solution.by_stage)
        data, coords = data | staged_data, coords | staged_coords
    population = float(scenario.graph.nodes.population.sum())
    # In one call, since each later addition would align all the variables again.
    dataset = xr.Dataset(
        data | persons(data, population),
        coords | regions_and_dates(scenario, coords),
        attrs | {"population": population},
    )
    return described(dataset, long_names(dataset))


def _both_labels(values: Floats) -> Floats:
    """NumPy's own sum is slow along so short an axis."""
    return values[..., 0] + values[..., 1]


def long_names(dataset: xr.Dataset) -> dict[str, str]:
    return LONG_NAMES | REAL_NAMES | (STAGED_NAMES if "stage" in dataset.dims else {})


@cache
def common_attributes() -> dict[str, str | int]:
    # No `Conventions`: CF wants dates for times, numbers for coordinates and no dots in names.
    return {
        "title": "Viral load on a network",
        "source": f"vlpipe {version('vlpipe')}",
        "format_version": FORMAT_VERSION,
        "versions": json.dumps({name: version(name) for name in _PACKAGES}),
    }


@cache
def _processor() -> str:
    """What decides how sums and functions round, beside the packages' versions."""
    system = [platform.system(), platform.machine(), *platform.libc_ver(), platform.mac_ver()[0]]
    features = np.show_config("dicts").get("SIMD Extensions", {}).get("found", [])
    blas = {
        f"{library['internal_api']} {library['version']} {library.get('architecture', '')}"
        for library in threadpool_info()
        if library["user_api"] == "blas"
    }
    parts = " ".join(system), " ".join(features), *sorted(blas)
    return ", ".join(part.strip() for part in parts if part)


def described(dataset: xr.Dataset, long_names: dict[str, str]) -> xr.Dataset:
    """Give the variables long names and units. Time and load are in the scenario's own units."""
    for name, variable in dataset.variables.items():
        if name in long_names:
            variable.attrs["long_name"] = long_names[str(name)]
            if variable.dtype.kind == "f":
                variable.attrs["units"] = "1"
    return dataset


def overall(dataset: xr.Dataset, name: str) -> xr.DataArray:
    """The whole population's `mean_load` or `prevalence` over time."""
    return (dataset[f"node_{name}"] * dataset.node_density).sum("node")


def arrival_times(dataset: xr.Dataset, level: float) -> Floats:
    """When each node's mean load first reaches `level`, by interpolation. NaN if never."""
    return passing_times(dataset.node_mean_load, level)
