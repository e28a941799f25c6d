"""A fit's tables, from its tree."""

import json

import numpy as np
import pandas as pd
import xarray as xr

from vlpipe.fitting.schema import WEEK
from vlpipe.results.files import netcdf_name
from vlpipe.scenario.dates import date_at
from vlpipe.scenario.schema import Scenario

WHOLE = "all"  # the row of the whole network, and of all horizons


def is_drift(tree: xr.DataTree) -> bool:
    return "settings" in tree.children


def figures_of(tree: xr.DataTree) -> dict[str, str]:
    """The figures that this fit has, with their captions."""
    scored = "scores" in tree.children and bool(tree["scores"].forecasts.any())
    figures = {
        "samples": (True, "The samples, and what the fit expects of each site."),
        "posterior": (not is_drift(tree), "Each constant before the data and after them."),
        "growth": (is_drift(tree), "The growth rate of the load over time."),
        "rising": (is_drift(tree), "Where the load rose in the last step of the data."),
        "forecasts": (tree["forecast"].sizes["horizon"], "The last samples, and the forecasts."),
        "scores": (scored, "Past forecasts, beside two simple ones."),
    }
    return {name: caption for name, (there, caption) in figures.items() if there}


def stamps(scenario: Scenario, times: np.ndarray) -> list:
    """Dates, where there are any."""
    start = scenario.time.start
    known = {time: date_at(start, time) if start else time for time in np.unique(times).tolist()}
    return [known[time] for time in times.tolist()]


def summary_table(tree: xr.DataTree, scenario: Scenario) -> pd.DataFrame:
    """Intervals hold 90%. With `drift` it is of the step that ends at `until`."""
    if not is_drift(tree):
        return tree["estimates"].to_dataset().to_dataframe().reset_index()
    until, nodes = tree.attrs["until"], scenario.graph.nodes
    now = tree["curves"].to_dataset().sel(step=until, time=until, method="nearest")
    sampled = tree["constant_data"].serves.any("site").values
    columns: dict = {
        "node": [WHOLE, *nodes.ids],
        "name": ["the whole network", *nodes.names],
        "sampled": [True, *sampled],
    }

    def with_whole(name: str, **where: float) -> np.ndarray:
        return np.append(now[f"overall_{name}"].sel(where), now[name].sel(where))

    ends = {"": 0.5, "_lower": 0.05, "_upper": 0.95}
    columns |= {
        f"growth_rate{end}": with_whole("growth_rate", quantile=q) for end, q in ends.items()
    }
    columns["chance_rising"] = with_whole("chance_rising")
    columns |= {f"mean_load{end}": with_whole("mean_load", quantile=q) for end, q in ends.items()}
    return pd.DataFrame(columns)


def forecast_table(forecasts: xr.DataArray, scenario: Scenario) -> pd.DataFrame:
    """In the hubverse's columns."""
    rows = forecasts.reset_coords(drop=True).to_series().dropna().reset_index()
    return pd.DataFrame(
        {
            "reference_date": stamps(scenario, rows.origin.to_numpy()),
            "target": "site",
            "horizon": rows.horizon,
            "target_end_date": stamps(scenario, (rows.origin + WEEK * rows.horizon).to_numpy()),
            "location": rows.site,
            "output_type": "quantile",
            "output_type_id": rows.level,
            "value": rows.value,
        }
    )


def score_table(scores: xr.Dataset) -> pd.DataFrame:
    rows = scores.to_dataframe(["model", "horizon"]).reset_index()
    return rows.astype({"forecasts": int}).assign(horizon=[str(h or WHOLE) for h in rows.horizon])


def schedule_table(tree: xr.DataTree, scenario: Scenario) -> pd.DataFrame:
    """The fitted transmission by step and node, and beside it each draw's."""
    curves, nodes = tree["curves"].to_dataset(), scenario.node_ids
    columns = {
        "time": stamps(scenario, np.repeat(curves["step_start"].values, len(nodes))),
        # The prefix keeps a spreadsheet from running an id, and the id from being changed for that.
        "node": [f"id:{x}" if x.lstrip()[:1] in "=+-@" else x for x in nodes]
        * curves.sizes["step"],
        "transmission": curves["transmission"].values.ravel(),
    }
    draws = (
        tree["posterior"].to_dataset()["contact.transmission"].values[0]
        if "posterior" in tree.children
        else []
    )
    return pd.DataFrame(columns | {f"draw_{k}": x.ravel() for k, x in enumerate(draws)})


def draw_table(tree: xr.DataTree) -> pd.DataFrame:
    """By dotted key: the values of fitted.yaml, and then each draw's, in a random order."""
    if is_drift(tree):
        starts = [tree["curves"].initial_load.values]
        starts += (
            list(tree["posterior"].initial_load.values[0]) if "posterior" in tree.children else []
        )
        table = pd.DataFrame(starts).rename(columns="initial[{}].value".format)
        table.insert(
            0,
            "contact.transmission.value",
            ["transmission", *map("draw_{}".format, range(len(table) - 1))],
        )
    else:
        fitted, posterior = tree["estimates"].fitted, tree["posterior"].to_dataset()
        # So that the first few are as good as independent.
        order = np.random.default_rng(tree.attrs["seed"]).permutation(posterior["noise"].size)
        table = pd.DataFrame(
            {
                key: [
                    float(fitted.sel(parameter=key)),
                    *posterior[netcdf_name(key)].values.ravel()[order],
                ]
                for key in json.loads(tree.attrs["fit"])["estimate"]
            }
        )
    table.insert(0, "draw", ["fitted", *map(str, range(len(table) - 1))])
    return table
