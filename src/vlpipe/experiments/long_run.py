"""What becomes of one run in the long run. What cannot be told is NaN, with a reason."""

import math
from typing import Literal, NamedTuple

import numpy as np
import xarray as xr

from vlpipe.analysis.answer import Analysis
from vlpipe.analysis.extremes import extremes
from vlpipe.analysis.lumping import affordable
from vlpipe.analysis.verdict import first_cases, judge, reproduction_number
from vlpipe.common.numbers import Mask
from vlpipe.errors import RangeError
from vlpipe.experiments.levels import LEVELS, WAVERING, keeps_switching, over_cycles
from vlpipe.results.whole import infection
from vlpipe.scenario.parameters import curves_in, ever
from vlpipe.scenario.schema import Scenario

EXPLAINED = ("growth_rate", *LEVELS, "reproduction_number")
EXTINCT = 1e-6  # of the peak. A load that is only falling may be on its way to an endemic level
_NO_LEVEL = {
    "eradicated": "the infection dies out.",
    "outbreak": "the outbreak ends.",
    "grows": "the load grows without bound.",
}
_COSTLY = "with curves, the analysis of this network is too costly. Use the kinetic solver."
_UNSETTLED = "no run to the endemic level settled within the analysis's limits."
_SHORT = "the run is too short to show a level. Raise time.end."
_NO_CYCLE = (
    "the triggers' cycles do not repeat by time.end, or have too few outputs. Raise time.end, or "
    "lower time.every."
)
_UNTOLD = "the load's long run depends on its size here, and the run shows no level."


class Outlook(NamedTuple):
    """What the equations say of a run. A value that is text is the reason for having none."""

    growth_rate: float | str
    reproduction_number: float | str
    fate: Literal["eradicated", "outbreak", "endemic", "grows", "unknown"]  # of the seeds
    levels: dict[str, float | str] | None = None  # None where only the run can show them
    pace: float = math.inf  # a rate, over whose time a level must hold


class Foresight:
    """Of one scenario, for all its replicates."""

    def __init__(self, scenario: Scenario, solver: str) -> None:
        self.scenario, self.curved = scenario, bool(curves_in(scenario))
        self.exact = not self.curved or solver == "kinetic"  # whether to make a long run for it
        self._known: dict[tuple, Outlook] = {}

    def values(self, result: xr.Dataset | None) -> dict[str, float | str]:
        """In place of what the run's end shows. `result` is None for a run that failed."""
        if result is None and any(x.trigger and not x.end for x in self.scenario.interventions):
            return {"reproduction_number": self._outlook({}, 0).reproduction_number}
        on, since = ({}, 0.0) if result is None else self._fired(result)
        outlook = self._outlook(on, since)
        found = {key: getattr(outlook, key) for key in ("growth_rate", "reproduction_number")}
        if result is None:
            known = (
                {"eradicated": outlook.fate == "eradicated"} if outlook.fate != "unknown" else {}
            )
            return found | known | _certain(outlook.levels or {})
        size = infection(result)
        gone = size[-1] <= EXTINCT * size.max()
        if outlook.fate in ("endemic", "grows"):  # any trace grows again, unless chance ended it
            gone = "seed" in result.attrs and size.any() and not size[-1]
        found["eradicated"] = bool(gone or outlook.fate == "eradicated")
        found["standing"] = 2 * bool(size[-1]) + bool(on)
        return found | _levels(outlook, result, bool(on))

    def _fired(self, result: xr.Dataset) -> tuple[dict[int, Mask], float]:
        """The triggers without an end that fired, each with where it is on at the last time."""
        if "switch_time" not in result or not result.switch_time.size:
            return {}, 0.0
        fired = np.unique(result.switch_trigger.values).tolist()
        lasting = [k for k in fired if not self.scenario.interventions[k].end]
        on = {k: result.triggered.sel(trigger=k).values[-1].astype(bool) for k in lasting}
        return on, float(result.switch_time[0])

    def _outlook(self, on: dict[int, Mask], since: float) -> Outlook:
        measures = self.scenario.interventions
        key = tuple(
            (k, not getattr(measures[k].trigger, "below", 0) and on[k].tobytes()) for k in on
        )
        if key not in self._known:
            if self.scenario.stages:
                self._known[key] = self._with_stages(bool(on))
            elif on or not self.exact:
                self._known[key] = self._between_extremes(on, since)
            else:
                self._known[key] = _analysed(judge(self.scenario, brief=True))
        return self._known[key]

    def _with_stages(self, fired: bool) -> Outlook:
        """A few cases fire no trigger, so their growth is the same with triggers as without."""
        scenario = self.scenario
        if not self.exact and not affordable(scenario):
            return Outlook(_COSTLY, _COSTLY, "unknown")
        if not self.exact and any(ever(scenario, "contact.transmission")):
            rate, number = first_cases(scenario)
            return Outlook(rate, number, "unknown", pace=abs(rate) or math.inf)
        outlook = _analysed(judge(scenario, brief=True))
        if not fired or outlook.fate in ("eradicated", "outbreak"):
            return outlook
        # A measure that never lifts may end it, and any measure moves its level.
        return outlook._replace(fate="unknown", levels=None)

    def _between_extremes(self, on: dict[int, Mask], since: float) -> Outlook:
        """A load that grows while it is small, and falls once it is large, stays between."""
        number = reproduction_number(self.scenario)
        try:
            small, large, latching = extremes(self.scenario, on, since)
        except RangeError as error:
            return Outlook(f"with every trigger on, {error}", number, "unknown")
        low, high = small.growth_rate, large.growth_rate
        pace, simple = abs(low) or math.inf, not self.curved or _scale_free(self.scenario)
        if small.seeds_die_out and large.seeds_die_out and _monotone(self.scenario):
            return Outlook(low, number, "eradicated", _none("eradicated"))
        if simple and low > 0 and high > 0:
            return Outlook(high, number, "grows", _none("grows"))
        if simple and low >= 0 >= high and not latching:
            return Outlook(0.0, number, "endemic", pace=pace)
        return Outlook(_UNTOLD, number, "unknown", pace=pace)


