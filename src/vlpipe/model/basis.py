"""How the loads of a group of people are written down: as a few numbers, called columns."""

from typing import Protocol, TypeAlias

import numpy as np
from scipy import sparse

from vlpipe.common.numbers import Floats
from vlpipe.model.arrays import Curves
from vlpipe.model.laws import Law

Map: TypeAlias = sparse.csr_array | Floats


class Basis(Protocol):
    """Maps act on rows of columns, so entry (i, j) of one is what column i gives to column j."""

    @property
    def mass(self) -> Floats:
        """How much each column adds to the group's mass."""

    @property
    def loads(self) -> Floats:
        """How much it adds to their total load."""

    @property
    def zero(self) -> int:
        """The one column of a group in which nobody has a load."""

    @property
    def same(self) -> Map:
        """The map that changes nothing."""

    def distribution(self, law: Law) -> Floats:
        """The columns of a unit of mass."""

    def scaling(self, factor: float, noise: float) -> Map:
        """The map that multiplies each load by a random factor."""

    def chances(self, curves: Curves) -> Floats:
        """The share of each column that passes a test, on (node, column)."""


class Moments:
    """Mass and total load, which close if no probability depends on the load.

    Curves are read at load 0.
    """

    mass, loads, zero, same = np.array([1.0, 0]), np.array([0, 1.0]), 0, np.eye(2)

    def distribution(self, law: Law) -> Floats:
        return np.array([1, law.mean])

    def scaling(self, factor: float, noise: float) -> Map:
        return np.diag([1.0, factor])

    def chances(self, curves: Curves) -> Floats:
        return curves.at(np.zeros(2))
