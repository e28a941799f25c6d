"""Forecasts of each site's weekly value, as quantiles."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from vlpipe.common.numbers import Floats
from vlpipe.fitting.samples import Samples
from vlpipe.fitting.schema import WEEK

LEVELS = np.array([0.01, 0.025, *np.arange(1, 20) / 20, 0.975, 0.99])
_RECENT = 8  # weeks with samples, from which a site's habit is judged


class Forecast(NamedTuple):
    origin: float
    sites: tuple[str, ...]
    quantiles: Floats  # (site, week ahead, level), in the data's units


def week_of(days: Floats, origin: float) -> Floats:
    """Week h is the seven days that end 7h days after the origin."""
    return np.ceil((days - origin) / WEEK - 1e-9)


def usual_counts(samples: Samples, origin: float) -> Floats:
    """By site, how many samples a week has lately had, if it had any. The mean is harmonic."""
    seen = samples.day <= origin
    rows = pd.DataFrame({"site": samples.site[seen], "week": week_of(samples.day[seen], origin)})
    recent = 1 / rows.groupby(["site", "week"]).size().groupby("site").tail(_RECENT)
    return (
        1
        / recent.groupby("site").mean().reindex(range(len(samples.sites)), fill_value=1).to_numpy()
    )


def stacked(forecasts: Sequence[Forecast]) -> xr.DataArray:
    """On (origin, site, horizon, level), and NaN for a site that had no sample yet."""
    parts = [
        xr.DataArray(
            x.quantiles[None],
            {
                "origin": [x.origin],
                "site": np.array(x.sites, str),
                "horizon": np.arange(x.quantiles.shape[1]) + 1,
                "level": LEVELS,
            },
            ("origin", "site", "horizon", "level"),
        )
        for x in forecasts
    ]
    return xr.concat(parts, "origin", join="outer").sortby("origin")
