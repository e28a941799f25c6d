"""The macroscopic equations without stages, for SciPy's integrators."""

import numpy as np
from scipy import sparse

from vlpipe.common.numbers import Floats
from vlpipe.model.arrays import Model, Phase, Seeding
from vlpipe.model.equations import Equations, brought_in, initial_state
from vlpipe.solvers.core.driver import Census
from vlpipe.solvers.ode.stepping import Stepping
from vlpipe.solvers.ode.tolerances import NEGLIGIBLE, NEGLIGIBLE_TIME


class Integrator(Stepping):
    """Its unknowns are mass and load by place, then the time spent in each node."""

    def __init__(self, model: Model) -> None:
        self.model, self.equations = model, self.equations_of(model, model.phases[0])
        self.mass, self.load = initial_state(model).reshape(2, -1)
        self.spent = np.zeros(model.states * len(model.nodes))

    def equations_of(self, model: Model, phase: Phase) -> Equations:
        return Equations(model, phase)

    def census(self, binned: bool) -> Census:
        # Values below the integrator's floor can come out with either sign.
        mass, load = (self.equations.reported(values).clip(0) for values in (self.mass, self.load))
        return Census(mass, load, self.spent.reshape(mass.shape).copy())

    def bring_in(self, seeding: Seeding) -> None:
        self.load = brought_in(self.model, seeding, self.mass, self.load)

    def _enter(self, phase: Phase) -> Floats:
        if phase is not self.equations.phase:
            self.equations = self.equations_of(self.model, phase)
        return np.concatenate([self.mass, self.load, self.spent])

    def _keep(self, state: Floats) -> None:
        self.mass, self.load, self.spent = self._parts(state)

    def _loads(self, state: Floats) -> Floats:
        return self._parts(state)[1]

    def _floors(self, scale: float) -> Floats:
        sizes = self.mass.size, self.load.size, self.spent.size
        return np.repeat([NEGLIGIBLE, NEGLIGIBLE * scale + 1e-305, NEGLIGIBLE_TIME], sizes)

    def _place_of(self, unknown: int) -> int:
        return unknown % self.model.place_node.size

    def _parts(self, state: Floats) -> tuple[Floats, Floats, Floats]:
        size = self.mass.size
        return state[:size], state[size : 2 * size], state[2 * size :]

    def _slope(self, time: float, state: Floats) -> Floats:
        mass, load, _ = self._parts(state)
        return np.concatenate([*self.equations.slopes(mass, load), *self.equations.by_node(mass)])

    def _jacobian(self, time: float, state: Floats) -> sparse.csc_array:
        """Without the others' dependence on mass: it is one-way, so Newton converges anyway."""
        own, spread, pool = self.equations.load_operator(self._parts(state)[0])
        passive = sparse.csr_array((self.spent.size,) * 2)
        return sparse.block_diag([self.equations.flow, own + spread @ pool, passive], format="csc")
