"""The macroscopic equations with stages, for SciPy's integrators."""

import numpy as np
from scipy import sparse
from scipy.integrate import OdeSolver

from vlpipe.common.numbers import Floats
from vlpipe.model.arrays import Model, Phase
from vlpipe.model.basis import Moments
from vlpipe.model.layout import Layout
from vlpipe.model.staged import DEEPEST_TROUGH, StagedEquations
from vlpipe.solvers.ode.stepping import Stepping, fallen
from vlpipe.solvers.ode.tolerances import NEGLIGIBLE, NEGLIGIBLE_TIME


class StagedIntegrator(Stepping):
    def __init__(self, model: Model) -> None:
        self.model, self.layout = model, Layout(model, Moments())
        self.equations = StagedEquations(self.layout, model.phases[0])
        self.state = self.layout.start()
        self._is_load = self.layout.by_cell(Moments.loads) > 0
        self._is_case = self.layout.cells_of(self.layout.disease.carrying, Moments.mass)
        self._cases = 1.0  # their scale, which times the wave that follows a trough

    def _enter(self, phase: Phase) -> Floats:
        if phase is not self.equations.phase:
            self.equations = StagedEquations(self.layout, phase)
        return self.state

    def _keep(self, state: Floats) -> None:
        self.state = state

    def _loads(self, state: Floats) -> Floats:
        return state[self._is_load]

    def _faded(self, state: Floats, scale: float) -> bool:
        deeper = self._cases > DEEPEST_TROUGH and fallen(state[self._is_case], self._cases)
        return deeper or super()._faded(state, scale)

    def _solver(self, state: Floats, span: float) -> tuple[OdeSolver, float]:
        self._cases = max(abs(state[self._is_case]).max(initial=0) or 1.0, DEEPEST_TROUGH)
        return super()._solver(state, span)

    def _floors(self, scale: float) -> Floats:
        floors = np.where(self._is_load, NEGLIGIBLE * scale + 1e-305, NEGLIGIBLE)
        floors[self._is_case] = NEGLIGIBLE * self._cases
        floors[self.layout.spent :] = NEGLIGIBLE_TIME
        return floors

    def _place_of(self, unknown: int) -> int:
        return self.layout.place_of(unknown)

    def _slope(self, time: float, state: Floats) -> Floats:
        return self.equations.slope(time, state)

    def _jacobian(self, time: float, state: Floats) -> sparse.csc_array:
        own, spread, pool = self.equations.linearised(state)
        return (own + spread @ pool).tocsc()
