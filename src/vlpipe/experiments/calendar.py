"""Dates among an experiment's varied values. Designs work on their numbers of days."""

from typing import Any, NamedTuple

from vlpipe.errors import ScenarioError
from vlpipe.experiments.sources import Source
from vlpipe.scenario.dates import date_at, days, is_date


class Calendar(NamedTuple):
    start: str | None = None  # the base's
    keys: tuple[str, ...] = ()  # those that are varied by date

    def dated(self, values: dict[str, Any]) -> dict[str, Any]:
        return {k: date_at(self.start, x) if k in self.keys else x for k, x in values.items()}


def in_days(source: Source) -> tuple[Any, Calendar]:
    """An experiment's data, with days since its base's start in place of dates."""
    data, path = source.data, source.path
    axes = data.get("vary") if isinstance(data, dict) else None
    if not isinstance(axes, dict) or not isinstance(data.get("base"), str):
        return data, Calendar()
    parts = {
        key: axis if isinstance(axis, dict) else dict(enumerate(axis))
        for key, axis in axes.items()
        if isinstance(axis, dict | list)
    }
    if not (keys := tuple(key for key, own in parts.items() if any(map(is_date, own.values())))):
        return data, Calendar()
    given = data.get("set") if isinstance(data.get("set"), dict) else {}
    start = given.get("time.start") or source.scenario("base", data["base"]).time.start
    if not start:
        raise ScenarioError(
            f"{path}: vary.{keys[0]}: dates need a first day. Give the base a time.start."
        )
    for key in keys:
        try:
            own = {k: days(start, x) if is_date(x) else x for k, x in parts[key].items()}
        except ValueError as error:
            raise ScenarioError(f"{path}: vary.{key}: {error}") from None
        axes = axes | {key: own if isinstance(axes[key], dict) else list(own.values())}
    return data | {"vary": axes}, Calendar(start, keys)
