"""Result files. One that has its final name is always whole."""

import glob
import os
import re
import unicodedata
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

from vlpipe.common.code import digest
from vlpipe.errors import ResultError

if TYPE_CHECKING:
    from xarray import Dataset, DataTree

FORMAT_VERSION = 1
_LONGEST_NAME = 255  # bytes
_PACKING = {"zlib": True, "complevel": 1, "shuffle": True, "fletcher32": True}


@contextmanager
def atomically(path: str | Path) -> Iterator[Path]:
    """Gives another name to write under, and renames the file once it is safely on disk."""
    path = Path(path)
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        for abandoned in path.parent.glob(f".{glob.escape(path.name)}.*.partial"):
            abandoned.unlink(missing_ok=True)
        partial.touch()
        yield partial
        with partial.open("ab") as file:
            os.fsync(file.fileno())
        partial.replace(path)
    except OSError as error:
        raise unwritable(path, error) from None
    finally:
        with suppress(OSError):
            partial.unlink()


def unwritable(path: str | Path, error: OSError) -> ResultError:
    return ResultError(
        f"{path}: cannot be written: {error.strerror}. Free some space, or check the folder and "
        "its permissions, and run again."
    )


def netcdf_name(key: str) -> str:
    """With %XX for what netCDF does not allow in a variable's name, such as a node id's `/`."""
    composed = unicodedata.normalize("NFC", key)
    name = re.sub(r"[/\x00-\x1f\x7f]| $", lambda odd: f"%{ord(odd[0]):02X}", composed)
    return name if len(name.encode()) <= _LONGEST_NAME else f"{name[:50]}%{digest(key)}"


def write_text(text: str, path: str | Path) -> None:
    with atomically(path) as partial:
        partial.write_text(text, "utf-8")


def _encoding(dataset: "Dataset") -> dict:
    packed = {
        name: _PACKING
        for name, values in dataset.data_vars.items()
        if values.dtype.kind in "fib" and values.size > 1
    }
    return packed | {name: {"_FillValue": None} for name in dataset.coords}


def write(dataset: "Dataset | DataTree", path: str | Path) -> None:
    import xarray as xr

    if isinstance(dataset, xr.DataTree):
        encoding = {group.path: _encoding(group.to_dataset()) for group in dataset.subtree}
    else:
        encoding = _encoding(dataset)
    with atomically(path) as partial:
        try:
            dataset.to_netcdf(partial, engine="netcdf4", encoding=encoding)
        except (OSError, RuntimeError):
            # netCDF hides the system's reason, which a plain write brings out.
            with partial.open("ab") as file:
                file.write(bytes(dataset.nbytes + 2**20))
            raise


def read(path: str | Path) -> "Dataset":
    import xarray as xr

    if not Path(path).is_file():
        raise ResultError(f"{path}: there is no such file. Check the path.")
    try:
        dataset = xr.load_dataset(path, engine="netcdf4")
    except (OSError, RuntimeError, ValueError) as error:
        why = getattr(error, "strerror", error)
        raise ResultError(
            f"{path}: this is truncated, or no netCDF file ({why}). Delete it and run again."
        ) from None
    if "format_version" not in dataset.attrs:
        raise ResultError(f"{path}: vlpipe did not write this file. Move it away and run again.")
    if (found := dataset.attrs["format_version"]) > FORMAT_VERSION:
        raise ResultError(f"{path}: this has the later format {found}. Upgrade vlpipe.")
    return dataset


def read_fit(path: str | Path) -> "DataTree":
    import xarray as xr

    read(path)  # which refuses what vlpipe did not write
    with xr.open_datatree(path, engine="netcdf4") as tree:
        return tree.load()


def read_solution(path: str | Path) -> "Dataset":
    """A solver's result or an ensemble."""
    dataset = read(path)
    if "scenario" not in dataset.attrs or "density" not in dataset:
        raise ResultError(f"{path}: this is no solver's result. Name one, such as ode.nc.")
    return dataset
