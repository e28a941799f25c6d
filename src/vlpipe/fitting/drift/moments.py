"""What one step's samples say, as normal observations that have the same effect.

A site's samples of one week are a group. Each group in turn moves the mean and the variance of its
log load to those of the exact posterior, which quadrature finds.
"""

import math
from typing import NamedTuple

import numpy as np

from vlpipe.common.numbers import Floats, Ints
from vlpipe.fitting import noise
from vlpipe.fitting.noise import FREEDOM, WILD, WILD_DENSITY
from vlpipe.solvers.core.jit import entry_point, inlined

_POINTS = 21
_MOST_LEFT = 0.98  # of the variance. A normal observation cannot add any, as an outlier would
_density, _below = inlined(noise.tame_density), inlined(noise.tame_below)


# A sample is measured, or has a number under its limit, or has no number.
MEASURED, FAINT, UNREPORTED = range(3)


class Losses(NamedTuple):
    """The log odds that a sample is lost are `intercept` - `slope` x its expected log value."""

    intercept: float
    slope: float
    unreported: float


class Verdicts(NamedTuple):
    """By group."""

    value: Floats  # of the normal observation
    variance: Floats
    log_density: Floats  # of its samples, given all before them
    noise_score: Floats  # the slope of `log_density` in the logarithm of the site's noise
    noise_information: Floats


def missed(
    mean: Floats, variance: Floats, first: Ints, logs: Floats, kind: Ints, scale: Floats
) -> tuple[Floats, Floats]:
    """By group: how far its median lies from what was expected, and the deviation of that."""
    begin, count = first[:-1], np.diff(first)
    misses = mean.clip(logs[begin + (count - 1) // 2], logs[begin + count // 2]) - mean
    # A limit says nothing against a lower value.
    bounded = 2 * np.add.reduceat(kind != MEASURED, begin, dtype=int) >= count
    return np.where(bounded, misses.clip(max=0), misses), np.sqrt(variance + 1.5 * scale**2 / count)


def verdicts(
    mean: Floats,
    covariance: Floats,
    first: Ints,
    logs: Floats,
    kind: Ints,
    scale: Floats,
    losses: Losses,
) -> Verdicts:
    """Group k has the samples from first[k] to first[k + 1], in rising order."""
    found = np.empty((len(Verdicts._fields), mean.size))
    _take_in(mean.copy(), np.array(covariance, order="C"), first, logs, kind, scale, losses, found)
    return Verdicts(*found)


@inlined
def _likelihood(
    x: float, logs: Floats, kind: Ints, scale: float, losses: Losses
) -> tuple[float, float]:
    """Its logarithm, and the slope of that in the logarithm of the scale."""
    product, total, slope = 1.0, 0.0, 0.0
    lost = 1 / (1 + math.exp(min(losses.slope * x - losses.intercept, 600)))
    for i in range(logs.size):
        z = (logs[i] - x) / scale
        if kind[i] == MEASURED:
            tame = _density(z) / scale
            slope += tame / (tame + WILD_DENSITY) * ((FREEDOM + 1) * z * z / (FREEDOM + z * z) - 1)
            own = (1 - lost) * (tame + WILD_DENSITY) + 1e-30
        else:
            silent = kind[i] == UNREPORTED
            share = (1 - lost) * (losses.unreported if silent else 1 - losses.unreported)
            own = share * (_below(z) + WILD / 2) + lost * silent + 1e-30
            slope -= share * z * _density(z) / own
        product *= own
        if not 1e-100 < product < 1e100:
            product, total = 1.0, total + math.log(product)
    return total + math.log(product), slope


@inlined
def _middle(logs: Floats, expected: float) -> float:
    """Of all the medians that rising values have, the least surprising."""
    return min(max(expected, logs[(logs.size - 1) // 2]), logs[logs.size // 2])


@inlined
def _posterior(
    mean: float, variance: float, logs: Floats, kind: Ints, scale: float, losses: Losses
) -> tuple[float, float, float, float]:
    """The shift of the mean, the variance, the log density and its slope in the log scale.

    The points crowd where the posterior should peak, and thin out as far as the prior reaches.
    """
    gap = _middle(logs, mean) - mean
    sharp = 1.5 * scale**2 / logs.size
    sharp *= 1 + gap**2 / (8 * (variance + sharp))  # far samples are less believed
    width, centre = (
        math.sqrt(variance * sharp / (variance + sharp)),
        gap * variance / (variance + sharp),
    )
    reach = math.asinh((5 * math.sqrt(variance) + abs(centre)) / width)
    step = 2 * reach / (_POINTS - 1)
    top = max(
        _likelihood(mean + gap, logs, kind, scale, losses)[0],
        _likelihood(mean, logs, kind, scale, losses)[0],
    )
    mass = first = second = slope = 0.0
    for k in range(_POINTS):
        grown = math.exp(k * step - reach)
        shift = centre + width * (grown - 1 / grown) / 2
        own, its_slope = _likelihood(mean + shift, logs, kind, scale, losses)
        weight = (grown + 1 / grown) / 2 * math.exp(min(own - top, 600) - shift**2 / (2 * variance))
        mass += weight
        first += weight * shift
        second += weight * shift * shift
        slope += weight * its_slope
    mass = max(mass, 1e-300)
    log_density = top + math.log(mass * step * width / math.sqrt(2 * math.pi * variance))
    return first / mass, second / mass - (first / mass) ** 2, log_density, slope / mass


@inlined
def _measured(kinds: Ints) -> int:
    count = 0
    for kind in kinds:
        count += kind == MEASURED
    return count


@entry_point
def _take_in(
    mean: Floats,
    covariance: Floats,
    first: Ints,
    logs: Floats,
    kind: Ints,
    scale: Floats,
    losses: Losses,
    found: Floats,
) -> None:
    for k in range(mean.size):
        own, kinds, variance = (
            logs[first[k] : first[k + 1]],
            kind[first[k] : first[k + 1]],
            covariance[k, k],
        )
        shift, after, log_density, slope = _posterior(
            mean[k], variance, own, kinds, scale[k], losses
        )
        gone = 1 - min(max(after / variance, 1e-9), _MOST_LEFT)
        seen, sharp = _measured(kinds), scale[k] ** 2 / own.size
        found[0, k] = mean[k] + shift / gone
        found[1, k] = variance * (1 - gone) / gone
        found[2, k] = log_density
        found[3, k] = slope
        # One sample's worth goes on finding the centre, as far as that was not known.
        found[4, k] = (
            2 * FREEDOM / (FREEDOM + 3) * max(seen - 1 + (sharp / (sharp + variance)) ** 2, 0.1)
        )
        for i in range(k + 1, mean.size):
            share = covariance[k, i] / variance
            mean[i] += share * shift
            row, source = covariance[i, i:], covariance[k, i:]
            for j in range(row.size):
                row[j] -= share * gone * source[j]
