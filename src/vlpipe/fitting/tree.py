"""The layout of fit.nc: ArviZ's groups, and some more."""

import json
from collections.abc import Iterator, Sequence

import numpy as np
import xarray as xr

from vlpipe.fitting.findings import QUANTILES, Findings
from vlpipe.fitting.forecasts import stacked
from vlpipe.fitting.geography import stored
from vlpipe.fitting.problem import Problem
from vlpipe.fitting.scoring import scores
from vlpipe.results.files import netcdf_name
from vlpipe.results.layout import common_attributes, described
from vlpipe.results.real_terms import dates_at
from vlpipe.scenario.sources import readings_of

_OF_NODES = {
    "mean_load": "mean load",
    "prevalence": "prevalence",
    "growth_rate": "growth rate of the load in the step, per unit of time",
    "chance_rising": "chance that the load rose in the step",
}
_NAMES = _OF_NODES | {
    f"overall_{name}": f"{text}, in the whole network" for name, text in _OF_NODES.items()
}
_NAMES |= {
    "site_value": "a site's expected value, in the data's units",
    "site_factor": "a site's factor",
    "site_noise": "the scale of a site's noise",
    "noise": "the scale of the noise at a typical site",
    "factor_spread": "the deviation of the logarithms of the sites' factors",
    "transmission": "contact.transmission in fitted.yaml",
    "initial_load": "everyone's load at time 0",
    "step": "the time at which a step ends",
    "step_start": "the time at which a step starts",
    "value": "in the data's units",
    "limit": "the limit under which a censored sample lies",
    "period": "the length of time that a count covers",
    "lp": "log density of the samples, the factors and the constants' scores",
    "accepted": "whether the constants moved",
    "origin": "the last time that a forecast sees",
    "horizon": "weeks ahead",
    "fitted": "the value in fitted.yaml",
    "lower": "5% quantile",
    "upper": "95% quantile",
    "r_hat": "split R-hat of the ranks",
    "position": "longitude and latitude, or x and y",
    "outline": "the corners of the nodes' outlines, ring after ring",
    "ring_node": "the number of a ring's node, from 0",
    "ring_size": "the number of a ring's corners",
    "ess": "effective number of draws",
}
_DATED = {
    "time": "date",
    "step": "step_date",
    "origin": "origin_date",
    "sample_time": "sample_date",
}
_TOO_NARROW, _ENOUGH = 0.8, 50  # a 90% interval's coverage, and the forecasts that can show it


def tree_of(problem: Problem, findings: Findings, backtests: Sequence[xr.Dataset]) -> xr.DataTree:
    scenario, samples = problem.scenario, problem.samples.with_limits(problem.until)
    seen = {"value": samples.value, "censored": samples.censored, "limit": samples.limit}
    seen |= {"period": samples.end - samples.begin} if samples.counts else {}
    where = {"sample_time": samples.end, "sample_site": np.array(samples.sites)[samples.site]}
    groups = findings.groups | {
        "observed_data": xr.Dataset(
            {k: ("sample", x) for k, x in seen.items()},
            {k: ("sample", x) for k, x in where.items()},
        ),
        "constant_data": xr.Dataset({"serves": (("site", "node"), samples.serves.toarray() > 0)}),
        "nodes": stored(scenario.graph.nodes),
        "forecast": stacked([findings.forecast]).to_dataset(name="value"),
    }
    if backtests:
        groups["backtest"] = xr.concat(backtests, "origin", join="outer").drop_attrs()
        groups["scores"] = scores(groups["backtest"].value, samples, problem.until)
    readings = [*readings_of(scenario), *problem.readings]
    attrs = common_attributes() | {
        "title": "A fit of viral load on a network",
        "fit": json.dumps(problem.fit.to_data()),
        "scenario": scenario.to_json(),
        "solver": problem.solver,
        "seed": problem.fit.seed,
        "until": problem.until,
        "readings": "\n".join(line for reading in readings for line in reading.lines()),
        "warnings": "\n".join([*findings.warnings, *_of_scores(groups.get("scores"))]),
    }
    labelled = {name: _labelled(group, problem) for name, group in groups.items()}
    return xr.DataTree.from_dict({"/": xr.Dataset(attrs=attrs), **labelled})


def _labelled(group: xr.Dataset, problem: Problem) -> xr.Dataset:
    scenario = problem.scenario
    known = {
        "node": list(scenario.node_ids),
        "site": list(problem.samples.sites),
        "quantile": QUANTILES,
    }
    known |= {
        name: np.arange(group.sizes[name]) for name in ("chain", "draw") if name in group.dims
    }
    group = group.assign_coords(
        {k: x for k, x in known.items() if k in group.dims and k not in group.coords}
    )
    for name, dated in _DATED.items():
        if scenario.time.start and name in group.coords:
            group.coords[dated] = (
                group[name].dims,
                dates_at(scenario.time.start, group[name].values),
            )
    odd = {x: netcdf_name(str(x)) for x in group.variables if netcdf_name(str(x)) != x}
    return described(group, _NAMES).rename(odd)


def _of_scores(table: xr.Dataset | None) -> Iterator[str]:
    if table is None:
        return
    own = table.sel(model="fit", horizon=0)
    if not own.forecasts:
        yield (
            "the backtest has nothing to score: no forecast week has a value, with errors before "
            "it for `flat` to go by. Check backtest.from."
        )
    elif own.forecasts >= _ENOUGH and own.clipped_coverage_90 < _TOO_NARROW:
        yield (
            f"in the backtest, 90% intervals held only {float(own.clipped_coverage_90):.0%} of the "
            "values. Take the forecast's as too narrow."
        )
    if own.forecasts >= _ENOUGH and own.clipped_over_flat > 1:
        yield (
            "in the backtest, the forecasts were worse than each site's last value. Do not rely "
            "on them."
        )
