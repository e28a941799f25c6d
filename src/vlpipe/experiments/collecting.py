"""An experiment's one dataset, from its batches."""

import json
import warnings
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from vlpipe.experiments.calendar import Calendar
from vlpipe.experiments.long_run import EXPLAINED
from vlpipe.experiments.plan import Point, axes_of, point_name
from vlpipe.experiments.pooling import Measured, Pooled, difference, mean_and_error, pool
from vlpipe.experiments.running import MEASURES
from vlpipe.experiments.schema import OUTCOMES, Equal, Experiment
from vlpipe.results.bands import QUANTILES, SUFFIXES, estimated, quantiles
from vlpipe.results.files import netcdf_name
from vlpipe.results.layout import LONG_NAMES, common_attributes, described
from vlpipe.results.real_terms import dates_at
from vlpipe.solvers.core.entry import Solver
from vlpipe.solvers.core.registry import registry

CURVES = {
    "mean_load": "mean load",
    "prevalence": "prevalence",
    "quarantined": "share in quarantine",
}
MEANS = OUTCOMES | {
    "eradicated": "share of the runs in which the infection dies out",
    "fizzled": "share of the runs with no outbreak",
}
_SIDES = {"lower": "5%", "upper": "95%"}
_OTHERS = {
    **{
        f"{name}{part}_{side}": f"{level} quantile over the fit's draws{what}: {text}"
        for name, text in MEANS.items()
        for part, what in (("", ""), ("_difference", ", of the difference from the base"))
        for side, level in _SIDES.items()
    },
    "failure": "why the point failed, if it did",
    **{f"{name}_reason": f"why there is no {OUTCOMES[name]}" for name in EXPLAINED},
}


def collect(plan: str, batches: Iterable[xr.Dataset]) -> xr.Dataset:
    data = json.loads(plan)
    experiment = Experiment.model_validate(data["experiment"])
    points, solver = [Point(*point) for point in data["points"]], registry()[experiment.solver]
    measured, curves = {}, {}
    for batch in batches:
        for k, (run, found) in enumerate(_measured(batch)):
            measured[run] = found
            if "time" in batch.dims:
                curves[run] = batch[[name for name in CURVES if name in batch]].isel(run=k)

    def pooled(points: Iterable[Point]) -> list[Pooled]:
        return [pool([measured[run] for run in runs], solver.random) for _, runs in points]

    pools = pooled(points)
    result = _outcomes(pools, _names(pools, solver), solver)
    if experiment.posterior:
        result = result.assign(_intervals(pools, _names(pools, solver), bool(experiment.compare)))
    result.attrs = common_attributes() | {"solver": experiment.solver}
    result.attrs["experiment"] = json.dumps(data["experiment"])
    result.attrs["failures"] = "\n".join(
        f"at {point_name(point.values)}: {cause}"
        for point, cause in zip(points, result.failure.values, strict=True)
        if cause
    )
    result = _arranged(result, experiment, points)
    if experiment.compare:
        result = _compared(result, pools, [[curves.get(run) for run in p.runs] for p in points])
    if experiment.equal:
        spending = _outcomes(pooled(data["searches"]), [*_names(pools, solver), "along"], solver)
        result = result.assign(_at_equal_cost(result, spending, experiment.equal))
    if experiment.design == "sobol":
        result = _with_indices(result, list(experiment.vary))
    calendar = Calendar(*data.get("calendar", ()))
    if calendar.start:
        result.attrs["start"] = calendar.start
        for key in [*calendar.keys, *["time"] * ("time" in result.dims)]:
            name, dates = (
                "date" if key == "time" else f"{key}.date",
                dates_at(calendar.start, result[key]),
            )
            result.coords[name] = result[key].dims, dates, {"long_name": name}
        # Each point counts its time from its own first day.
        peak = result.peak_time + (result["time.start"] if "time.start" in calendar.keys else 0)
        dates = dates_at(calendar.start, peak)
        result.coords["peak_date"] = peak.dims, dates, {"long_name": "date of the peak"}
    names = {f"{name}_se": f"standard error of: {text}" for name, text in (MEANS | CURVES).items()}
    names |= {f"{x}_quantile": SUFFIXES["_quantile"].format(text) for x, text in CURVES.items()}
    names |= {key: key for key in experiment.vary} | _OTHERS | {"quantile": "quantile level"}
    result = described(result, MEANS | CURVES | names | {"time": LONG_NAMES["time"]})
    return result.rename(
        {x: netcdf_name(str(x)) for x in result.variables if netcdf_name(str(x)) != x}
    )


