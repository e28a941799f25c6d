"""Uniform numbers in batches, from Blackman and Vigna's xoshiro256++, and alias tables."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from vlpipe.model.arrays import Floats, Ints
from vlpipe.solvers.particles.jit import allocating, entry_point, inlined, kernel

BATCH = 128  # events drawn ahead: enough to hide the wait for memory
MOST_PER_EVENT = 6


class Stream(NamedTuple):
    """A generator's state, and its latest batch of numbers on [0, 1)."""

    state: NDArray[np.uint64]
    uniforms: Floats


def open_stream(seed: np.random.SeedSequence) -> Stream:
    state = np.asarray(seed.generate_state(4, np.uint64), np.uint64)
    return Stream(state, np.empty(BATCH * MOST_PER_EVENT))


@inlined
def _rotate(word: np.uint64, bits: int) -> np.uint64:
    return (word << np.uint64(bits)) | (word >> np.uint64(64 - bits))


@kernel
def refill(stream: Stream, count: int) -> None:
    """Draw the first `count` of stream.uniforms afresh."""
    state = stream.state
    a, b, c, d = state[0], state[1], state[2], state[3]
    for k in range(count):
        stream.uniforms[k] = np.int64((_rotate(a + d, 23) + a) >> np.uint64(11)) * 2.0**-53
        shifted = b << np.uint64(17)
        c ^= a
        d ^= b
        b ^= c
        a ^= d
        c ^= shifted
        d = _rotate(d, 45)
    state[0], state[1], state[2], state[3] = a, b, c, d


@allocating
def poisson(generator: np.random.Generator, mean: float) -> int:
    """numba's Poisson sampler builds a small list, so kernels cannot hold it themselves."""
    return generator.poisson(mean)


@inlined
def slot(start: int, size: int, uniform: float) -> np.uint64:
    """A random index in [start, start + size). Unsigned, to spare numba's wrap-around test."""
    return np.uint64(start + int(uniform * size))


class Alias(NamedTuple):
    """Walker's tables, end to end: entry k stands with probability keep[k], else other[k] does."""

    keep: Floats
    other: Ints


def empty_alias(size: int) -> Alias:
    return Alias(np.empty(size), np.empty(size, np.int64))


@entry_point
def fill_alias(table: Alias, weights: Floats, edges: Ints, work: Ints) -> None:
    """Build a table for each weights[edges[i]:edges[i + 1]], by Vose's method."""
    for row in range(edges.size - 1):
        start, stop = edges[row], edges[row + 1]
        total = 0.0
        for k in range(start, stop):
            total += weights[k]
        # `work` holds two stacks: light entries from the left, heavy ones from the right.
        light, heavy = start, stop
        for k in range(start, stop):
            table.keep[k] = weights[k] / total * (stop - start)
            table.other[k] = k
            if table.keep[k] < 1:
                work[light] = k
                light += 1
            else:
                heavy -= 1
                work[heavy] = k
        while light > start and heavy < stop:
            taker, giver = work[light - 1], work[heavy]
            table.other[taker] = giver
            table.keep[giver] -= 1 - table.keep[taker]
            if table.keep[giver] < 1:
                work[light - 1] = giver
                heavy += 1
            else:
                light -= 1


@inlined
def choose(table: Alias, start: int, stop: int, uniform: float) -> int:
    """An entry of the table on [start, stop), in proportion to its weight."""
    spread = uniform * (stop - start)
    k = start + int(spread)
    other = table.other[np.uint64(k)]
    # A comparison would compile to a branch, which cannot be predicted.
    passed_on = int(spread - int(spread) + (1 - table.keep[np.uint64(k)]))
    return k + (other - k) * passed_on
