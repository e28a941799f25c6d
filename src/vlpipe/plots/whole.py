"""A result with stages, as if the whole population were one node."""

import xarray as xr

from vlpipe.results.layout import overall

_SUMMED = ("density", "node_density", "stage_density", "stage_people", "incidence", "infections")


def as_one_node(result: xr.Dataset) -> xr.Dataset:
    """Without any bands: nodes rise and fall together, so their errors do not add up."""
    totals = {name: result[name].sum("node") for name in _SUMMED}
    totals |= {f"node_{name}": overall(result, name) for name in ("prevalence", "mean_load")}
    return xr.Dataset(totals, attrs=result.attrs).expand_dims(node=["all"], axis=1)
