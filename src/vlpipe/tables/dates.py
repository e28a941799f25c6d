"""A column of dates, in the usual spellings."""

import re
from calendar import monthrange
from collections.abc import Callable
from contextlib import suppress
from datetime import datetime, timedelta

import numpy as np
import pandas as pd

from vlpipe.common.numbers import Floats
from vlpipe.tables.table import Table

PLAIN_TIMES = "the times are numbers, counted from 0"
# An offset from UTC is passed over, since the local day is the one that is meant.
_CLOCK = r"(?:[ T](\d\d?):(\d\d)(?::(\d\d)(?:\.\d+)?)?\s*(?:Z|UTC|[-+]\d\d:?\d\d)?)?"
_YEAR_FIRST = re.compile(rf"(\d{{4}})([-/.])(\d\d?)\2(\d\d?){_CLOCK}")
_YEAR_LAST = re.compile(rf"(\d\d?)([-/.])(\d\d?)\2(\d{{4}}|\d\d){_CLOCK}")
_WEEK = re.compile(r"(\d{4})[-_ /]?K?W(\d\d?)(?:-?([1-7]))?", re.IGNORECASE)
_PERIOD = re.compile(r"(\d{4})(?:([-/]?)|-?(M))(\d\d)")
_OF_PERIODS = re.compile(r"(iso|epi|calendar)?[_ ]?(week|month|kw|woche|semaine)s?", re.IGNORECASE)
_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec"
_WORDED = [
    re.compile(
        r"(?:[a-z]+,? )?(?P<day>\d\d?)(?:st|nd|rd|th|\.)?[- ]?(?P<month>[a-z]{3,9})\.?,?[- ]?"
        r"(?P<year>\d{4}|\d\d)"
    ),
    re.compile(
        r"(?:[a-z]+,? )?(?P<month>[a-z]{3,9})\.? (?P<day>\d\d?)(?:st|nd|rd|th)?,? (?P<year>\d{4})"
    ),
    re.compile(r"(?P<day>)(?P<month>[a-z]{3,9})\.?[- ](?P<year>\d{4})"),
]
_SERIAL_ZERO, _SERIALS = datetime(1899, 12, 30), (25_000, 80_000)  # a workbook's count of days


def read_times(table: Table, column: int, start: datetime | None, order: str | None) -> Floats:
    """Days since `start` for dates, and plain numbers as they are. A week starts on Monday."""
    cells = table.cells[column]
    if (cells == "").any():
        table.fail("the time is empty. Fill it in, or `exclude` the row.", (cells == "").idxmax())
    distinct = cells.unique().tolist()
    if all(re.fullmatch(r"-?\d{1,5}([.,]\d+)?", cell) for cell in distinct):
        times = table.numbers([column], signed=True)[:, 0]
        if order or (start and times.max() < 54 and _OF_PERIODS.fullmatch(table.name_of(column))):
            table.fail(
                f"{distinct[0]!r} is a plain number, which counts days from the start. Give weeks "
                "and months their year, as in 2020-W10 and 2020M03. For days, remove `dates` and "
                "call the column so.",
                cells.index[0],
            )
        if start and _SERIALS[0] < times.min() and times.max() < _SERIALS[1]:
            table.note("the times are a workbook's numbers for dates")
            return times - (start - _SERIAL_ZERO) / timedelta(days=1)
        table.note(PLAIN_TIMES)
        return times
    if start is None:
        table.fail(
            f"{distinct[0]!r} is no number. If it is a date, give the first day as time.start.",
            cells.index[0],
        )
    order = order or _order_of(table, cells, distinct, start.year)
    found = {}
    for cell in distinct:
        if not (day := _date(cell, order)):
            mend = "Write dates as year-month-day, or weeks as 2020-W10."
            if _PERIOD.fullmatch(cell):
                mend = "It may be a week or a month. Write `dates: weeks` or `dates: months`."
            table.fail(f"{cell!r} is not read as a date. {mend}", (cells == cell).idxmax())
        found[cell] = day
    table.note(f"dates from {min(found.values()):%Y-%m-%d} to {max(found.values()):%Y-%m-%d}")
    days = {cell: (day - start) / timedelta(days=1) for cell, day in found.items()}
    return cells.map(days).to_numpy(np.float64)


