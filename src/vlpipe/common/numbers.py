"""Names for arrays, and arithmetic on sums and times."""

import math
from collections.abc import Iterator
from types import ModuleType

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Mask = NDArray[np.bool_]

ROUNDING = 1e-9
PRINTED = 1.01  # what fractions that add up to 1 may come to, once rounded for print


def special() -> ModuleType:
    """SciPy's special functions, on use, since they are slow to import."""
    import scipy.special

    return scipy.special


def sums(group: Ints, values: NDArray, size: int = 0) -> Floats:
    """The sum of the values in each group. Unlike bincount's, it is of floats even when empty."""
    return np.bincount(group, values, size).astype(float, copy=False)


def multiples(step: float, start: float, end: float) -> list[float]:
    """Evenly spaced times on [start, end)."""
    count = max(math.ceil((end - start) / step - ROUNDING), 1)
    return [start, *(tidy(start + k * step) for k in range(1, count))]


def tidy(time: float) -> float:
    """Without its rounding error, so that 0.1 + 0.2 is the time that a user writes as 0.3."""
    return float(f"{time:.15g}")


def ratio(load: Floats, mass: Floats) -> Floats:
    """load / mass, and NaN for an empty group."""
    return np.divide(load, mass, out=np.full_like(load, np.nan), where=mass > 0)


def alike(*vectors: Floats) -> Iterator[tuple[Mask, list[float]]]:
    """The nodes that have the same value in each of these vectors, with those values."""
    table = np.array(vectors, float).T
    table[np.isnan(table)] = -1
    if (table == table[0]).all():
        yield np.ones(len(table), bool), table[0].tolist()
        return
    distinct, kind = np.unique(table, axis=0, return_inverse=True)
    for k, values in enumerate(distinct.tolist()):
        yield kind.ravel() == k, values
