"""An experiment's outcomes, point by point, and how each reads."""

import json
from collections import Counter
from collections.abc import Iterator

import numpy as np
import xarray as xr

from vlpipe.common.numbers import Floats
from vlpipe.common.wording import counted
from vlpipe.experiments.schema import OUTCOMES
from vlpipe.results.files import netcdf_name
from vlpipe.summaries.phrases import beside_one, number, percent

_SHARES = ("fizzled", "attack_rate", "peak_prevalence", "endemic_prevalence", "eradicated")
_MOST_REASONS = 3


class Outcomes:
    def __init__(self, result: xr.Dataset) -> None:
        self.result, self.design = result, json.loads(result.attrs["experiment"])
        self.random, self.staged = "final_load_se" in result, "attack_rate" in result
        self.failed = result.failure.values.ravel() != ""
        self.labels = {name: text for name, text in OUTCOMES.items() if name in result}
        if self.staged:
            self.labels["growth_rate"] = "growth rate of a few cases"
        if self.random:
            self.labels["eradicated"] = "share of the runs in which it ends, sooner or later"
        if "fizzled" in result:
            self.labels["fizzled"] = "share of the runs with no outbreak"
        # One that is missing or 0 throughout has nothing to show.
        self.names = [name for name in self.labels if np.nan_to_num(self.values(name)).any()]

    def values(self, name: str) -> Floats:
        return self.result[name].values.ravel()

    def chief(self, *names: str) -> str | None:
        """The first of these that every point has, failures aside, or else that any has."""
        names = tuple(name for name in names if name in self.names)
        whole = (x for x in names if not np.isnan(self.values(x)[~self.failed]).any())
        return next(whole, next(iter(names), None))

    def shown(self, name: str, k: int, prefix: str = "") -> str:
        """One value. `prefix` is for those at equal cost."""
        value = self.values(prefix + name)[k]
        if name == "peak_time" and "peak_date" in self.result.coords and not np.isnan(value):
            return str(self.values("peak_date")[k] + np.timedelta64(12, "h"))[:10]
        return beside_one(value) if name == "reproduction_number" else amount(name, value)

    def place(self, k: int, of: str = "failure") -> dict[str, str]:
        """The varied keys' values at one element of a variable."""
        values = self.result[of]
        point = values[np.unravel_index(k, values.shape)].coords
        found = {}
        for key in self.design["vary"]:
            if (dated := netcdf_name(f"{key}.date")) in point:
                found[key] = str(point[dated].values)[:19].removesuffix("T00:00:00")
            elif netcdf_name(key) in point:
                found[key] = f"{point[netcdf_name(key)].item():.4g}"
        return found

    def where(self, k: int, of: str = "failure") -> str:
        return ", ".join(f"{key} = {value}" for key, value in self.place(k, of).items())

    def notes(self, noun: str) -> Iterator[str]:
        """What a table of the outcomes leaves unsaid, such as why some are missing."""
        if {"growth_rate", "reproduction_number"} & {*self.names}:
            yield (
                "Growth rates, reproduction numbers and endemic levels are those of the last "
                "phase, after every timed measure has begun or ended. Reproduction numbers take "
                "triggers as off."
            )
        if "fizzled" in self.names:
            yield (
                "The time of the peak is that of the runs with an outbreak. Other means take all "
                "runs."
            )
        for name in (name for name in self.labels if f"{name}_reason" in self.result):
            reasons = Counter(filter(None, self.values(f"{name}_reason").tolist()))
            for reason, count in reasons.most_common(_MOST_REASONS):
                part = f"any {noun}" if count == self.failed.size else counted(count, noun)
                if name in self.names or name != "endemic_level" or not self.staged:
                    yield f"There is no {self.labels[name]} for {part}: {reason}"


def amount(name: str, value: float) -> str:
    return percent(value) if name in _SHARES else number(value)


def difference(name: str, value: float) -> str:
    return f"{number(100 * value)} points" if name in _SHARES else number(value)
