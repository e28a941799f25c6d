"""Sorting loads into bins."""

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros
from numpy.typing import NDArray

from vlpipe.common.numbers import Floats, Ints
from vlpipe.solvers.core.jit import bits_of, inlined

_KEY_BITS = 15  # a float's exponent, and the first four bits of its fraction
_KEY_SHIFT = 63 - _KEY_BITS
_BEYOND = np.array([2**63 - 1]).view(float)  # a NaN whose bits are above any load's


def bin_tables(edges: Floats) -> tuple[NDArray[np.int32], Floats]:
    """A load's leading bits nearly give its bin, which spares a logarithm."""
    least = (np.arange(1 << _KEY_BITS) << _KEY_SHIFT).view(float)
    return np.searchsorted(edges, least, "right").astype(np.int32), np.append(edges, _BEYOND)


@inlined
def bin_of(load: float, first_bin: NDArray[np.int32], ends: Floats) -> np.uint64:
    bits = bits_of(load)
    index = np.uint64(first_bin[(bits >> _KEY_SHIFT) & ((1 << _KEY_BITS) - 1)])
    index += np.uint64(bits >= bits_of(ends[index]))  # the usual step, without a branch
    while bits >= bits_of(ends[index]):
        index += np.uint64(1)
    return index


@inlined
def sort_into_bins(loads: Floats, first_bin: NDArray[np.int32], ends: Floats, row: Ints) -> None:
    """Most loads are often in the first bin, so a vectorised loop marks those that are not."""
    row[0] += loads.size
    for start in range(0, loads.size, 64):
        block, marks, others = loads[start : start + 64], 0, 0
        for k in range(block.size):
            marks |= (block[k] >= ends[0]) << k
        while marks:
            row[bin_of(block[np.uint64(trailing_zeros(marks))], first_bin, ends)] += 1
            marks, others = marks & (marks - 1), others + 1
        row[0] -= others
