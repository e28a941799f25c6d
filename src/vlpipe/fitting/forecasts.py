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


class Habits(NamedTuple):
    """How each site has lately been sampled, in the weeks that it was."""

    samples: Floats  # in a week, as a harmonic mean
    lead: Floats  # the mean time of those samples, from the week's start


def habits(samples: Samples, origin: float) -> Habits:
    seen = samples.day <= origin
    week = week_of(samples.day[seen], origin)
    lead = (samples.end[seen] - origin - WEEK * (week - 1)).clip(1, WEEK)
    weeks = pd.Series(lead).groupby([samples.site[seen], week])
    recent = (
        pd.DataFrame({"rarity": 1 / weeks.size(), "lead": weeks.mean()})
        .groupby(level=0)
        .tail(_RECENT)
    )
    means = recent.groupby(level=0).mean().reindex(range(len(samples.sites)))
    return Habits(1 / means.rarity.to_numpy(), means.lead.to_numpy())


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
