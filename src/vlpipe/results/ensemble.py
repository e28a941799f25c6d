"""Estimates from replicates, which are read one at a time."""

from collections.abc import Iterable

import numpy as np
import xarray as xr
from scipy.special import stdtrit

from vlpipe.errors import VlpipeError
from vlpipe.model.arrays import Floats
from vlpipe.results.layout import ratio

QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95)
_PAIRS = {"mean_load": "density", "node_mean_load": "node_density"}
_NAMES = (*_PAIRS, *_PAIRS.values())


def combine(replicates: Iterable[xr.Dataset]) -> xr.Dataset:
    """Means, standard errors, 95% bands and quantiles. Mean loads are pooled load over mass."""
    values: dict[str, list[Floats]] = {name: [] for name in _NAMES}
    first = None
    for replicate in replicates:
        first = replicate if first is None else first
        if replicate.attrs["scenario"] != first.attrs["scenario"]:
            raise VlpipeError("these replicates come from different scenarios. Run them again.")
        for name in _NAMES:
            values[name].append(replicate[name].values)
    if first is None:
        raise VlpipeError("an ensemble needs at least one replicate.")

    result = xr.Dataset(coords={**first.coords, "quantile": list(QUANTILES)})
    for mean_name, mass_name in _PAIRS.items():
        mass, mean = np.array(values[mass_name]), np.array(values[mean_name])
        load = np.nan_to_num(mean) * mass
        density = mass.mean(axis=0)
        pooled = ratio(load.mean(axis=0), density)
        dims = first[mass_name].dims
        result.update(_describe(mass_name, dims, density, mass - density, mass))
        # The delta method's residuals for a ratio of means.
        residuals = ratio(load - pooled * mass, density)
        result.update(_describe(mean_name, dims, pooled, residuals, mean))
    result.attrs = {key: value for key, value in first.attrs.items() if key != "replicate"}
    return result.assign_attrs(replicates=len(mass))


def _describe(name: str, dims: tuple, estimate: Floats, residuals: Floats, values: Floats) -> dict:
    count = len(values)
    # hypot, because squares overflow long before loads do.
    error = np.hypot.reduce(residuals) / np.sqrt(count * (count - 1) or np.nan)
    reach = stdtrit(count - 1, 0.975) * error
    upper = estimate + reach
    if name in _PAIRS:
        # An ensemble that misses the rare large loads is low and has a small error too, so
        # the upper end is set on the log scale.
        upper = np.where(estimate > 0, estimate * np.exp(ratio(reach, estimate)), upper)
    return {
        name: (dims, estimate),
        f"{name}_se": (dims, error),
        f"{name}_lower": (dims, np.maximum(estimate - reach, 0)),
        f"{name}_upper": (dims, upper),
        f"{name}_quantile": (("quantile", *dims), _quantiles(values)),
    }


def _quantiles(values: Floats) -> Floats:
    """Over the replicates in which the group has anyone."""
    result = np.full((len(QUANTILES), *values.shape[1:]), np.nan)
    missing = np.isnan(values)
    whole, partly = ~missing.any(axis=0), missing.any(axis=0) & ~missing.all(axis=0)
    result[:, whole] = np.quantile(values[:, whole], QUANTILES, axis=0)
    if partly.any():
        result[:, partly] = np.nanquantile(values[:, partly], QUANTILES, axis=0)
    return result
