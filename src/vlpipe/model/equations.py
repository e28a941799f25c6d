"""The macroscopic equations of one phase, exact when test probabilities are constant.

Mass and total load are vectors on (state, place). Mean loads are never unknowns, because groups
can be empty.
"""

import warnings
from functools import cached_property

import numpy as np
from scipy import sparse

from vlpipe.common.numbers import Floats, sums
from vlpipe.model.arrays import FREE, QUARANTINED, WAITING, Model, Phase, Seeding


def initial_state(model: Model) -> Floats:
    """Mass and total load at time 0, on (quantity, state, place)."""
    mean = np.zeros(len(model.nodes))
    for seeding in model.seedings:
        mean[seeding.nodes] += seeding.fraction * seeding.law.mean
    state = np.zeros((2, model.states, model.place_mass.size))
    state[:, FREE] = model.place_mass, model.place_mass * mean[model.place_node]
    return state


def gathering(model: Model, reported: bool = False) -> sparse.csr_array:
    """Sums over the places of each node: those that lie in it, or that are reported in it."""
    places = np.arange(model.place_node.size, dtype=np.int32)
    node = (model.reported_node if reported else model.place_node).astype(np.int32)
    return sparse.csr_array((np.ones(places.size), (node, places)))


def imported_share(model: Model, seeding: Seeding, available: Floats) -> Floats:
    """By place, the share of the available mass that an importation takes."""
    there, share = sums(model.place_node, available), np.zeros(len(model.nodes))
    share[seeding.nodes] = takeable(model, seeding, there[seeding.nodes]) / there[
        seeding.nodes
    ].clip(1e-300)
    return share[model.place_node]


def brought_in(model: Model, seeding: Seeding, mass: Floats, load: Floats) -> Floats:
    """The loads after an importation, without stages."""
    free, load = mass[: model.place_node.size], load.copy()
    share = imported_share(model, seeding, free)
    load[: free.size] += share * (free * seeding.law.mean - load[: free.size])
    return load


def takeable(model: Model, seeding: Seeding, there: Floats) -> Floats:
    """The mass that an importation takes in each of its nodes, where this much is available."""
    wanted = seeding.fraction * np.bincount(model.place_node, model.place_mass)[seeding.nodes]
    if (short := wanted > there * (1 + 1e-6)).any():
        warnings.warn(
            f"the importation at t = {seeding.time:g} finds too few free people of the first stage "
            f"in node {model.nodes[seeding.nodes[short][0]]!r}, and takes all that there are.",
            stacklevel=2,
        )
    return np.minimum(wanted, there.clip(0))


def travel_generator(phase: Phase) -> sparse.csr_array:
    """The rate of change, by travel, of anything that free people carry."""
    return (phase.travel.T - sparse.diags_array(phase.travel.sum(axis=1))).tocsr()


def mixing(values: Floats) -> Floats:
    """From values on (state, ...), the part that belongs to people who meet others."""
    return values[FREE] + values[WAITING] if len(values) > WAITING else values[FREE]


def meeting_rate(model: Model, phase: Phase, node_mass: Floats) -> Floats:
    """A person's rate of contacts for each unit of mixing mass, given mass on (state, node)."""
    if model.scaling == "density":
        return phase.contact_rate
    everyone = node_mass.sum(axis=0)
    nobody = np.zeros_like(everyone)
    return np.divide(phase.contact_rate, everyone, out=nobody, where=abs(everyone) > 1e-200)


def fastest_contacts(model: Model, phase: Phase, node_mass: Floats, effect: Floats) -> float:
    """The highest rate of contacts times their effect, should each node's mass double."""
    crowding = np.minimum(2 * node_mass, 1) if model.scaling == "density" else 1
    return float((phase.contact_rate * crowding * effect).max())


class Equations:
    def __init__(self, model: Model, phase: Phase) -> None:
        self.model, self.phase = model, phase
        self.gather = gathering(model)
        self.shape = model.states, model.place_node.size
        self.flow = self._flow()
        # The rate at which load is lost without a contact.
        fading = np.tile(phase.recovery_rate * phase.recovery_decay, (model.states, 1))
        fading[QUARANTINED] += phase.rest_rate * phase.quarantine_decay
        self.fading = fading[:, model.place_node].ravel()

    def _flow(self) -> sparse.csr_array:
        """Travel and tests, which carry mass and load alike."""
        model, phase = self.model, self.phase
        isolate, release = (
            sparse.diags_array((rate * test.parameters[:, 0])[model.place_node])
            for rate, test in ((phase.test_rate, phase.isolate), (phase.retest_rate, phase.release))
        )
        travel = travel_generator(phase)
        blocks = [[travel - isolate, release], [isolate, -release]]
        if model.delay:
            result = sparse.eye_array(self.shape[1]) / model.delay
            blocks = [
                [travel - isolate, release, None],
                [None, -release, result],
                [isolate, None, travel - result],
            ]
        flow = sparse.block_array(blocks, format="csr")
        flow.eliminate_zeros()
        return flow

    @cached_property
    def load_flow(self) -> sparse.csr_array:
        return self.flow - sparse.diags_array(self.fading)

    def by_node(self, values: Floats) -> Floats:
        """From (state, place) to (state, node)."""
        return np.array([self.gather @ row for row in values.reshape(self.shape)])

    def reported(self, values: Floats) -> Floats:
        """Likewise, by the node in which people are reported."""
        return np.array([self._report @ row for row in values.reshape(self.shape)])

    @cached_property
    def _report(self) -> sparse.csr_array:
        return (
            self.gather if self.model.place_home is None else gathering(self.model, reported=True)
        )

    def contact_rates(self, mass: Floats) -> tuple[Floats, Floats]:
        """By node: the rate of loss of load, and of gain per unit of own mass and node load."""
        node_mass = self.by_node(mass)
        rate = meeting_rate(self.model, self.phase, node_mass)
        return rate * self.phase.decay * mixing(node_mass), rate * self.phase.transmission

    @cached_property
    def fastest_rate(self) -> float:
        """About the highest rate at which a load changes, should each node's mass double."""
        mass = self.gather @ self.model.place_mass
        effect = np.maximum(self.phase.decay, self.phase.transmission)
        contacts = fastest_contacts(self.model, self.phase, mass, effect)
        return float(max(contacts, -self.load_flow.diagonal().min()))

    def slopes(self, mass: Floats, load: Floats) -> tuple[Floats, Floats]:
        node, change = self.model.place_node, self.load_flow @ load
        loss, gain = self.contact_rates(mass)
        loss, gain = loss[node], (gain * (self.gather @ mixing(load.reshape(self.shape))))[node]
        for mixer in range(FREE, self.model.states, WAITING):
            part = slice(mixer * node.size, (mixer + 1) * node.size)
            change[part] += gain * mass[part]
            change[part] -= loss * load[part]
        return self.flow @ mass, change

    def load_operator(self, mass: Floats) -> tuple[sparse.csr_array, ...]:
        """At fixed masses, load' = (own + spread @ pool) load. The product may be far larger."""
        loss, gain = self.contact_rates(mass)
        mixes = np.arange(self.model.states) != QUARANTINED
        pool = sparse.hstack([self.gather * float(m) for m in mixes], format="csr")
        pool.eliminate_zeros()
        own = self.load_flow - sparse.diags_array(pool.T @ loss)
        spread = sparse.diags_array(mass.ravel()) @ pool.T @ sparse.diags_array(gain)
        return own.tocsr(), spread.tocsr(), pool
