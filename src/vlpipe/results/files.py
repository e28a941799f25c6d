"""netCDF files."""

import os
from pathlib import Path

import xarray as xr


def write(dataset: xr.Dataset, path: str | Path) -> None:
    """Write under another name first, so that a file under its final name is always whole."""
    path = Path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        dataset.to_netcdf(partial, engine="netcdf4")
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def read(path: str | Path) -> xr.Dataset:
    return xr.load_dataset(path, engine="netcdf4")
