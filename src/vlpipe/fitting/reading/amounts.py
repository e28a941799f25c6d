"""The values of samples, and which of them are censored."""

import re

import numpy as np

from vlpipe.common.numbers import Floats, Mask
from vlpipe.common.wording import counted, listed, suggest
from vlpipe.fitting.schema import LimitsBy, SampleFile
from vlpipe.tables import columns
from vlpipe.tables.cells import is_mark
from vlpipe.tables.table import Table

_BELOW = r"(?:<=?|≤)\s*(?=[.,]?\d)"
_NON_DETECT = re.compile(
    r"(<|≤|below|b)\s*(lod|loq|lloq|m?dl|bg|nwg)|n\.?d\.?|n\.n\.|no[nt][- ]?detect(ed)?|"
    r"undetect(ed|able)|neg(ative)?",
    re.IGNORECASE,
)
_MANY_BLANKS = 0.1  # of the samples


def read_amounts(table: Table, spec: SampleFile, column: int) -> tuple[Floats, Mask]:
    """The numbers, and which had `<` in front. Rows without a value leave the table."""
    written = table.cells[column]
    cells = written.mask(written.isin(spec.missing or ()), "")
    below = cells.str.match(_BELOW)
    if spec.counts and below.any():
        table.fail(
            f"{cells[below].iloc[0]!r} is no count. List it under `missing` to leave it out.",
            below.idxmax(),
        )
    words = [] if spec.counts else list(filter(_NON_DETECT.fullmatch, cells.unique()))
    cells = cells.str.replace(f"^{_BELOW}", "", regex=True).mask(cells.isin(words), "0")
    table.cells[column] = cells.mask(cells.isin(list(filter(is_mark, cells.unique()))), "")
    values = table.numbers([column], None if spec.blank == "error" else np.nan)[:, 0]
    table.cells[column] = written
    if words:
        table.note(f"{listed(list(map(repr, words)))} mark non-detects")
    blank = np.isnan(values)
    if blank.all():
        table.fail(f"column {spec.value!r} has no values, so no sample is usable. Check `value`.")
    if blank.any():
        _account_for_blanks(table, spec, blank, written[blank].unique().tolist())
    kept = ~blank | (spec.blank == "zero")
    table.cells = table.cells[kept]
    return np.nan_to_num(values[kept]), below.to_numpy(bool)[kept]


def _account_for_blanks(table: Table, spec: SampleFile, blank: Mask, marks: list[str]) -> None:
    what = (
        f"{blank.sum():,} of {blank.size:,} rows have no value ({listed(list(map(repr, marks)))})"
    )
    if spec.blank == "zero":
        table.note(f"{what}, and count as {'0' if spec.counts else 'non-detects'}")
    elif blank.mean() > _MANY_BLANKS and not spec.counts and "blank" not in spec.model_fields_set:
        table.warn(
            f"{what}, and are left out. If they are non-detects, that biases the fit upward: write "
            "`blank: zero` and a `limit`. If they are failed analyses, write `blank: drop`."
        )
    else:
        table.note(f"{what}, and are left out")


def censoring(
    table: Table, spec: SampleFile, values: Floats, below: Mask
) -> tuple[Floats, Mask, Floats]:
    """The values, without those that only state a limit; which are censored; and their limits."""
    limit = np.where(below, values, _limits(table, spec))
    values = np.where(below, 0, values)
    limit[limit == 0] = np.nan
    censored = (values == 0) | (values < limit)
    if unknown := (censored & np.isnan(limit)).sum():
        table.note(
            f"{counted(unknown, 'non-detect')} with no `limit` count as below their site's lowest "
            "value"
        )
    return values, censored, np.where(censored, limit, np.nan)


def _limits(table: Table, spec: SampleFile) -> Floats | float:
    if isinstance(spec.limit, str):
        column = columns.column(table, "limit", spec.limit)
        cells = table.cells[column].str.replace(f"^{_BELOW}", "", regex=True)
        table.cells[column] = cells.mask(cells.isin(list(filter(is_mark, cells.unique()))), "")
        return table.numbers([column], np.nan)[:, 0]
    if not isinstance(spec.limit, LimitsBy):
        return spec.limit or np.nan
    cells = table.cells[columns.column(table, "limit.column", spec.limit.column)]
    for name in spec.limit.values.keys() - set(cells):
        table.warn(f"`limit`: no sample has {name!r}. {suggest(name, cells.unique().tolist())}")
    limits = cells.map(spec.limit.values).astype(float)
    if spec.limit.default is None and limits.isna().any():
        line = limits.isna().idxmax()
        table.fail(f"`limit` has no value for {cells[line]!r}. Add one, or a `default`.", line)
    return limits.fillna(spec.limit.default or np.nan).to_numpy()
