"""The keys that any data file takes, and the hash that pins it."""

import hashlib
from functools import lru_cache
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from vlpipe.common.fields import Count, Id, Ids, Section, Whole, key

# The files beside one with this ending that are read with it.
SIDES = {".shp": (".shx", ".dbf", ".prj", ".cpg"), ".dbf": (".cpg",)}
_WIDEST = 50


def _as_list(given: Any) -> Any:
    return list(given) if isinstance(given, list | tuple) else [given]


def _as_parts(given: Any) -> Any:
    """Joined columns are kept as a list, since results store a mapping's keys sorted."""
    if not isinstance(given, dict | list | tuple):
        return str(given) if isinstance(given, int) else given
    parts: list[Any] = []
    for part in _as_list(given):
        if not isinstance(part, dict):
            parts.append(part)
            continue
        for name, width in part.items():
            if not (str(width).isdecimal() and 0 < int(width) <= _WIDEST):
                raise ValueError(f"{name}: give its width in digits, such as 3, not {width!r}.")
            parts.append({name: int(width)})
    if not parts or not all(isinstance(part, str | int | dict) for part in parts):
        raise ValueError("give a column, a list of columns, or columns with their widths.")
    return parts


_Texts = Annotated[list[str], Field(min_length=1)]
_Parts = list[Id | dict[Id, int]]
Values = Annotated[_Texts, BeforeValidator(_as_list, json_schema_input_type=str | _Texts)]
Names = Annotated[Ids, BeforeValidator(_as_list, json_schema_input_type=Id | Ids)]
# The column of an id, or the columns that are joined to make it.
Label = Annotated[
    Id | _Parts, BeforeValidator(_as_parts, json_schema_input_type=Id | _Parts | dict[Id, int])
]


def parts_of(label: Label | None) -> list[tuple[str, int]]:
    """Each column, with its width or 0."""
    parts = [] if label is None else _as_list(label)
    return [next(iter(x.items())) if isinstance(x, dict) else (x, 0) for x in parts]


def side_files(path: Path) -> dict[str, Path]:
    """Those that exist, by ending."""
    endings = SIDES.get(path.suffix.lower(), ())
    files = ((x, path.with_suffix(spelt)) for x in endings for spelt in (x.upper(), x))
    return {ending: file for ending, file in files if file.is_file()}


def sha256_of(path: Path) -> str:
    """The file's hash. With side files, it is the hash of all their hashes."""
    own, sides = _current(path), side_files(path)
    hashes = "".join(f"{ending} {_current(file)}\n" for ending, file in sides.items())
    return hashlib.sha256(f"{own}\n{hashes}".encode()).hexdigest() if sides else own


def _current(path: Path) -> str:
    status = path.stat()
    return _digest(path, status.st_mtime_ns, status.st_size)


@lru_cache
def _digest(path: Path, changed: int, size: int) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


@lru_cache(maxsize=16)
def _digest_of_text(content: str) -> str:
    return hashlib.sha256(content.encode()).hexdigest()


class File(Section):
    file: Id = key("The path, from the YAML file that names it.")
    member: Id | None = key("The file to read in a zip archive that holds several.", None)
    sheet: str | None = key("A workbook's sheet, where several hold data.", None)
    layer: Id | None = key("The layer of a GeoPackage or TopoJSON, or a GraphML graph.", None)
    encoding: str | None = key("Such as `cp1251`, where it cannot be detected.", None)
    delimiter: Literal[",", ";", "|", "tab", "space"] | None = key("Detected if left out.", None)
    decimal: Literal[".", ","] | None = key("The decimal mark, where it is ambiguous.", None)
    header: Whole | None = key("The header's line, where it is not found. 0 for none.", None)
    first: Count | None = key("The first line of data, where it is not found.", None)
    last: Count | None = key("The last line of data, where it is not found.", None)
    fill_down: Names | None = key("Columns whose empty cells repeat the cell above.", None)
    where: dict[Id, Values] | None = key(
        "Keep the rows that have these values, by column. `*` and `?` make patterns.", None
    )
    exclude: dict[Id, Values] | None = key("Then leave out the rows with any of these.", None)
    prefix: Id | None = key("Text to take off the start of the ids.", None)
    missing: Values | None = key("Marks that count as an empty value, such as `:`.", None)
    flags: Values | None = key("Further status flags that may follow a number.", None)
    blank: Literal["error", "zero", "drop"] = key(
        "What an empty value is. `drop` leaves its row out.", "error"
    )
    sum_over: Names | None = key("Add up the rows that differ only in these columns.", None)
    repeats: Literal["add", "once"] | None = key(
        "Add up rows that repeat, or take them once if they agree.", None
    )
    sha256: str | None = key("Refuse a file with any other hash. Results record it.", None)
    content: str | None = key(
        "A table from Python, which vlpipe packs into this key. `file` is then only its name.", None
    )

    @model_validator(mode="before")
    @classmethod
    def _pinned(cls, data: Any) -> Any:
        if not isinstance(data, dict) or not isinstance(data.get("file"), str):
            return data
        if isinstance(data.get("content"), str):
            return data | {"sha256": _digest_of_text(data["content"])}
        path = Path(data["file"]).resolve()
        try:
            digest = sha256_of(path)
        except OSError as error:
            raise ValueError(f"{path}: {error.strerror}. Check the path.") from None
        if data.get("sha256") not in (None, digest):
            sides = ", or a file that goes with it," * (path.suffix.lower() in SIDES)
            raise ValueError(
                f"{path}{sides} has changed: its hash is {digest[:12]}..., not "
                f"{data['sha256']!s:.12}.... Restore the file, or solve the scenario anew without "
                "`sha256`. If it changed while a job waited, run Snakemake again."
            )
        return {**data, "file": str(path), "sha256": digest}

    def __repr_args__(self) -> Any:
        return [(k, x) for k, x in super().__repr_args__() if x is not None and k != "content"]

    @model_validator(mode="after")
    def _lines_in_order(self) -> Self:
        lines = [(self.header or 0) + 1, *filter(None, [self.first, self.last])]
        if lines != sorted(lines):
            raise ValueError("the lines `header`, `first` and `last` must come in that order.")
        return self
