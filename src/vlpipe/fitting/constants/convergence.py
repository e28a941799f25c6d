"""Whether chains agree, and how many draws they are worth.

Both measures are on split, rank-normalised chains, as in Vehtari, Gelman, Simpson, Carpenter and
Bürkner, "Rank-normalization, folding, and localization". Each takes an array on (chain, draw).
"""

import numpy as np
from scipy.special import ndtri
from scipy.stats import rankdata

from vlpipe.common.numbers import Floats


def r_hat(draws: Floats) -> float:
    """Near 1 if the chains agree in their centres and in their spreads."""
    ratios = []
    for values in draws, abs(draws - np.median(draws)):
        within, whole = _variances(_normal_halves(values))
        ratios.append(np.sqrt(whole / within) if within else np.inf)
    return float(max(ratios))


def effective_size(draws: Floats) -> float:
    halves = _normal_halves(draws)
    (within, whole), length = _variances(halves), halves.shape[1]
    if not within:
        return 1.0
    spectrum = np.fft.rfft(halves - halves.mean(axis=1, keepdims=True), 2 * length)
    covariance = np.fft.irfft(abs(spectrum) ** 2)[:, :length].mean(axis=0) / length
    correlation = np.append(1, 1 - (within - covariance[1:]) / whole)
    # Sums of pairs are positive and fall, so whatever does not is noise.
    pairs = np.minimum.accumulate(correlation[: length // 2 * 2].reshape(-1, 2).sum(axis=1)).clip(0)
    return float(halves.size / max(2 * pairs.sum() - 1, 1 / np.log10(halves.size)))


def _normal_halves(draws: Floats) -> Floats:
    half = draws.shape[1] // 2
    halves = np.concatenate([draws[:, :half], draws[:, -half:]])
    return ndtri((rankdata(halves).reshape(halves.shape) - 3 / 8) / (halves.size + 1 / 4))


def _variances(chains: Floats) -> tuple[float, float]:
    """Within a chain, and an estimate of the whole that is too high while they disagree."""
    within, length = chains.var(axis=1, ddof=1).mean(), chains.shape[1]
    return within * (within > 1e-20), within * (length - 1) / length + chains.mean(axis=1).var(
        ddof=1
    )
