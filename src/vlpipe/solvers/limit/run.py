"""The hydrodynamic limit: contacts infinitely more frequent than anything else.

Where decay exceeds transmission, the free load vanishes at once. Where they are equal, it is kept,
and shared evenly among those who mix. Where transmission is the larger, any load becomes infinite,
and so does all that it reaches without passing a node of the first kind.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.integrate import DOP853, OdeSolver

from vlpipe.common.numbers import Floats, Mask, sums
from vlpipe.model.arrays import QUARANTINED, Model, Phase, Solution
from vlpipe.model.equations import Equations
from vlpipe.solvers.core.blas import one_thread
from vlpipe.solvers.core.driver import Census, drive
from vlpipe.solvers.ode.plain import Integrator
from vlpipe.solvers.ode.stepping import longest_step

_EQUAL = 1e-12


def solve(model: Model) -> Solution:
    with one_thread():
        return drive(model, _Integrator(model))


class _Limit(Equations):
    """A node that evens out its load keeps all of it in the entry of its free non-commuters."""

    def __init__(self, model: Model, phase: Phase) -> None:
        follows = phase.rests_at_contact_rate
        slow = replace(phase, contact_rate=0 * phase.decay, rest_rate=phase.rest_rate * ~follows)
        super().__init__(model, slow)
        self.longest_step = longest_step(self)
        self.phase, self.node = phase, np.tile(model.place_node, model.states)
        held = np.repeat(np.arange(model.states) == QUARANTINED, model.place_node.size)
        meets = ~held & (phase.contact_rate > 0)[self.node]
        balance = (phase.transmission - phase.decay)[self.node]
        rests = (follows & (phase.rest_rate * phase.quarantine_decay > 0))[self.node]
        self.lasts = ~((meets & (balance < -_EQUAL)) | (held & rests))
        self.evens = meets & self.lasts & (phase.transmission > 0)[self.node]
        self.grows = meets & (balance > _EQUAL)

    def _node_sums(self, values: Floats) -> Floats:
        return sums(self.node, np.where(self.evens, values, 0), self.node.size)

    def collapse(self, load: Floats) -> Floats:
        return np.where(self.lasts & ~self.evens, load, 0) + self._node_sums(load)

    def expand(self, mass: Floats, load: Floats) -> Floats:
        crowd = self._node_sums(mass)[self.node]
        share = np.divide(mass, crowd, out=np.zeros_like(mass), where=crowd > 0)
        return np.where(self.evens, share * load[self.node], load)

    def slopes(self, mass: Floats, load: Floats) -> tuple[Floats, Floats]:
        return self.flow @ mass, self.collapse(self.load_flow @ self.expand(mass, load))

    def infinite(self, before: Mask, mass: Floats, load: Floats) -> Mask:
        reached = (before | (self.grows & (load > 0))) & self.lasts
        while True:
            met = self.evens & (self._node_sums(reached.astype(float)) > 0)[self.node]
            grown = reached | ((met | (self.flow @ reached > 0)) & self.lasts & (mass > 0))
            if (grown == reached).all():
                return reached
            reached = grown


class _Integrator(Integrator):
    equations: _Limit

    def __init__(self, model: Model) -> None:
        super().__init__(model)
        self.infinite = np.zeros(self.load.size, bool)

    def equations_of(self, model: Model, phase: Phase) -> _Limit:
        return _Limit(model, phase)

    def advance(self, phase: Phase, start: float, stops: list[float]) -> Iterator[float]:
        if phase is not self.equations.phase:
            self.equations = self.equations_of(self.model, phase)
        self.load = self.equations.collapse(self.load)
        for stop in super().advance(phase, start, stops):
            self.load = self.equations.expand(self.mass, self.load)
            self.infinite = self.equations.infinite(self.infinite, self.mass, self.load)
            yield stop

    def census(self, binned: bool) -> Census:
        census, infinite = (
            super().census(binned),
            self.equations.reported(self.infinite.astype(float)),
        )
        return census._replace(load=np.where(infinite, np.inf, census.load))

    def method(self, span: float) -> partial[OdeSolver]:
        return partial(DOP853, max_step=self.equations.longest_step)
