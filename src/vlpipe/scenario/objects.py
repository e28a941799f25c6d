"""From Python's objects to a scenario's plain data: frames, series, graphs, arrays and paths."""

import re
import sys
from collections.abc import Mapping, Set
from datetime import date
from os import PathLike, fspath
from typing import Any

import numpy as np

from vlpipe.common.fields import Section
from vlpipe.errors import ScenarioError
from vlpipe.scenario.dates import Moment

_FLOWS = ("network.moves", "network.commuters")
_CHOOSING = {"each", "value", "blank", "where", "exclude"}  # with these, an edge may have no number
# Here a Series is a list. Elsewhere it gives values by its index.
_LISTS = re.compile(r"(\]\.nodes|\.cordon|\.watch|\.snapshots|\.meets)$|^vary\.")


def plain(value: Any, key: str = "") -> Any:
    """A copy of `value`, which is to stand at this dotted key, as YAML could have given it."""
    if value is None or type(value) in (str, float, int, bool):
        return value
    if isinstance(value, Mapping):
        return _mapping(value, key)
    if isinstance(value, Section):
        return value.to_data()
    if _is(value, "networkx", "Graph") and _ends(key, "network"):
        return _network(value, key)
    if _is_table(value) and not (_is(value, "pandas", "Series") and _LISTS.search(key)):
        return _bare(value, key)
    if isinstance(value, Set):
        value = sorted(value, key=str)
    if isinstance(value, list | tuple | range) or getattr(value, "ndim", 0) > 0:
        rows = np.asarray(value) if isinstance(value, np.matrix) else value
        return [plain(item, f"{key}[{k}]") for k, item in enumerate(rows)]
    return _scalar(value)


def _scalar(value: Any) -> Any:
    if isinstance(value, Moment):
        return value.text
    if isinstance(value, np.datetime64):
        value = value.astype("datetime64[s]").item()
    if isinstance(value, date):
        return str(value).removesuffix(" 00:00:00")
    if isinstance(value, PathLike):
        return fspath(value)
    return value.item() if getattr(value, "ndim", None) == 0 else value


def _is(value: Any, library: str, kind: str) -> bool:
    """Without importing the library: whoever has such an object has done that."""
    return library in sys.modules and isinstance(value, getattr(sys.modules[library], kind))


def _is_table(value: Any) -> bool:
    kinds = ("pandas", "DataFrame"), ("pandas", "Series"), ("networkx", "Graph")
    return any(_is(value, *kind) for kind in kinds)


def _ends(key: str, *names: str) -> bool:
    """An experiment has a scenario's keys under its own."""
    return f".{key}".endswith(tuple(f".{name}" for name in names))


def _mapping(given: Mapping, key: str) -> dict[str, Any]:
    given = dict(given)
    if _is(given.get("matrix"), "pandas", "DataFrame"):  # its labels say which node is which
        given |= {"file": given.pop("matrix"), "unit": "fraction"}
    table = given.pop("file") if _is_table(given.get("file")) else None
    data = {str(name): plain(x, f"{key}.{name}".removeprefix(".")) for name, x in given.items()}
    return data if table is None else _file(table, key, data)


def _frame(table: Any, key: str) -> Any:
    from vlpipe.tables.in_memory import edges_of, nodes_of

    if _is(table, "networkx", "Graph"):
        return edges_of(table) if _ends(key, *_FLOWS) else nodes_of(table)
    if _is(table, "pandas", "DataFrame"):
        return table
    if _ends(key, "network.nodes"):
        return table.rename_axis("id").to_frame("population")
    if table.index.nlevels == 1 and table.index.name != "time":
        dated = len(table) and isinstance(table.index[0], date)
        table = table.rename_axis("time" if dated else "node")
    return table.to_frame("value")


def _file(table: Any, key: str, keys: dict[str, Any], kind: str = "") -> dict[str, Any]:
    from vlpipe.tables.in_memory import packed

    kind = kind or type(table).__name__
    if _is(table, "networkx", "Graph") and _ends(key, *_FLOWS) and not keys.keys() & _CHOOSING:
        _check_edges(table, key, " Or write {'file': graph, 'each': 10} for 10 people on each.")
    if _is(table, "networkx", "Graph") and not keys.keys() & {"from", "to", "id", "node"}:
        ends = {"from": "from", "to": "to"} if _ends(key, *_FLOWS) else {}
        keys = ends | ({"id": "id"} if _ends(key, "network.nodes") else {}) | keys
    try:
        content = packed(_frame(table, key), matrix=bool(keys.keys() & {"rows", "columns"}))
    except ScenarioError as error:
        raise error.at(key) from None
    return keys | {"file": f"the {kind} for {key}", "content": content}


def _bare(table: Any, key: str) -> Any:
    """A table with no keys beside it. Columns that are named as keys are taken for those keys."""
    frame = _frame(table, key)
    names = {*frame.columns, *frame.index.names}
    if _ends(key, "initial") or (_ends(key, "network.commuters") and "at_home" in names):
        rows = frame.astype(object).where(frame.notna(), None).to_dict("records")
        return plain([{k: x for k, x in row.items() if x is not None} for row in rows], key)
    if _ends(key, *_FLOWS):
        keys = {"value": "probability", "unit": "fraction"} if "probability" in names else {}
    elif _ends(key, "network.nodes", "network.nodes.coordinates", "network.nodes.region"):
        keys = {"region": "region"} if "region" in names and "coordinates" not in key else {}
    elif key.endswith(".nodes") and _is(table, "pandas", "Series"):  # beside a `default`
        return plain(table.to_dict(), key)
    else:
        keys = {name: name for name in ("node", "time", "value") if name in names}
    return _file(table, key, keys)


def _network(graph: Any, key: str) -> dict[str, Any]:
    """An edge with `commuters` is a route of so many people. Any other is a move."""
    _check_edges(graph, key)
    network = {"nodes": _bare(graph, f"{key}.nodes"), "moves": [], "commuters": []}
    edges, kind = _frame(graph, _FLOWS[0]), type(graph).__name__
    ends = {"from": "from", "to": "to"}
    if "commuters" in edges:
        routes, keys = edges[edges.commuters.notna()], {"value": "commuters", "unit": "people"}
        network["commuters"] = _file(routes, f"{key}.commuters", ends | keys, kind)
        moving = edges.probability.notna() if "probability" in edges else False
        edges = edges[edges.commuters.isna() | moving].drop(columns="commuters")
    if len(edges):
        keys = {"value": "probability", "unit": "fraction"} if "probability" in edges else {}
        network["moves"] = _file(edges, f"{key}.moves", ends | keys, kind)
    return network


def _check_edges(graph: Any, key: str, otherwise: str = "") -> None:
    for a, b, data in graph.edges(data=True):
        if not any(re.search(r"\d", str(value)) for value in data.values()):
            moves = "a `weight`, which is the people who move, or a `probability`"
            routes = "a number of `commuters`"
            wanted = {"moves": moves, "commuters": routes}.get(
                key.rpartition(".")[2], f"{moves}, or {routes}"
            )
            raise ScenarioError(
                f"{key}: the edge from {str(a)!r} to {str(b)!r} has no number to say how many "
                f"travel. Give every edge {wanted}, as with "
                f"networkx.set_edge_attributes.{otherwise}"
            )
