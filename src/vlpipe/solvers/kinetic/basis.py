"""A grid of loads as the basis of the equations with stages."""

import numpy as np
from scipy import sparse

from vlpipe.common.numbers import Floats
from vlpipe.model.arrays import Curves, Phase
from vlpipe.model.laws import Law, uniform
from vlpipe.model.layout import Layout
from vlpipe.model.staged import StagedEquations
from vlpipe.solvers.kinetic.grid import Grid, cut_sharply, share_out


class GridBasis:
    """A load that would pass the top of the grid stays at it."""

    def __init__(self, grid: Grid) -> None:
        self.grid, self.zero = grid, grid.zero
        self.loads, self.mass = grid.loads, np.ones(grid.loads.size)
        self.same = sparse.eye_array(grid.loads.size, format="csr")
        self._scalings: dict[tuple[float, float], sparse.csr_array] = {}

    def distribution(self, law: Law) -> Floats:
        return self.grid.distribution(law)

    def chances(self, curves: Curves) -> Floats:
        return cut_sharply(curves.at(self.loads), curves, self.grid)

    def scaling(self, factor: float, noise: float) -> sparse.csr_array:
        if (factor, noise) not in self._scalings:
            points = self.loads[self.zero :]
            ends = np.outer(self.loads, [factor - noise, factor + noise]).clip(0, points[-1])
            if noise:
                shares = np.array([share_out(points, uniform(*pair)) for pair in ends.tolist()])
            else:
                shares = _between_neighbours(points, ends[:, 0])
            shares = np.pad(shares, [(0, 0), (self.zero, 0)])
            if self.zero and not noise:
                atoms = self.loads[: self.zero]
                hits = np.isclose(atoms[:, None] * factor, atoms, rtol=1e-11, atol=0)
                whole = np.flatnonzero(hits.any(axis=1))
                shares[whole] = 0
                shares[whole, hits[whole].argmax(axis=1)] = 1
            self._scalings[factor, noise] = sparse.csr_array(shares)
        return self._scalings[factor, noise]


def _between_neighbours(points: Floats, loads: Floats) -> Floats:
    """Each load's weights, with its mass and mean. One within rounding of a point stays whole."""
    lower = np.searchsorted(points, loads, "right").clip(1, points.size - 1) - 1
    part = (loads - points[lower]) / np.diff(points)[lower]
    part = np.where(abs(part - part.round()) < 1e-9, part.round(), part)
    shares, rows = np.zeros((loads.size, points.size)), np.arange(loads.size)
    shares[rows, lower], shares[rows, lower + 1] = 1 - part, part
    return shares


class OnGrid(StagedEquations):
    def __init__(self, layout: Layout, phase: Phase, grid: Grid) -> None:
        super().__init__(layout, phase)
        self.grid = grid
