"""Sorting loads into bins."""

import numpy as np
from numpy.typing import NDArray

from vlpipe.common.numbers import Floats, Ints
from vlpipe.solvers.core.jit import bits_of, inlined

_KEY_BITS = 15  # a float's exponent, and the first four bits of its fraction
_KEY_SHIFT = 63 - _KEY_BITS


def bin_tables(edges: Floats) -> tuple[NDArray[np.int32], Floats]:
    """A load's leading bits nearly give its bin, which spares a logarithm. Nothing passes NaN."""
    least = (np.arange(1 << _KEY_BITS) << _KEY_SHIFT).view(float)
    return np.searchsorted(edges, least, "right").astype(np.int32), np.append(edges, np.nan)


@inlined
def bin_of(load: float, first_bin: NDArray[np.int32], ends: Floats) -> np.uint64:
    index = np.uint64(first_bin[(bits_of(load) >> _KEY_SHIFT) & ((1 << _KEY_BITS) - 1)])
    index += np.uint64(load >= ends[index])  # the usual step, without a branch
    while load >= ends[index]:
        index += np.uint64(1)
    return index


@inlined
def sort_into_bins(loads: Floats, first_bin: NDArray[np.int32], ends: Floats, row: Ints) -> None:
    for load in loads:
        row[bin_of(load, first_bin, ends)] += 1
