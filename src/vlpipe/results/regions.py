"""Results summed by region."""

import warnings

import numpy as np
import xarray as xr

from vlpipe.common.numbers import ratio
from vlpipe.errors import ResultError
from vlpipe.results.ensemble import NAMES, WEIGHTS


def by_region(dataset: xr.Dataset) -> xr.Dataset:
    """The same result with each region as one node. Means are pooled, and the rest is summed."""
    if "region" not in dataset.coords:
        raise ResultError(
            "this result has no regions. Give its nodes a `region`, and solve it again."
        )
    if "replicates" in dataset.attrs:
        warnings.warn(
            "an ensemble's errors and bands cannot be summed, so only its means are. "
            "The workflow's regions/ensemble.nc has them, from the replicates.",
            stacklevel=2,
        )
    regions = list(dict.fromkeys(dataset.region.values.tolist()))
    rank = np.array(
        list(map({name: k for k, name in enumerate(regions)}.get, dataset.region.values))
    )

    def summed(values: np.ndarray) -> np.ndarray:
        total = np.zeros((len(values), len(regions), *values.shape[2:]))
        np.add.at(total.swapaxes(0, 1), rank, values.swapaxes(0, 1))
        return total

    data = {}
    for name in (name for name in NAMES if name in dataset and name != "triggered"):
        values = dataset[name].values
        if name in WEIGHTS:
            mass = dataset[WEIGHTS[name]].values
            total = ratio(summed(np.where(mass > 0, values, 0) * mass), summed(mass))
        else:
            total = summed(values)
        data[name] = dataset[name].dims, total, dataset[name].attrs
    if "seed_time" in dataset:
        np.fmin.at(first := np.full(len(regions), np.nan), rank, dataset.seed_time.values)
        data["seed_time"] = ("node",), first, dataset.seed_time.attrs
    # These are the same however the nodes are grouped.
    kept = [str(name) for name in dataset if str(name).startswith(("overall_", "died_out"))]
    data |= {name: (dataset[name].dims, dataset[name].values, dataset[name].attrs) for name in kept}
    coords = {
        name: x for name, x in dataset.coords.items() if not {"node", "trigger"} & set(x.dims)
    }
    node = "node", regions, {"long_name": "region"}
    return xr.Dataset(data, coords | {"node": node}, dataset.attrs | {"summed_by": "region"})
