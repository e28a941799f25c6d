"""The whole population of a result."""

import numpy as np
import xarray as xr

from vlpipe.common.numbers import Floats

WHOLE_NAMES = {
    "mean_load": "mean viral load of the whole population",
    "prevalence": "prevalence in the whole population",
    "quarantined": "share of the whole population in quarantine",
    "incidence": "new infections per person and unit of time in the whole population",
    "infections": "new infections so far per person in the whole population",
    "stage_density": "share of the whole population in the stage, in all nodes",
}


def totals(result: xr.Dataset) -> dict[str, Floats]:
    """Those of WHOLE_NAMES that it has, on time and perhaps stage."""
    found = {x: _of_everyone(result, x).sum(axis=1) for x in WHOLE_NAMES if f"node_{x}" in result}
    found["quarantined"] = result.density.values[:, :, 1].sum(axis=1)
    if "stage" in result.dims:
        summed = ("incidence", "infections", "stage_density")
        found |= {name: result[name].values.sum(axis=1) for name in summed}
    return found


def infection(result: xr.Dataset, by_node: bool = False) -> Floats:
    """How much there is over time: the cases if any stage counts as one, and else the load."""
    cases = "stage" in result.dims and result.stage_infected.values.any()
    size = _of_everyone(result, "prevalence" if cases else "mean_load")
    return size if by_node else size.sum(axis=1)


def _of_everyone(result: xr.Dataset, name: str) -> Floats:
    """Each node's part in the whole population's mean."""
    return np.nan_to_num(result[f"node_{name}"].values, posinf=np.inf) * result.node_density.values