def days_covered(table: Table, column: int, order: str | None) -> Floats:
    """By row, the length of a week or a month, and 0 for a day or a plain number."""

    def length(cell: str) -> int:
        week = _WEEK.fullmatch(cell)
        if not (first := _date(cell, order or "day_first")) or (week and week[3]):
            return 0
        if week or (order == "weeks" and _PERIOD.fullmatch(cell)):
            return 7
        monthly = _PERIOD.fullmatch(cell) or _WORDED[-1].fullmatch(cell.casefold())
        return monthrange(first.year, first.month)[1] if monthly else 0

    cells = table.cells[column]
    return cells.map({cell: length(cell) for cell in cells.unique()}).to_numpy(np.float64)


def _order_of(table: Table, cells: pd.Series, distinct: list[str], year: int) -> str:
    """Only a number above 12 tells the day from the month."""
    parts = {cell: (int(x[1]), int(x[3])) for cell in distinct if (x := _YEAR_LAST.fullmatch(cell))}
    short = not any(re.search(r"\d{4}", cell) for cell in parts)
    if parts and short and all(abs(a - year % 100) < 3 and b < 13 for a, b in parts.values()):
        table.fail(
            f"{next(iter(parts))!r} could start with the year or with the day. Write "
            "`dates: year_first` or `dates: day_first`.",
            cells.isin(parts).idxmax(),
        )
    day_first, month_first = (
        next((cell for cell, pair in parts.items() if pair[k] > 12), "") for k in range(2)
    )
    if day_first and month_first:
        table.fail(
            f"{month_first!r} has the month first, but {day_first!r} on {table.unit} "
            f"{(cells == day_first).idxmax()} has the day first. Write all dates in one way.",
            (cells == month_first).idxmax(),
        )
    if not (day_first or month_first) and (
        doubtful := [x for x, (a, b) in parts.items() if a != b]
    ):
        table.fail(
            f"in {doubtful[0]!r} the day and the month could be swapped, and no other date settles "
            "it. Write `dates: day_first` or `dates: month_first`.",
            (cells == doubtful[0]).idxmax(),
        )
    if parts:
        table.note(f"dates have the {'month' if month_first else 'day'} first")
    return "month_first" if month_first else "day_first"


def _date(cell: str, order: str) -> datetime | None:
    forms: list[Callable[[], datetime | None]] = [
        lambda: _numeric(cell, order),
        lambda: _period(cell, order),
        lambda: _worded(cell.casefold()),
    ]
    with suppress(ValueError):
        return next(filter(None, (form() for form in forms)), None)
    return None


def _numeric(cell: str, order: str) -> datetime | None:
    if re.fullmatch(r"\d{8}", cell):
        return datetime.strptime(cell, "%Y%m%d")
    if found := _YEAR_FIRST.fullmatch(cell):
        year, _, month, day, *clock = found.groups("0")
    elif found := _YEAR_LAST.fullmatch(cell):
        day, _, month, year, *clock = found.groups("0")
        day, month = (month, day) if order == "month_first" else (day, month)
        day, year = (year, day) if order == "year_first" else (day, year)
    else:
        return None
    hours, minutes, seconds = map(int, clock)
    return datetime(_year(year), int(month), int(day), hours, minutes, seconds)


def _period(cell: str, order: str) -> datetime | None:
    week, period = _WEEK.fullmatch(cell), _PERIOD.fullmatch(cell)
    if period and (period[3] or order == "months"):
        return datetime(int(period[1]), int(period[4]), 1)
    numbers = (
        week.groups("1")
        if week
        else (period[1], period[4], "1")
        if period and order == "weeks"
        else None
    )
    return datetime.fromisocalendar(*map(int, numbers)) if numbers else None


def _worded(cell: str) -> datetime | None:
    for form in _WORDED:
        if found := form.fullmatch(cell):
            month = _MONTHS.split().index(found["month"][:3]) + 1
            return datetime(_year(found["year"]), month, int(found["day"] or 1))
    return None


def _year(digits: str) -> int:
    return int(digits) if len(digits) == 4 else datetime.strptime(digits, "%y").year
