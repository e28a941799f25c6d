"""SciPy's integrators, for phases that do not suit series, and for the hydrodynamic limit."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse
from scipy.integrate import BDF, DOP853, OdeSolver
from scipy.optimize import brentq

from vlpipe.common.numbers import Floats
from vlpipe.errors import LoadOverflowError, SolverError
from vlpipe.model.arrays import Model, Phase
from vlpipe.solvers.core.driver import LARGEST_LOAD
from vlpipe.solvers.ode.needs import most_explicit_events
from vlpipe.solvers.ode.tolerances import RELATIVE_ERROR, RESCALE

_STABLE = 3  # events per person in an explicit step


def longest_step(equations: Any) -> float:
    """Once the fast modes have died, longer steps pass the error test but interpolate badly."""
    return _STABLE / equations.fastest_rate if equations.fastest_rate else np.inf


def fallen(values: Floats, scale: float) -> bool:
    return bool(1e-270 < values.max(initial=0) < scale * RESCALE)


class Stepping(ABC):
    model: Model
    equations: Any  # of the present phase, with its `fastest_rate`

    @abstractmethod
    def _enter(self, phase: Phase) -> Floats:
        """Take up this phase's equations, and return the unknowns."""

    @abstractmethod
    def _keep(self, state: Floats) -> None: ...

    @abstractmethod
    def _loads(self, state: Floats) -> Floats:
        """Those of the unknowns that are loads."""

    @abstractmethod
    def _floors(self, scale: float) -> Floats:
        """The error that does not matter in each unknown, given the largest load."""

    @abstractmethod
    def _place_of(self, unknown: int) -> int: ...

    @abstractmethod
    def _slope(self, time: float, state: Floats) -> Floats: ...

    @abstractmethod
    def _jacobian(self, time: float, state: Floats) -> sparse.csc_array: ...

    def advance(self, phase: Phase, start: float, stops: list[float]) -> Iterator[float]:
        state = self._enter(phase)
        solver, scale = self._solver(state, stops[-1] - start)
        between = None
        for stop in stops:
            while solver.t < stop - start and solver.status == "running":
                if self._faded(solver.y, scale):
                    start += solver.t
                    solver, scale = self._solver(solver.y, max(stops[-1] - start, 0))
                self._step(solver, start)
                between = None
            if solver.t > stop - start:
                between = between or solver.dense_output()
            state = between(stop - start) if between and solver.t > stop - start else solver.y
            self._keep(state)
            yield stop
        # The solver refers to itself, so its arrays would otherwise wait for the collector.
        vars(solver).clear()

    def states(
        self, state: Floats, phase: Phase, start: float, stops: list[float]
    ) -> Iterator[Floats]:
        """The unknowns at each stop, if these are theirs at the start."""
        self._keep(state)
        for _ in self.advance(phase, start, stops):
            yield self._enter(phase)

    def _faded(self, state: Floats, scale: float) -> bool:
        return fallen(self._loads(state), scale)

    def _solver(self, state: Floats, span: float) -> tuple[OdeSolver, float]:
        """With its scale of loads. Its time starts at 0, where tiny first steps fit."""
        scale = float(self._loads(state).max(initial=0)) or 1.0
        floors = self._floors(scale)
        return self.method(span)(
            self._slope, 0, state, span, rtol=RELATIVE_ERROR, atol=floors
        ), scale

    def method(self, span: float) -> partial[OdeSolver]:
        if self.equations.fastest_rate * span > most_explicit_events(self.model):
            return partial(BDF, jac=self._jacobian)
        return partial(DOP853, max_step=longest_step(self.equations))

    def _step(self, solver: OdeSolver, start: float) -> None:
        with np.errstate(over="ignore", invalid="ignore"):
            message = solver.step()
        if solver.status == "failed":
            raise SolverError(f"the ODE failed at t = {start + solver.t:g}: {message}")
        if solver.y.max() > LARGEST_LOAD:
            between = solver.dense_output()
            time = solver.t
            if between(solver.t_old).max() < LARGEST_LOAD:
                time = brentq(lambda t: between(t).max() / LARGEST_LOAD - 1, solver.t_old, time)
            place = self._place_of(int(solver.y.argmax()))
            raise LoadOverflowError(start + time, self.model.nodes[self.model.place_node[place]])
