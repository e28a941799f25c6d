"""How many leave a cell that is only a count."""

import math

import numpy as np

from vlpipe.solvers.core.jit import inlined
from vlpipe.solvers.particles.draws import Words, draw, high_part


@inlined
def struck(stream: Words, size: int, hazard: float) -> int:
    """How many of `size` people are struck, each with the chance 1 - exp(-hazard)."""
    odds = math.expm1(hazard)
    spared = odds > 1  # both methods count the rarer outcome
    if spared:
        odds, hazard = 1 / odds, math.log1p(1 / odds)
    if size * odds < 10 * (1 + odds):
        count = _by_inversion(stream, size, odds, math.exp(-size * hazard))
    else:
        count = _by_rejection(stream, size, odds)
    return size - count if spared else count


@inlined
def _by_inversion(stream: Words, size: int, odds: float, chance: float) -> int:
    """From the chance of 0."""
    count, left = 0, high_part(draw(stream)) - chance
    while left > 0 and chance > 0 and count < size:
        chance *= odds * (size - count) / (count + 1)
        count, left = count + 1, left - chance
    return count


@inlined
def _by_rejection(stream: Words, size: int, odds: float) -> int:
    """Hörmann's transformed rejection (BTRS), for a mean of at least 10."""
    chance = odds / (1 + odds)
    spread, mode = math.sqrt(size * chance * (1 - chance)), np.floor((size + 1) * chance)
    b = 1.15 + 2.53 * spread
    a = 0.0248 * b + 0.01 * chance - 0.0873
    while True:
        u, v = high_part(draw(stream)) - 0.5, high_part(draw(stream))
        edge = 0.5 - abs(u)
        count = np.floor((2 * a / edge + b) * u + size * chance + 0.5)
        if edge >= 0.07 and v <= 0.92 - 4.2 / b:
            return int(count)
        # The point's height is compared with each chance in turn, from the mode outwards.
        height, at = v * (2.83 + 5.1 / b) * spread / (a / edge**2 + b), mode
        while height <= 1 and at < count:
            height, at = height * ((at + 1) / (odds * (size - at))), at + 1
        while height <= 1 and at > count:
            height, at = height * (odds * (size - at + 1) / at), at - 1
        if height <= 1:
            return int(count)
