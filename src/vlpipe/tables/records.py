"""Formats that name their own columns: JSON, GeoJSON, Parquet and GeoParquet."""

import io
import json
from collections import Counter
from functools import partial
from typing import Any

import pandas as pd

from vlpipe.common.machine import too_much
from vlpipe.tables.frames import take
from vlpipe.tables.layers import read_layer
from vlpipe.tables.packing import Content
from vlpipe.tables.table import Table
from vlpipe.tables.unread import refuse

_CELL_BYTES = 16  # at the least, as a number and as text


def read_parquet(table: Table, content: bytes) -> None:
    from pyarrow import BufferReader, parquet

    about = parquet.read_metadata(BufferReader(content))
    if excess := too_much(_CELL_BYTES * about.num_rows * about.num_columns, for_job=False):
        table.fail(f"with {about.num_rows:,} rows, this {excess} Use a smaller extract.")
    geo = json.loads((about.metadata or {}).get(b"geo", "{}"))
    form = "GeoParquet" if geo else "Parquet"
    table.describe("a table from Python" if table.spec.content else form)
    frame = pd.read_parquet(io.BytesIO(content))
    if frame.index.name is not None or frame.index.dtype.kind != "i":
        frame = frame.reset_index()
    for name, column in list(frame.items()):
        first = next(iter(column.dropna()), None) if column.dtype == object else None
        described = geo.get("columns", {}).get(name, {})
        if described.get("encoding", "WKB") != "WKB":
            table.warn(f"the shapes in {name!r} are GeoArrow, and are not read. Save them as WKB.")
        elif not isinstance(first, bytes):
            continue
        elif name == geo.get("primary_column", name) and first.startswith((b"\0\0", b"\1")):
            table.shapes = column.set_axis(range(1, len(frame) + 1))
            table.crs = described.get("crs") and json.dumps(described["crs"])
        else:
            try:
                frame[name] = column.map(bytes.decode, na_action="ignore")
                continue
            except UnicodeDecodeError:
                table.note(f"column {name!r} is binary, and is not read")
        frame[name] = ""
    take(table, frame, "row")


def read_json(table: Table, text: str) -> None:
    load = partial(json.loads, object_pairs_hook=partial(_mapping, table))
    try:
        data = load(text)
    except json.JSONDecodeError as error:
        if error.msg != "Extra data":
            table.fail(f"{error.msg}. Mend the JSON.", error.lineno)
        data = [load(line) for line in text.split("\n") if line.strip()]
    match data:
        case {"type": "Topology"}:
            return read_layer(table, Content(text.encode(), {}), ".topojson")
        case {"features": [{"attributes": _}, *_]}:
            return read_layer(table, Content(text.encode(), {}), ".json")
        case {"features": features}:
            return _geojson(table, features, data.get("crs"))
        case {"type": "Feature"}:
            return _geojson(table, [data], data.get("crs"))
        case [{"type": "Feature", "geometry": _}, *_]:
            return _geojson(table, data, None)
        case {"dimension": dict(), "value": _} | {"dataset": {"dimension": _}}:
            refuse(table, "JSON-stat", "Download it as CSV.")
    table.describe("JSON", "encoding", *["header", "first"] * _is_grid(data))
    if isinstance(data, dict):
        lists = [v for v in data.values() if isinstance(v, list) and v and isinstance(v[0], dict)]
        data = lists[0] if len(lists) == 1 else data
    if isinstance(data, dict) and not any(isinstance(v, list | dict) for v in data.values()):
        data = {"id": list(data), "value": list(data.values())}
    if isinstance(data, list) and len({len(row) for row in data if isinstance(row, list)}) > 1:
        table.fail("its rows differ in length. Give each the same number of cells.")
    frame = pd.DataFrame(data, dtype=object)
    if not isinstance(frame.index, pd.RangeIndex):
        frame = frame.reset_index()
    take(table, frame, "record", headed=not isinstance(frame.columns, pd.RangeIndex))


def _is_grid(data: Any) -> bool:
    return isinstance(data, list) and all(isinstance(row, list) for row in data)


def _mapping(table: Table, pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    mapping = dict(pairs)
    if len(mapping) < len(pairs) and any(mapping[name] != value for name, value in pairs):
        [(name, _)] = Counter(name for name, _ in pairs).most_common(1)
        table.warn(f"an object has the key {name!r} twice, and the last is taken. Keep one.")
    return mapping


def _geojson(table: Table, features: list[dict[str, Any]], crs: Any) -> None:
    table.describe("GeoJSON", "encoding")
    rows = [dict(feature.get("properties") or {}) for feature in features]
    for feature, row in zip(features, rows, strict=True):
        if "id" in feature:
            row.setdefault("id", feature["id"])
    take(table, pd.DataFrame(rows, dtype=object), "feature")
    table.shapes = pd.Series([x["geometry"] for x in features], table.cells.index, object)
    match crs:
        case {"properties": {"name": str(name)}} | str(name):
            table.crs = name
        case {"properties": {"code": code}}:
            table.crs = f"EPSG:{code}"