def _measured(batch: xr.Dataset) -> Iterator[tuple[str, Measured]]:
    """A batch that an earlier release stored lacks some measures, and all reasons."""
    table = batch.measures.reindex(measure=list(MEASURES)).values.tolist()
    names = batch.explained.values.tolist() if "reasons" in batch else []
    reasons = batch.reasons.values.tolist() if names else [[]] * len(table)
    rows = zip(table, reasons, batch.failure.values.tolist(), strict=True)
    for run, (values, why, failure) in zip(batch.run.values.tolist(), rows, strict=True):
        by_name = dict(zip(MEASURES, values, strict=True)), dict(zip(names, why, strict=True))
        yield run, Measured(*by_name, failure)


def _names(pools: list[Pooled], solver: Solver) -> list[str]:
    """Without stages there is no attack rate, and only a distribution gives a prevalence."""
    if any(not np.isnan(x.samples["attack_rate"]).all() for x in pools):
        return [name for name in MEANS if solver.random or name != "fizzled"]
    prevalences = ("peak_prevalence", "endemic_prevalence") * (not solver.has_distribution)
    return [name for name in MEANS if name not in ("attack_rate", "fizzled", *prevalences)]


def _outcomes(pools: list[Pooled], names: list[str], solver: Solver) -> xr.Dataset:
    found = {name: np.transpose([mean_and_error(x.samples[name]) for x in pools]) for name in names}
    data: dict[str, Any] = {name: mean for name, (mean, _) in found.items()}
    if solver.random:
        data |= {f"{name}_se": error for name, (_, error) in found.items()}
    data |= {
        f"{name}_reason": [x.reasons[name] for x in pools] for name in names if name in EXPLAINED
    }
    data["failure"] = [x.failure for x in pools]
    return xr.Dataset({name: ("point", values) for name, values in data.items()})


def _intervals(pools: list[Pooled], names: list[str], compared: bool) -> dict[str, tuple]:
    """Of 90% of a posterior's draws. A difference is taken within each draw."""
    data: dict[str, tuple] = {}
    for name in names:
        samples = np.array([x.samples[name] for x in pools])
        with np.errstate(invalid="ignore"), warnings.catch_warnings(action="ignore"):
            kinds = {name: samples} | (
                {f"{name}_difference": samples - samples[0]} if compared else {}
            )
            for kind, values in kinds.items():
                # This rule leaves a further draw the right chance to fall outside.
                ends = np.nanquantile(values, [0.05, 0.95], axis=1, method="weibull")
                data |= {
                    f"{kind}_{side}": ("point", end) for side, end in zip(_SIDES, ends, strict=True)
                }
    return data


def _arranged(result: xr.Dataset, experiment: Experiment, points: list[Point]) -> xr.Dataset:
    """With the parameters as coordinates: dimensions for a grid, and along `point` otherwise."""
    columns = {key: [point.values[key] for point in points] for key in points[0].values}
    if experiment.design != "grid":
        return result.assign_coords({key: ("point", values) for key, values in columns.items()})
    axes = columns if experiment.compare else axes_of(experiment)
    shape = [len(values) for values in axes.values()]
    data = {name: (list(axes), result[name].values.reshape(shape)) for name in result}
    return xr.Dataset(data, axes, result.attrs)


def _at_equal_cost(result: xr.Dataset, found: xr.Dataset, equal: Equal) -> dict[str, xr.DataArray]:
    """Each outcome of the runs that spend each budget. `found` has them line by line."""
    cost = OUTCOMES[equal.outcome]
    budget = xr.DataArray(equal.values, {"budget": ("budget", equal.values, {"long_name": cost})})
    over = result[equal.outcome] - budget
    sides = np.sign(over.where(abs(over) > 1e-9 * abs(budget)).transpose(..., equal.along).values)
    crossings = [
        np.count_nonzero(np.diff(x[~np.isnan(x)])) for x in sides.reshape(found.point.size, -1)
    ]
    several = np.array(crossings) > 1
    reasons = np.where(several, f"several values of {equal.along} spend it.", found.failure.values)
    form = over.isel({equal.along: 0}, drop=True)

    def shaped(values: np.ndarray, text: str) -> xr.DataArray:
        attrs = {"long_name": text} | ({"units": "1"} if values.dtype.kind == "f" else {})
        return xr.DataArray(values.reshape(form.shape), form.coords, form.dims, attrs=attrs)

    data = {"equal_reason": shaped(reasons, "why no run spends the budget")}
    for name, text in (MEANS | {"along": equal.along}).items():
        key = f"equal_{text if name == 'along' else name}"
        if name in found and name != equal.outcome:
            values = np.where(reasons == "", found[name], np.nan)
            data[key] = shaped(values, f"{text}, at equal {cost}")
            if name != "along" and f"{name}_se" in found:
                error = np.where(reasons == "", found[f"{name}_se"], np.nan)
                data[f"{key}_se"] = shaped(error, f"standard error of: {text}, at equal {cost}")
        if f"{name}_reason" in found:
            why = np.where(reasons == "", found[f"{name}_reason"], reasons)
            data[f"{key}_reason"] = shaped(why, f"why there is no {text}, at equal {cost}")
    return data


