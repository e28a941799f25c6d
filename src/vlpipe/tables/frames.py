"""From values of any type, as a library hands them over, to a Table's cells."""

from datetime import datetime
from decimal import Decimal
from typing import Any

import pandas as pd

from vlpipe.common.wording import listed, suggest
from vlpipe.tables.cells import written
from vlpipe.tables.table import Table

_NUMERIC = (int, float, Decimal)


def take(table: Table, frame: pd.DataFrame, unit: str, headed: bool = True) -> None:
    table.unit, index = unit, pd.RangeIndex(1, len(frame) + 1)
    table.header = [str(name).strip() for name in frame.columns] if headed else None
    columns = dict(enumerate(column.set_axis(index) for _, column in frame.items()))
    table.cells = pd.DataFrame({k: as_text(column) for k, column in columns.items()}, index)
    table.typed = pd.DataFrame({k: _typed(column) for k, column in columns.items()}, index)


def stripped(text: pd.Series) -> pd.Series:
    return text.str.strip().str.strip("\u200b\ufeff")


def choose(table: Table, key: str, names: list[str], filled: list[str], several: str) -> str:
    """The sheet, layer or member that `key` names, or else the only one of those `filled`."""
    name = getattr(table.spec, key)
    if name is None and len(filled) > 1:
        mend = f"Choose one with `{key}`, as in `{key}: {written(filled[0])}`."
        table.fail(f"{several}: {listed(filled, 12)}. {mend}")
    if name is not None and name not in names:
        table.fail(f"there is no {key} {name!r}. {suggest(name, names)}")
    if not names:
        table.fail("the file has no data. Download or export it again.")
    return name or (filled or names)[0]


def as_text(column: pd.Series) -> pd.Series:
    """Whole numbers lose their ".0", since they may be ids."""
    empty = column.isna()
    if column.dtype.kind in "iuf":
        return column.astype("str").mask(empty, "").str.removesuffix(".0")
    if column.dtype == object or column.dtype.kind == "M":
        column = pd.Series(list(map(_spelt, column)), column.index)
    return stripped(column.astype("str").mask(empty, ""))


def _spelt(value: Any) -> str:
    if isinstance(value, datetime):
        return str(value).removesuffix(" 00:00:00")
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)


def _typed(column: pd.Series) -> pd.Series:
    if column.dtype == object:
        return column.map(lambda x: isinstance(x, _NUMERIC) and not isinstance(x, bool))
    return pd.Series(column.dtype.kind in "iuf", column.index)
