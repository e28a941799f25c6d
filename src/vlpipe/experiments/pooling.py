"""One point's outcomes, from the measures of its runs."""

from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from vlpipe.common.numbers import Floats
from vlpipe.experiments.levels import LEVELS, WAVERING
from vlpipe.experiments.long_run import EXPLAINED
from vlpipe.experiments.schema import OUTCOMES
from vlpipe.results.bands import standard_error

_SETTLED = 0.02  # the largest change in a logarithm, over a run's last quarter, that is level
_NOISY = 0.05  # the largest margin of that change, with which a trend would still show
_UNSETTLED = "it has not settled by time.end. Raise that."
_TOO_NOISY = "the runs are too noisy to tell a level from a trend. Add particles or replicates."
_FAILED = "a run failed."


class Measured(NamedTuple):
    """One run."""

    values: dict[str, float]
    reasons: dict[str, str]
    failure: str


class Pooled(NamedTuple):
    """One point."""

    samples: dict[str, Floats]  # by outcome and run. NaN for a run that does not count
    reasons: dict[str, str]  # why an outcome has no value
    failure: str


def pool(runs: list[Measured], random: bool) -> Pooled:
    """A growth rate or a level is that of the runs that live on, and in which triggers fire."""
    table = {name: np.array([run.values[name] for run in runs]) for name in runs[0].values}
    standing = np.nan_to_num(table["standing"])
    chosen, failure = standing == standing.max(), next((x.failure for x in runs if x.failure), "")
    samples, reasons = {}, dict.fromkeys(EXPLAINED, "")
    for name in *OUTCOMES, "eradicated", "fizzled", "along":
        counted = chosen | (name not in ("growth_rate", *LEVELS))
        if name == "peak_time" and (table["fizzled"] == 0).any():  # the others peak at the start
            counted = table["fizzled"] != 1
        lacking = [runs[k] for k in np.flatnonzero(counted & np.isnan(table[name]))]
        reason = (lacking[0].reasons.get(name) or _FAILED * bool(failure)) if lacking else ""
        if name in LEVELS and not lacking:
            reason = _unlevel([table[x][chosen] for x in WAVERING[name]], random)
        samples[name] = np.where(counted & (not lacking and not reason), table[name], np.nan)
        if name in reasons:
            reasons[name] = reason
    # With stages the growth rate is that of the first cases, whatever follows.
    staged, level = ~np.isnan(table["attack_rate"]).all(), samples["endemic_level"]
    if reasons["growth_rate"] and not staged and not np.isnan(level).all():
        samples["growth_rate"], reasons["growth_rate"] = 0 * level, ""
    return Pooled(samples, reasons, failure)


def _unlevel(changes: list[Floats], random: bool) -> str:
    """Why these changes over the last quarter, by run, show no level. Noise is no evidence."""
    for values in (values for values in changes if values.any()):
        mean, error = mean_and_error(values) if np.isfinite(values).all() else (np.inf, 0)
        margin = stdtrit(len(values) - 1, 0.995) * error if random else 0
        if abs(mean) > max(_SETTLED, margin) and not np.isnan(margin):
            return _UNSETTLED
        if not margin <= _NOISY:
            return _TOO_NOISY
    return ""


def mean_and_error(values: Floats) -> tuple[float, float]:
    """Of the values that are not NaN."""
    if not (values := values[~np.isnan(values)]).size:
        return np.nan, np.nan
    with np.errstate(invalid="ignore"):
        return float(values.mean()), float(standard_error(values - values.mean()))


def difference(values: Floats, base: Floats) -> tuple[float, float]:
    """With the half-width of its 95% interval. Replicates of one number pair up."""
    counts = [int(np.sum(~np.isnan(x))) for x in (values, base)]
    with np.errstate(invalid="ignore"):
        if np.array_equal(np.isnan(values), np.isnan(base)):
            gap, error = mean_and_error(values - base)
        else:
            (mean, own), (other, theirs) = mean_and_error(values), mean_and_error(base)
            gap, error = mean - other, np.hypot(own, theirs)
    return gap, stdtrit(min(counts) - 1, 0.975) * error
