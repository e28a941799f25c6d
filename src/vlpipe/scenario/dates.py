"""Dates in place of times. With `time.start`, a time is the number of days since then."""

import re
from collections.abc import Callable
from datetime import date, datetime, timedelta
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, PlainSerializer, WithJsonSchema, WrapValidator

from vlpipe.common.fields import Positive, Rate

_DATE_LIKE = re.compile(r"\d+[-/.]\w+[-/.]\d+|\d{4}-W\d|.*[A-Za-z]{3}.*\d{4}")
_FORM = "Write a date as year-month-day, such as 2020-03-01."


class Moment(float):
    """A time that was given as a date. It stays one, so that it holds if `time.start` changes."""

    text: str

    def __new__(cls, time: float, text: str = "") -> Self:
        moment = super().__new__(cls, time)
        moment.text = text
        return moment


def is_date(value: Any) -> bool:
    return isinstance(value, date) or (isinstance(value, str) and bool(_DATE_LIKE.match(value)))


def as_date(value: Any) -> datetime:
    try:
        found = datetime.fromisoformat(str(value))
    except ValueError:
        raise ValueError(f"{str(value)!r} is no date. {_FORM}") from None
    if found.tzinfo:
        raise ValueError(f"{value} has a time zone. Leave it out.")
    if not 1700 <= found.year < 2200:
        raise ValueError(f"{value} is not between the years 1700 and 2200. Correct it.")
    return found


def days(start: Any, day: Any) -> float:
    return (as_date(day) - as_date(start)) / timedelta(days=1)


def date_at(start: Any, time: float) -> str:
    """With the time of day, unless that is midnight."""
    day = as_date(start) + timedelta(seconds=round(time * 86400))
    return day.isoformat(" ").removesuffix(" 00:00:00")


def with_moments(data: dict[str, Any]) -> dict[str, Any]:
    """A scenario's data with a Moment for each date. A bad one is left for its key to refuse."""
    time = data.get("time")
    start = time.get("start") if isinstance(time, dict) else None

    def moment(value: Any, clamp: bool = False) -> Any:
        try:
            time = days(start, value) if start and is_date(value) else None
        except ValueError:
            return value
        return (
            value if time is None else Moment(max(time, 0) if clamp else time, date_at(start, time))
        )

    def row(part: Any, *keys: str) -> Any:
        if not isinstance(part, dict):
            return part
        # A measure that began before the run holds from its start.
        own = {key: part[key] for key in keys if key in part}
        return part | {
            key: list(map(moment, x)) if isinstance(x, list) else moment(x, key == "start")
            for key, x in own.items()
        }

    keys = {
        "time": ["end"],
        "outputs": ["snapshots"],
        "initial": ["time"],
        "interventions": ["start", "end"],
    }
    return data | {
        name: [row(x, *own) for x in part]
        if isinstance(part := data[name], list)
        else row(part, *own)
        for name, own in keys.items()
        if name in data
    }


def _timed(value: Any, check: Callable[[Any], float]) -> float:
    if isinstance(value, Moment):
        if value < 0:
            raise ValueError(f"{value.text} lies before time.start. Correct one of the two.")
        check(float(value))
        return value
    if is_date(value):
        raise ValueError(
            f"{as_date(value):%Y-%m-%d} is a date, but times count from 0. Give the first day as "
            "time.start, and any time may be a date."
        )
    return check(value)


def _written(time: float) -> float | str:
    return time.text if isinstance(time, Moment) else time


def _schema(bound: str) -> WithJsonSchema:
    return WithJsonSchema(
        {"anyOf": [{"type": "number", bound: 0}, {"type": "string", "format": "date"}]}
    )


When = Annotated[Rate, WrapValidator(_timed), PlainSerializer(_written), _schema("minimum")]
End = Annotated[
    Positive, WrapValidator(_timed), PlainSerializer(_written), _schema("exclusiveMinimum")
]
Date = Annotated[
    str,
    BeforeValidator(lambda value: date_at(value, 0)),
    WithJsonSchema({"type": "string", "format": "date"}),
]