def _analysed(analysis: Analysis) -> Outlook:
    rate, number = analysis.growth_rate, analysis.reproduction_number
    fate = "eradicated" if analysis.seeds_die_out else analysis.verdict
    told = analysis.notes[-1] if number is None else number
    if fate != "endemic":
        return Outlook(rate, told, fate, _none(fate))
    if analysis.endemic_level is None and not analysis.staged:  # a load that is conserved
        return Outlook(rate, told, fate)
    found = analysis.endemic_level, analysis.endemic_prevalence
    levels = {name: _UNSETTLED if x is None else x for name, x in zip(LEVELS, found, strict=True)}
    return Outlook(rate, told, fate, levels, abs(rate) or math.inf)


def _none(fate: str) -> dict[str, float | str]:
    return dict.fromkeys(LEVELS, _NO_LEVEL[fate])


def _certain(levels: dict[str, float | str]) -> dict[str, float | str]:
    return levels | {measure: 0.0 for name in levels for measure in WAVERING[name]}


def _levels(outlook: Outlook, result: xr.Dataset, fired: bool) -> dict[str, float | str]:
    """Nothing, where the means over the run's last quarter stand."""
    end = float(result.time[-1])
    if outlook.levels is not None:
        return _certain(outlook.levels)
    if not infection(result)[-1]:
        return _none("eradicated")
    if fired and keeps_switching(result):
        if means := over_cycles(result):
            return _certain(dict(means))
        if result.switch_time[-1] > end / 2:
            return dict.fromkeys(LEVELS, _NO_CYCLE)
    return dict.fromkeys(LEVELS, _SHORT) if outlook.pace * end / 4 < 1 else {}


def _monotone(scenario: Scenario) -> bool:
    """Whether no curve does more at a middling load than at both ends."""
    steps = [np.diff([p for _, p in curve.points or []]) for curve in curves_in(scenario)]
    return all((x >= 0).all() or (x <= 0).all() for x in steps)


def _scale_free(scenario: Scenario) -> bool:
    """Whether all loads grow large together. A decay of 1 keeps putting some back to 0."""
    decays = [x for key in ("recovery.decay", "quarantine.decay") for x in ever(scenario, key)]
    return _monotone(scenario) and 1 not in decays
