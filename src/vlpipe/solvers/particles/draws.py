"""Random numbers, from Blackman and Vigna's xoshiro256++, and alias tables.

One 64-bit word serves twice: its high bits pick a particle, and its low 24 a noise or a thinning.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from vlpipe.common.numbers import Floats, Ints
from vlpipe.solvers.core.jit import below, either, entry_point, inlined, kernel

Words = NDArray[np.uint64]
State = tuple[np.uint64, np.uint64, np.uint64, np.uint64]
_BITS = 53  # of an alias table's chances, which are whole numbers to spare each draw a conversion
SURE = 1 << _BITS


def open_streams(seed: np.random.SeedSequence, count: int) -> Words:
    """The states of independent generators, one in each row."""
    return np.array([child.generate_state(4, np.uint64) for child in seed.spawn(count)], np.uint64)


@inlined
def fetch(stream: Words) -> State:
    """A generator's state by value, so that a loop keeps it in registers."""
    return stream[0], stream[1], stream[2], stream[3]


@inlined
def put_back(stream: Words, state: State) -> None:
    stream[0], stream[1], stream[2], stream[3] = state


@inlined
def _rotate(word: np.uint64, bits: int) -> np.uint64:
    return (word << np.uint64(bits)) | (word >> np.uint64(64 - bits))


@inlined
def next_word(state: State) -> tuple[np.uint64, State]:
    a, b, c, d = state
    word = _rotate(a + d, 23) + a
    c, d = c ^ a, d ^ b
    return word, (a ^ d, b ^ c, c ^ (b << np.uint64(17)), _rotate(d, 45))


@inlined
def draw(stream: Words) -> np.uint64:
    word, state = next_word(fetch(stream))
    put_back(stream, state)
    return word


@inlined
def high_part(word: np.uint64) -> float:
    """A uniform number on (0, 1), from the high 40 bits."""
    return (np.int64(word >> np.uint64(24)) + 0.5) * 2.0**-40


@inlined
def low_part(word: np.uint64) -> float:
    """Another, from the low 24. Its mean is exactly 1/2."""
    return (np.int32(word & np.uint64(0xFFFFFF)) + 0.5) * 2.0**-24


@inlined
def _rest(word: np.uint64, size: int) -> np.int64:
    """What is left of a word, once `below` has picked an index with it, is uniform below SURE."""
    return np.int64((word * np.uint64(size)) >> np.uint64(64 - _BITS))


@inlined
def leftover(word: np.uint64, size: int) -> float:
    """That rest, as a uniform number below 1."""
    return _rest(word, size) * (1 / SURE)


@kernel
def poisson(stream: Words, mean: float) -> int:
    """By inversion for a small mean, and else by Hörmann's transformed rejection (PTRS)."""
    if mean <= 0:
        return 0
    if mean < 10:
        count, chance = 0, math.exp(-mean)
        left = high_part(draw(stream)) - chance
        while left > 0 and chance > 0:
            count += 1
            chance *= mean / count
            left -= chance
        return count
    b = 0.931 + 2.53 * math.sqrt(mean)
    a = 0.02483 * b - 0.059
    while True:
        u, v = high_part(draw(stream)) - 0.5, high_part(draw(stream))
        edge = 0.5 - abs(u)
        k = np.floor((2 * a / edge + b) * u + mean + 0.43)
        if edge >= 0.07 and v <= 0.9277 - 3.6224 / (b - 2):
            return int(k)
        if k >= 0 and (edge >= 0.013 or v <= edge):
            hat = (a / edge**2 + b) / (1.1239 + 1.1328 / (b - 3.4))
            if math.log(v / hat) <= k * math.log(mean) - mean - math.lgamma(k + 1):
                return int(k)


@kernel
def gamma(stream: Words, shape: float) -> float:
    """By Marsaglia and Tsang's method, for a shape of at least 1."""
    d = shape - 1 / 3
    while True:
        radius = math.sqrt(-2 * math.log(high_part(draw(stream))))
        normal = radius * math.cos(2 * math.pi * high_part(draw(stream)))
        v = (1 + normal / math.sqrt(9 * d)) ** 3
        if v > 0 and math.log(high_part(draw(stream))) < normal**2 / 2 + d * (1 - v + math.log(v)):
            return d * v


class Alias(NamedTuple):
    """Walker's tables, end to end: entry k stands keep[k] times in SURE, and else other[k] does."""

    keep: Ints
    other: Ints


def empty_alias(size: int) -> Alias:
    return Alias(np.empty(size, np.int64), np.empty(size, np.int64))


@entry_point
def fill_alias(table: Alias, weights: Floats, edges: Ints, work: Ints) -> None:
    """Build a table for each weights[edges[i]:edges[i + 1]], by Vose's method."""
    # Rounding decides its ties, and so the draws of stored results. Floats keep those as they were.
    share = table.keep.view(np.float64)
    for row in range(edges.size - 1):
        start, stop = edges[row], edges[row + 1]
        total = 0.0
        for k in range(start, stop):
            total += weights[k]
        # `work` holds two stacks: light entries from the left, heavy ones from the right.
        light, heavy = start, stop
        for k in range(start, stop):
            share[k] = weights[k] / total * (stop - start)
            table.other[k] = k
            if share[k] < 1:
                work[light] = k
                light += 1
            else:
                heavy -= 1
                work[heavy] = k
        while light > start and heavy < stop:
            taker, giver = work[light - 1], work[heavy]
            table.other[taker] = giver
            share[giver] -= 1 - share[taker]
            if share[giver] < 1:
                work[light - 1] = giver
                heavy += 1
            else:
                light -= 1
        for k in range(start, stop):
            table.keep[k] = np.ceil(min(share[k], 1.0) * SURE)


@inlined
def choose(table: Alias, start: int, stop: int, word: np.uint64) -> int:
    """An entry of the table on [start, stop), in proportion to its weight."""
    k = start + below(word, stop - start)
    stands = _rest(word, stop - start) < table.keep[np.uint64(k)]
    return either(stands, k, table.other[np.uint64(k)])
