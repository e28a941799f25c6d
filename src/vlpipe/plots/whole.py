"""A result as if the whole population were one node."""

import xarray as xr

from vlpipe.results.bands import SUFFIXES
from vlpipe.results.whole import WHOLE_NAMES, totals


def as_whole(result: xr.Dataset) -> xr.Dataset:
    """WHOLE_NAMES over time. Nodes rise and fall together, so only `overall_*` have bands."""
    data = {
        name: xr.Variable(("time", "stage")[: values.ndim], values)
        for name, values in totals(result).items()
    }
    names = (name + suffix for name in WHOLE_NAMES for suffix in SUFFIXES)
    data |= {x: result.variables[f"overall_{x}"] for x in names if f"overall_{x}" in result}
    return xr.Dataset(data, {"time": result.time.values}, result.attrs)


def part_of(result: xr.Dataset, name: str, **where: int) -> xr.Dataset:
    """One variable with its bands, at these indices. It is empty if the result lacks it."""
    own = [name + suffix for suffix in SUFFIXES if name + suffix in result]
    data = {x: result.variables[x].isel(where, missing_dims="ignore") for x in own}
    return xr.Dataset(data, {"time": result.variables["time"]})


def scaled(data: xr.Dataset, name: str, factor: xr.Variable | float) -> xr.Dataset:
    """A `part_of`, times a factor and under another name."""
    first = str(next(iter(data), ""))
    renamed = {
        name + str(x).removeprefix(first): values.variable * (1 if values.dtype == bool else factor)
        for x, values in data.items()
    }
    return xr.Dataset(renamed, data.coords)


def between_outputs(data: xr.Dataset) -> xr.Dataset:
    """Incidence is a mean since the output before, so it belongs halfway between the two."""
    time = data.time.values
    return data.isel(time=slice(1, None)).assign_coords(time=(time[1:] + time[:-1]) / 2)