def _with_indices(result: xr.Dataset, keys: list[str]) -> xr.Dataset:
    from vlpipe.experiments.sampling import sobol_indices

    names = [name for name in OUTCOMES if name in result]
    indices = np.array([sobol_indices(result[name].values, len(keys)) for name in names])
    for k, (order, text) in enumerate({"first": "first-order", "total": "total"}.items()):
        for j, suffix in enumerate(("", "_lower", "_upper")):
            attrs = {"long_name": f"{text} Sobol index{suffix.replace('_', ', ')}", "units": "1"}
            result[f"sobol_{order}{suffix}"] = ("outcome", "parameter"), indices[:, j, k], attrs
    return result.assign_coords(outcome=names, parameter=keys)


def _compared(result: xr.Dataset, pools: list[Pooled], curves: list[list]) -> xr.Dataset:
    """Differences from the first scenario, and each one's curves."""
    for name in (name for name in MEANS if name in result):
        gaps = np.transpose([difference(x.samples[name], pools[0].samples[name]) for x in pools])
        suffixes = ["difference", *["difference_margin"] * (f"{name}_se" in result)]
        for suffix, column in zip(suffixes, gaps, strict=False):
            attrs = {"long_name": f"{suffix.replace('_', ', 95% ')} from the base: {MEANS[name]}"}
            result[f"{name}_{suffix}"] = "scenario", column, attrs
    means = []
    for scenario, runs in zip(result.scenario.values, curves, strict=True):
        if all(run is not None for run in runs):
            stack = xr.concat(runs, "run")
            data: dict[str, tuple] = {}
            for name in map(str, stack):
                mean, error = estimated(stack[name].values, None)
                data[name] = "time", mean
                if len(runs) > 1:
                    data[f"{name}_se"] = "time", error
                    data[f"{name}_quantile"] = ("quantile", "time"), quantiles(stack[name].values)
            coords = {"time": stack.time} | ({"quantile": list(QUANTILES)} if len(runs) > 1 else {})
            means.append(xr.Dataset(data, coords).expand_dims(scenario=[scenario]))
    result = result.assign_coords(replicates=("scenario", [len(runs) for runs in curves]))
    return result.assign(xr.concat(means, "scenario", join="outer")) if means else result


def varied_keys(result: xr.Dataset) -> list[str]:
    return list(json.loads(result.attrs["experiment"])["vary"])


def outcome_table(result: xr.Dataset) -> pd.DataFrame:
    """A row for each point, or in a comparison for each scenario and outcome."""
    if "scenario" in result.dims:
        return pd.DataFrame(_differences(result))
    names = [name for name in result if result[name].dims == result.failure.dims]
    table = result[names].to_dataframe(result.failure.dims).reset_index()
    return table.rename(columns={netcdf_name(key): key for key in varied_keys(result)})


def _differences(result: xr.Dataset) -> Iterator[dict[str, object]]:
    suffixes = {
        "value": "",
        "se": "_se",
        "difference": "_difference",
        "margin": "_difference_margin",
    } | {x: f"_{x}" for x in ("lower", "upper", "difference_lower", "difference_upper")}
    for name in (name for name in MEANS if name in result):
        for k, scenario in enumerate(result.scenario.values):
            cells = {
                key: result[name + s].values[k] for key, s in suffixes.items() if name + s in result
            }
            yield {
                "outcome": name,
                "scenario": scenario,
                **cells,
                "failure": result.failure.values[k],
                "reason": result[f"{name}_reason"].values[k] if f"{name}_reason" in result else "",
            }
