"""What either kind of fit finds."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from vlpipe.fitting.forecasts import Forecast

QUANTILES = np.array([0.05, 0.25, 0.5, 0.75, 0.95])


class Findings(NamedTuple):
    groups: dict[str, xr.Dataset]  # of fit.nc, without the coordinates that all fits share
    forecast: Forecast
    warnings: list[str]
