"""CSV and its kin."""

import csv
import re
from collections import Counter
from collections.abc import Iterable
from itertools import chain, islice
from typing import Any

import numpy as np
import pandas as pd

from vlpipe.tables.cells import is_number
from vlpipe.tables.frames import stripped
from vlpipe.tables.table import Table

_DELIMITERS = {"tab": "\t", ";": ";", "|": "|", ",": ",", "space": " "}
_BLOCK = 200_000  # cells that are Python's objects at one time, which take ten times the room


def read_delimited(table: Table, text: str) -> None:
    # The limit is the whole process's, and an outline in one cell may pass it.
    usual = csv.field_size_limit(2**31 - 1)
    try:
        _read(table, text.split("\n"))
    finally:
        csv.field_size_limit(usual)


def _read(table: Table, lines: list[str]) -> None:
    stated = None
    if declared := re.fullmatch(r'"?sep=([,;|\t])"?', lines[0]):
        lines[0], stated = "", declared[1].replace("\t", "tab")
    top = lines[max((table.spec.header or 0) - 1, 0) : table.spec.last]
    name = table.spec.delimiter or stated or _delimiter(list(islice(filter(str.strip, top), 100)))
    table.describe(f"text split at {name!r}", "encoding", "delimiter", "header", "first")
    table.point_preferred = name == ","
    if name == "tab" and re.match(r"\w+(,\w+)+\\\w+ *\t", lines[0]):
        table.note("the first column is split at ',', as Eurostat packs it")
        lines = [a.replace(",", "\t") + b + c for a, b, c in (x.partition("\t") for x in lines)]
    # An open quote swallows the empty line that is added.
    reader = _reader(chain(lines, [""]), name)
    blocks, ends, widths, done = [], [0], [], 0
    cells: list[str] = []  # in one list, since a list for each row keeps the collector busy
    try:
        for row in reader:
            cells += row
            ends.append(reader.line_num)
            widths.append(len(row))
            if len(cells) > _BLOCK and len(widths) - done >= 1000:
                blocks.append(_block(cells, widths[done:]))
                cells, done = [], len(widths)
    except csv.Error:
        table.fail("a quote is never closed. Close it.", ends[-1] + 1)
    if widths[-1]:
        table.fail("a quote is never closed. Close it.", ends[-2] + 1)
    index = pd.Index(ends[:-1]) + 1
    table.cells = pd.concat([*blocks, _block(cells, widths[done:])]).fillna("").set_axis(index)
    table.widths = pd.Series(widths, index)


def _block(cells: list[str], widths: list[int]) -> pd.DataFrame:
    grid = np.full((len(widths), max(widths, default=0)), "", object)
    grid[np.arange(grid.shape[1]) < np.array(widths)[:, None]] = np.array(cells, object)
    columns = {k: stripped(pd.Series(column, dtype="str")) for k, column in enumerate(grid.T)}
    return pd.DataFrame(columns, range(len(widths)))


def _reader(lines: Iterable[str], name: str) -> Any:
    if name == "space":
        lines = (line.replace("\t", " ").strip() for line in lines)
    ended = (f"{line}\n" for line in lines)
    return csv.reader(ended, delimiter=_DELIMITERS[name], skipinitialspace=True)


def _delimiter(lines: list[str]) -> str:
    """The first that splits most lines evenly. Commas and spaces also turn up inside cells."""
    even, numeric = {}, {}
    for name in _DELIMITERS:
        rows = [row for row in _reader(lines, name) if len(row) > 1]
        even[name] = max(Counter(map(len, rows)).values(), default=0)
        # Notes may outnumber the rows of a small table, but seldom have a field of digits.
        numeric[name] = sum(any(is_number(cell.strip()) for cell in row[:50]) for row in rows)
    best = max(count for name, count in even.items() if name != "space")
    most = max(count for name, count in numeric.items() if name != "space")
    # With decimal commas, all lines but the header have as many commas.
    whole = best < even["space"] == len(lines) and all(is_number(x.split()[-1]) for x in lines[1:])
    sparse = 3 * best < even["space"] or best < 2 <= even["space"]
    if (sparse and most <= numeric["space"]) or (
        whole and not re.search(r"[,;|]\s|\t", "".join(lines))
    ):
        return "space"
    if not best:
        return ","
    fitting = (x for x in even if even[x] >= 0.6 * best or numeric[x] > max(numeric[","], 1))
    # One that parts fewer lines than the comma, and frees no number, is only within names.
    return next(x for x in fitting if numeric[x] or not numeric[","] or even[x] >= even[","])
