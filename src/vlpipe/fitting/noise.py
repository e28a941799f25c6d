"""The noise on the logarithm of a sample: Student's t, and now and then a wild value.

These take numbers or arrays, and numba can compile them.
"""

from typing import Any

import numpy as np

FREEDOM = 4  # degrees. The formulas below are those for 4
WILD = 0.002  # the share of samples that say nothing
WILD_DENSITY = WILD / 40  # they are spread evenly over this many e-folds
INFORMATION = (FREEDOM + 1) / (FREEDOM + 3)  # of a sample on its centre, at a scale of 1


def tame_density(z: Any) -> Any:
    """At z scales from the centre."""
    root = 1 / np.sqrt(1 + z * z / 4)
    return (1 - WILD) * 0.375 * root * (root * root) ** 2


def tame_below(z: Any) -> Any:
    x = z / np.sqrt(4 + z * z)
    return (1 - WILD) * (1 + x) ** 2 * (2 - x) / 4
