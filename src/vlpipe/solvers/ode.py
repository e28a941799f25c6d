"""The macroscopic equations, exact when test probabilities are constant.

The state is mass and total load on (label, place). Mean loads are never integrated, because
groups can be empty.
"""

import numpy as np
from scipy import sparse
from scipy.integrate import solve_ivp

from vlpipe.errors import LoadOverflowError, SolverError
from vlpipe.model.arrays import Floats, Model, Phase, Solution

_RELATIVE_ERROR = 1e-10
_NEGLIGIBLE = 1e-30  # of the initial mass or load
_LARGEST_LOAD = 1e280  # leaves room for the integrator's own products
_STIFF = 3000  # events per person in a phase, beyond which implicit steps cost less


class _Equations:
    def __init__(self, model: Model, phase: Phase) -> None:
        self.model, self.phase = model, phase
        node = model.place_node
        self.gather = sparse.csr_array((np.ones(node.size), (node, np.arange(node.size))))
        isolate, release = (
            sparse.diags_array((phase.test_rate * test.parameters[:, 0])[node])
            for test in (phase.isolate, phase.release)
        )
        travel = phase.travel.T - sparse.diags_array(phase.travel.sum(axis=1))
        self.flow = sparse.block_array([[travel - isolate, release], [isolate, -release]]).tocsr()
        self.rest = (phase.contact_rate * phase.quarantine_decay)[node]

    def _contacts(self, mass: Floats) -> tuple[Floats, Floats]:
        """By place: the rate of loss of own load, and of gain from the node's free load."""
        phase, node = self.phase, self.model.place_node
        free, rate = self.gather @ mass[0], phase.contact_rate
        if self.model.scaling == "frequency":
            everyone = free + self.gather @ mass[1]
            rate = np.divide(rate, everyone, out=np.zeros_like(rate), where=everyone > 1e-200)
        return (rate * phase.decay * free)[node], (rate * phase.transmission)[node] * mass[0]

    def slope(self, time: float, state: Floats) -> Floats:
        mass, load = state.reshape(2, 2, -1)
        loss, gain = self._contacts(mass)
        met = gain * (self.gather @ load[0])[self.model.place_node] - loss * load[0]
        change = np.concatenate([met, -self.rest * load[1]])
        return np.concatenate([self.flow @ mass.ravel(), self.flow @ load.ravel() + change])

    def jacobian(self, time: float, state: Floats) -> sparse.csc_array:
        """Without the loads' dependence on mass: it is one-way, so Newton converges anyway."""
        loss, gain = self._contacts(state.reshape(2, 2, -1)[0])
        met = sparse.diags_array(gain) @ self.gather.T @ self.gather - sparse.diags_array(loss)
        change = sparse.block_diag([met, sparse.diags_array(-self.rest)])
        return sparse.block_diag([self.flow, self.flow + change], format="csc")


class _Overflow:
    terminal = True

    def __call__(self, time: float, state: Floats) -> float:
        return float(_LARGEST_LOAD - state.max())


def solve(model: Model) -> Solution:
    mean = np.zeros(len(model.nodes))
    for seeding in model.seedings:
        mean[seeding.nodes] += seeding.fraction * seeding.law.mean
    nobody, load = np.zeros_like(model.place_mass), model.place_mass * mean[model.place_node]
    state = np.concatenate([model.place_mass, nobody, load, nobody])
    floor = _NEGLIGIBLE * np.repeat([1, load.sum() or 1], 2 * load.size)
    states = [state]
    for phase in model.phases:
        equations = _Equations(model, phase)
        times = model.times[(model.times > phase.start) & (model.times <= phase.end)]
        fastest = max(phase.contact_rate.max(), -equations.flow.diagonal().min())
        stiff = fastest * (phase.end - phase.start) > _STIFF
        with np.errstate(over="ignore", invalid="ignore"):
            result = solve_ivp(
                equations.slope,
                (phase.start, phase.end),
                state,
                t_eval=np.union1d(times, [phase.end]),
                events=_Overflow(),
                rtol=_RELATIVE_ERROR,
                atol=floor,
                **({"method": "BDF", "jac": equations.jacobian} if stiff else {"method": "DOP853"}),
            )
        if result.status == 1:
            node = model.place_node[result.y_events[0][0].argmax() % load.size]
            raise LoadOverflowError(result.t_events[0][0], model.nodes[node])
        if not result.success:
            raise SolverError(f"the ODE failed after t = {phase.start:g}: {result.message}")
        state = result.y[:, -1]
        states += list(result.y.T[: times.size])
    # Values below the integrator's floor can come out with either sign.
    by_place = np.maximum(states, 0).reshape(-1, load.size)
    by_node = (by_place @ equations.gather.T).reshape(len(states), 2, 2, -1)
    return Solution(*by_node.transpose(1, 0, 3, 2))
