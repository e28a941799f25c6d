"""The dataset that every solver returns."""

import json
from importlib.metadata import version

import numpy as np
import xarray as xr

from vlpipe.model.arrays import LABELS, Floats, Solution
from vlpipe.scenario import Scenario

FORMAT_VERSION = 1
_PACKAGES = ("vlpipe", "numpy", "scipy", "numba", "xarray")


def to_dataset(scenario: Scenario, solution: Solution, **provenance: str | int) -> xr.Dataset:
    mass, load, groups = solution.mass, solution.load, ("time", "node", "label")
    return xr.Dataset(
        {
            "density": (groups, mass),
            "mean_load": (groups, ratio(load, mass)),
            "node_density": (groups[:2], mass.sum(axis=2)),
            "node_mean_load": (groups[:2], ratio(load.sum(axis=2), mass.sum(axis=2))),
        },
        coords={
            "time": scenario.output_times(),
            "node": list(scenario.node_ids),
            "label": list(LABELS),
        },
        attrs={
            "format_version": FORMAT_VERSION,
            "scenario": scenario.to_json(),
            "versions": json.dumps({name: version(name) for name in _PACKAGES}),
            **provenance,
        },
    )


def ratio(load: Floats, mass: Floats) -> Floats:
    """load / mass, and NaN for an empty group."""
    return np.divide(load, mass, out=np.full_like(load, np.nan), where=mass > 0)
