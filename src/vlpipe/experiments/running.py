"""One batch of an experiment's runs, reduced to outcomes."""

import json
import math
from collections.abc import Callable, Mapping
from functools import lru_cache
from itertools import chain
from typing import Any

import numpy as np
import xarray as xr
from scipy.integrate import trapezoid

from vlpipe.common.numbers import Floats
from vlpipe.errors import RangeError, SolverError, TooLargeError
from vlpipe.experiments.budgets import SEARCH, Search, meet
from vlpipe.experiments.levels import WAVERING, last_quarter, quarter_start
from vlpipe.experiments.long_run import EXPLAINED, EXTINCT, Foresight
from vlpipe.experiments.schema import OUTCOMES
from vlpipe.results.bands import estimated
from vlpipe.results.layout import common_attributes
from vlpipe.results.solving import solve
from vlpipe.results.whole import infection, totals
from vlpipe.scenario.parsing import parse, varied

# `standing` ranks a point's runs for the long run, and `along` is the value that a search found.
MEASURES = (*OUTCOMES, "eradicated", "fizzled", *chain(*WAVERING.values()), "standing", "along")
_CURVES = ("mean_load", "prevalence", "quarantined")


def run_batch(
    runs: Mapping[str, tuple[str, int]], solver: str, curves: bool = False, threads: int = 1
) -> xr.Dataset:
    """A run in which the model fails keeps its cause, and NaN for what it did not reach.

    Any other failure, such as a lack of memory, is raised: it may not happen the next time.
    """
    table, reasons, failures, series = [], [], [], []
    prepared = lru_cache(maxsize=1)(lambda recipe: _tried(_prepare, recipe, solver, threads))
    for name, (recipe, replicate) in runs.items():
        found: dict[str, Any] = dict.fromkeys(MEASURES, math.nan)
        point, failure = prepared(recipe)
        if point:
            foresight, found["along"] = point
            result, failure = _tried(solve, foresight.scenario, solver, replicate, threads)
            found |= {} if result is None else _fizzled(result, foresight.scenario.particle_count)
            foreseen, fault = _tried(foresight.values, result)
            found |= {} if result is None else outcomes(result)
            found |= dict.fromkeys([*EXPLAINED, "eradicated"], fault) if fault else foreseen
            failure = failure or fault
            if curves and result is not None:
                series.append(_curves(result).expand_dims(run=[name]))
        table.append([math.nan if isinstance(found[x], str) else found[x] for x in MEASURES])
        reasons.append([found[x] if isinstance(found[x], str) else "" for x in EXPLAINED])
        failures.append(failure)
    data = {
        "measures": (("run", "measure"), np.array(table, float)),
        "reasons": (("run", "explained"), reasons),
        "failure": ("run", failures),
    }
    coords = {"run": list(runs), "measure": list(MEASURES), "explained": list(EXPLAINED)}
    batch = xr.Dataset(data, coords, common_attributes())
    return batch.assign(xr.concat(series, "run")) if series else batch


def _tried(work: Callable, *arguments: Any) -> tuple[Any, str]:
    """Its answer, or else why the model failed."""
    try:
        return work(*arguments), ""
    except TooLargeError:
        raise
    except (SolverError, RangeError) as error:
        return None, str(error)


def _prepare(recipe: str, solver: str, threads: int) -> tuple[Foresight, float]:
    """A search's scenario is the one that spends its budget."""
    data = json.loads(recipe)
    search = Search(*data.pop(SEARCH)) if SEARCH in data else None
    scenario = parse(data)
    if not search:
        return Foresight(scenario, solver), math.nan

    def spend(value: float) -> tuple[float, float]:
        tried = varied(scenario, {search.along: value})
        results = (solve(tried, solver, k, threads) for k in range(search.replicates))
        cost, error = estimated(
            np.array([x[search.outcome].values[-1].sum() for x in results]), None
        )
        return float(cost), float(np.nan_to_num(error))

    value = meet(search, spend)
    return Foresight(varied(scenario, {search.along: value}), solver), value


def outcomes(result: xr.Dataset) -> dict[str, float]:
    """As the run alone shows them. Its long run is read off its last quarter."""
    time, whole, size = result.time.values, totals(result), infection(result)
    load, late = whole["mean_load"], quarter_start(time)
    with np.errstate(divide="ignore", invalid="ignore"):
        change = np.log(size[-1] / size[late]) if size[-1] else -math.inf
    found = last_quarter(result) | {
        "growth_rate": change / (time[-1] - time[late]),
        "eradicated": size[-1] <= EXTINCT * size.max(),
        "final_load": load[-1],
        "peak_load": load.max(),
        "cumulative_load": trapezoid(load, time),
    }
    found["peak_time"], height = _peak(
        time, whole["prevalence"] if "stage" in result.dims else load
    )
    if "stage" in result.dims:
        found["peak_prevalence"] = min(height, 1)
        found["attack_rate"] = whole["prevalence"][0] + whole["infections"][-1]
    elif "prevalence" in whole:
        found["peak_prevalence"] = whole["prevalence"].max()
    for total in "quarantine_time", "restricted_time", "tests":
        found[total] = result[total].values[-1].sum()
    return found


def _fizzled(result: xr.Dataset, particles: int) -> dict[str, float]:
    """A minor outbreak has a few cases and a major one a share of everyone: a root parts them."""
    if "stage" not in result.dims or "seed" not in result.attrs:
        return {}
    cases = totals(result)["infections"][-1] * particles
    return {"fizzled": not infection(result)[-1] and cases < math.sqrt(particles)}


def _peak(time: Floats, values: Floats) -> tuple[float, float]:
    """Its time and height, from the parabola through the logarithms around the largest value."""
    top = int(values.argmax())
    near = slice(top - 1, top + 2)
    # After a steep rise the parabola would overshoot by any amount.
    if not 0 < top < time.size - 1 or not (
        values[top] / 2 < values[near].min() < values[top] * (1 - 1e-9)
    ):
        return time[top], values[top]
    curve = np.polynomial.Polynomial.fit(time[near], np.log(values[near]), 2)
    when = curve.deriv().roots()[0]
    return when, math.exp(curve(when))


def _curves(result: xr.Dataset) -> xr.Dataset:
    whole = totals(result)
    return xr.Dataset({x: ("time", whole[x]) for x in _CURVES if x in whole}, result.time.coords)
