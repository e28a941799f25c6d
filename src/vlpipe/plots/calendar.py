"""Dates on an axis whose values stay days since the start."""

from collections.abc import Sequence
from datetime import datetime, timedelta

import numpy as np
from matplotlib.axis import Axis
from matplotlib.dates import AutoDateLocator, date2num, num2date
from matplotlib.ticker import Formatter, Locator, NullLocator

from vlpipe.scenario.dates import as_date

_MOST_TICKS = 7


def in_dates(axis: Axis, start: str | None) -> None:
    """Does nothing where time has no first day."""
    if not start:
        return
    axis.set_major_locator(_RoundDates(as_date(start)))
    axis.set_minor_locator(NullLocator())
    axis.set_major_formatter(_Dates(as_date(start)))
    if (label := axis.get_label_text()).partition(" ")[0] == "time":
        axis.set_label_text(label.replace("time", "date", 1))


class _RoundDates(Locator):
    def __init__(self, start: datetime) -> None:
        self.zero = date2num(start)

    def __call__(self) -> Sequence[float]:
        assert isinstance(self.axis, Axis)
        # The space is counted in labels of three letters, and a date takes about six.
        room = float(np.clip(self.axis.get_tick_space() * 0.65, 1.5, _MOST_TICKS))
        low, high = sorted(self.axis.get_view_interval())
        ends = num2date(self.zero + low), num2date(self.zero + high)
        # It picks a unit by the fewest ticks, and then finds a step for the most.
        ticks = AutoDateLocator(minticks=2, maxticks=2 * _MOST_TICKS).tick_values(*ends) - self.zero
        ticks = ticks[(low - 1e-9 <= ticks) & (ticks <= high + 1e-9)]
        # Days of the month are uneven, so the 29th can stand right beside the 1st.
        least, kept = (high - low) / room, ticks[:1].tolist()
        for tick in ticks[1:].tolist():
            if tick - kept[-1] >= least:
                kept.append(tick)
        return (
            kept[:_MOST_TICKS] if len(kept) > 1 else np.unique([*ticks[:1], *ticks[-1:]]).tolist()
        )


class _Dates(Formatter):
    """The year is written under the first date, and again where it changes."""

    def __init__(self, start: datetime) -> None:
        self.start = start

    def __call__(self, x: float, pos: int | None = None) -> str:
        return self.format_ticks([x])[0]

    def format_ticks(self, values: list[float]) -> list[str]:
        days = [self.start + timedelta(minutes=round(1440 * x)) for x in values]
        clock = any(day.hour or day.minute for day in days)
        return [
            f"{day.day} {day:%b}"
            + f"\n{day:%H:%M}" * clock
            + f"\n{day.year}" * (k == 0 or day.year != days[k - 1].year)
            for k, day in enumerate(days)
        ]
