"""Compressed files and zip archives."""

import base64
import bz2
import gzip
import io
import lzma
import re
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple
from zipfile import ZipFile

from vlpipe.common.machine import too_much
from vlpipe.tables.file import SIDES, File, side_files
from vlpipe.tables.frames import choose
from vlpipe.tables.table import Table

MOST_UNPACKED = 10**9  # bytes
_DEEPEST = 3  # archives within archives
_MEMORY = 4  # at least this many bytes are needed for each that is unpacked
_STREAMS: dict[bytes, tuple[str, Any]] = {
    b"\x1f\x8b": ("gzipped", gzip),
    b"BZh[1-9]1AY": ("compressed with bzip2", bz2),
    b"\xfd7zXZ": ("compressed with xz", lzma),
}
_DOCUMENTS = {"[Content_Types].xml", "mimetype"}  # workbooks are zip archives too
_NO_DATA = re.compile(
    r"(^|/)(\.|__MACOSX)|/$|read_?me|licen[cs]e|meta_?data|table-notes|version\.txt|"
    r"\.(pdf|html?|xml|md|docx?|rtf|png|jpe?g|shx|prj|cpg|sb[nx]|qix|qpj|qmd)$",
    re.IGNORECASE,
)


class Content(NamedTuple):
    main: bytes
    sides: dict[str, bytes]  # by ending, as a shapefile has them


def unpack(table: Table) -> Content:
    content, unzipped = _content(table.spec), False
    for _ in range(_DEEPEST + 1):
        if stream := next(
            (x for start, x in _STREAMS.items() if re.match(start, content.main)), ()
        ):
            table.note(stream[0])
            content = Content(_inflated(table, stream[1].open(io.BytesIO(content.main))), {})
        elif content.main.startswith((b"PK\x03\x04", b"PK\x05\x06")) and not _is_document(
            content.main
        ):
            content, unzipped = _member(table, ZipFile(io.BytesIO(content.main))), True
        elif table.spec.member and not unzipped:
            table.fail("`member` applies only to a zip archive. Remove it.")
        else:
            return content
    table.fail(f"archives lie over {_DEEPEST} deep in one another. Unpack it.")


def _content(spec: File) -> Content:
    if spec.content is not None:
        return Content(base64.b64decode(spec.content, validate=True), {})
    sides = side_files(path := Path(spec.file))
    return Content(path.read_bytes(), {ending: file.read_bytes() for ending, file in sides.items()})


def admit(table: Table, size: int) -> None:
    """Refuse what would unpack to more than can be read."""
    if size > MOST_UNPACKED:
        table.fail(
            f"this unpacks to over {MOST_UNPACKED / 1e9:g} GB, the limit for compressed input. "
            "Unpack it, or save the table as CSV or Parquet."
        )
    if excess := too_much(_MEMORY * size, for_job=False):
        table.fail(f"unpacked, this {excess} Use a smaller extract.")


def _inflated(table: Table, stream: Any) -> bytes:
    """In pieces, since a stream does not say how long it is."""
    whole = io.BytesIO()
    while piece := stream.read(2**24):
        whole.write(piece)
        admit(table, whole.tell())
    return whole.getvalue()


def _is_document(content: bytes) -> bool:
    return bool(_DOCUMENTS & set(ZipFile(io.BytesIO(content)).namelist()))


def _member(table: Table, archive: ZipFile) -> Content:
    names = archive.namelist()
    folded = {name.lower(): name for name in names}
    data = [name for name in names if not _NO_DATA.search(name)] or names
    data = [name for name in data if not (name[-4:].lower() == ".dbf" and _shape(name) in folded)]
    name = choose(table, "member", names, data, "the archive holds several files")
    table.note(f"{name!r} in a zip archive")
    path = PurePosixPath(name.lower())
    wanted = {ending: str(path.with_suffix(ending)) for ending in SIDES.get(path.suffix, ())}
    sides = {ending: folded[side] for ending, side in wanted.items() if side in folded}
    members = [archive.getinfo(member) for member in (name, *sides.values())]
    if any(member.flag_bits & 1 for member in members):
        table.fail("the archive has a password. Unpack it.")
    admit(table, sum(member.file_size for member in members))
    return Content(archive.read(name), {x: archive.read(side) for x, side in sides.items()})


def _shape(name: str) -> str:
    return f"{name[:-4].lower()}.shp"
