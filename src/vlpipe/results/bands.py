"""What the replicates say of one quantity: its mean, how sure that is, and their spread."""

import numpy as np
from scipy.special import stdtrit

from vlpipe.common.numbers import Floats, Mask, ratio

QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95)
SUFFIXES = {
    "": "{}",
    "_se": "standard error of: {}",
    "_lower": "lower end of the 95% interval of the mean of: {}",
    "_upper": "upper end of the 95% interval of the mean of: {}",
    "_unsure": "whether too few runs carry the mean to trust its interval: {}",
    "_quantile": "quantiles over the replicates of: {}",
}
# Of the estimate. A wider interval comes from skewed runs, and holds the mean too seldom.
_SURE = 1 / 3
_BOUNDLESS = 100  # times the estimate


def standard_error(residuals: Floats) -> Floats:
    """Of a mean over the first axis. NaN for a single value."""
    count = len(residuals)
    # hypot, because squares overflow long before loads do.
    return np.hypot.reduce(residuals) / np.sqrt(count * (count - 1) or np.nan)


def estimated(values: Floats, mass: Floats | None) -> tuple[Floats, Floats]:
    """The mean over the first axis, pooled by mass if that is given, and its standard error."""
    if mass is None:
        estimate = values.mean(axis=0)
        return estimate, standard_error(values - estimate)
    total, density = np.nan_to_num(values) * mass, mass.mean(axis=0)
    estimate = ratio(total.mean(axis=0), density)
    # The delta method's residuals for a ratio of means.
    return estimate, standard_error(ratio(total - estimate * mass, density))


def banded(
    values: Floats, mass: Floats | None, fixed: Mask, top: float, skewed: bool
) -> dict[str, np.ndarray]:
    """By suffix. `fixed` is where a 0 in every run is no matter of chance."""
    estimate, error = estimated(values, mass)
    reach = stdtrit(len(values) - 1, 0.975) * error
    upper = np.minimum(estimate + reach, top)
    if skewed:
        # An ensemble that misses the rare large loads is low and has a small error too, so
        # the upper end is set on the log scale.
        factor = np.exp(np.nan_to_num(ratio(reach, estimate)))
        upper = np.where((factor <= _BOUNDLESS) & ~np.isnan(reach), estimate * factor, np.nan)
    unseen = (estimate == 0) & ~fixed
    upper[unseen] = np.nan
    unsure = unseen | (~(reach <= _SURE * estimate) & ~np.isnan(estimate))
    parts = estimate, error, np.maximum(estimate - reach, 0), upper, unsure, quantiles(values)
    return dict(zip(SUFFIXES, parts, strict=True))


def quantiles(values: Floats) -> Floats:
    """Over the replicates that have a value. NumPy's own would take the columns one by one."""
    ordered, last = np.sort(values, axis=0), (~np.isnan(values)).sum(axis=0).clip(1) - 1
    rank = np.multiply.outer(QUANTILES, last)
    below = np.floor(rank).astype(int)
    low, high = (np.take_along_axis(ordered, k, 0) for k in (below, np.minimum(below + 1, last)))
    return low + (rank - below) * (high - low)
