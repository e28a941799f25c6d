"""Tables that Python holds, packed as text. A scenario carries that text, and so do its results."""

import base64
import json
from typing import Any

import pandas as pd
import pyarrow
from pyarrow import parquet

from vlpipe.errors import ScenarioError
from vlpipe.tables.frames import as_text


def packed(frame: pd.DataFrame, matrix: bool = False) -> str:
    """Parquet in base 64, which is then read like any file."""
    frame, columns, about = _with_index(frame, matrix), {}, dict[str, str]()
    for label, column in frame.items():
        if (name := str(label)) in columns:
            raise ScenarioError(f"the table has two columns called {name!r}. Rename one.")
        if hasattr(next(iter(column.dropna()), None), "wkb"):
            columns[name] = pyarrow.array([getattr(shape, "wkb", None) for shape in column])
            crs = getattr(column, "crs", None)  # which GeoPandas has
            shapes = {name: {"encoding": "WKB", "crs": crs and crs.to_json_dict()}}
            about.setdefault("geo", json.dumps({"primary_column": name, "columns": shapes}))
        else:
            columns[name] = _array(column.infer_objects())
    buffer = pyarrow.BufferOutputStream()
    parquet.write_table(pyarrow.table(columns, metadata=about), buffer, compression="zstd")
    return base64.b64encode(buffer.getvalue()).decode()


def nodes_of(graph: Any) -> pd.DataFrame:
    """A NetworkX graph's nodes, with a column for each attribute."""
    rows = [{"id": None, **data} | {"id": str(node)} for node, data in graph.nodes(data=True)]
    return pd.DataFrame(rows, columns=None if rows else ["id"])


def edges_of(graph: Any) -> pd.DataFrame:
    """An undirected edge counts both ways."""
    edges = list(graph.edges(data=True))
    edges += [] if graph.is_directed() else [(b, a, data) for a, b, data in edges if a != b]
    rows = [data | {"from": str(a), "to": str(b)} for a, b, data in edges]
    return pd.DataFrame(rows, columns=None if rows else ["from", "to"])


def _with_index(frame: pd.DataFrame, matrix: bool) -> pd.DataFrame:
    """An index that says something becomes the first columns."""
    if frame.columns.nlevels > 1:
        raise ScenarioError("the table's columns have several levels. Give each column one name.")
    index = frame.index
    if any(name is not None for name in index.names):
        repeats = all(name in frame.columns for name in index.names)
        return frame.reset_index(drop=repeats, allow_duplicates=True)
    if matrix:
        # Rows that are only counted follow the columns, unless those are only counted too.
        counted = index.equals(pd.RangeIndex(len(index))) and set(index) != set(frame.columns)
        return frame if counted and frame.shape[1] else frame.rename_axis("").reset_index()
    if index.dtype.kind in "iu":
        return frame
    name = "time" if index.dtype.kind == "M" else "id"
    return frame.reset_index(names=None if index.nlevels > 1 or name in frame else name)


def _array(column: pd.Series) -> pyarrow.Array:
    if column.dtype.kind in "iuf":
        return pyarrow.array(column, from_pandas=True)
    return pyarrow.array(as_text(column.astype(object)).tolist(), pyarrow.string())
