"""The ODE by compiled Taylor series. It hands a phase that does not suit them to SciPy."""

from collections.abc import Iterator
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from vlpipe.common.numbers import Floats, Ints, sums
from vlpipe.errors import LoadOverflowError
from vlpipe.model.arrays import Model, Phase, Seeding
from vlpipe.model.equations import brought_in, fastest_contacts
from vlpipe.solvers.core.driver import Census, census_of
from vlpipe.solvers.ode import control
from vlpipe.solvers.ode.needs import most_explicit_events
from vlpipe.solvers.ode.network import Network, Order
from vlpipe.solvers.ode.series import LINEAR_ORDERS, ORDERS, Room, System
from vlpipe.solvers.ode.terms import Components, Terms, same_terms, terms_of
from vlpipe.solvers.ode.tolerances import NEGLIGIBLE, NEGLIGIBLE_TIME

if TYPE_CHECKING:
    from vlpipe.solvers.ode.stepping import Stepping

_STIFFER = 10  # series cost far less than SciPy's explicit steps, and so take stiffer rates
_CAUTION = 0.8  # of the step that suited one change of travel, since the next may be larger


class Explicit:
    seen: Floats  # (row, node): the state at the last stop, summed as it is reported

    def __init__(self, model: Model) -> None:
        self.model, self.parts, self.order = model, Components(model), Order(model)
        parts, order, self.phase = self.parts, self.order, model.phases[0]
        self._node_mass = sums(model.place_node, model.place_mass)
        self._cells = parts.cells(order.place)
        self.march = control.March(
            np.empty(self._cells.size),
            np.empty(self._cells.size),
            np.empty((2, self._cells.size)),
            self._kinds(),
            np.array([1, 1, 1, NEGLIGIBLE_TIME / NEGLIGIBLE]),
            np.zeros(1, control.CLOCK),
        )
        self.clock = self.march.clock[0]
        self.clock["most_events"] = _STIFFER * most_explicit_events(model)
        self.clock["may_freeze"] = not model.disease
        # The first step after the last change of travel, as at the start, and after any other one.
        self._openings, self._rerouted = dict[bool, float](), True
        by_frequency = model.scaling == "frequency"
        network = Network(
            order.first,
            order.partner,
            order.home,
            parts.mixes,
            parts.masses,
            parts.spent,
            by_frequency,
        )
        self._unit_terms = terms_of(parts, self.phase)
        self.system = System(network, order.travel(self.phase), self._terms(self.phase))
        self.room = self._room(self.system.terms)
        self._keep(parts.start())

    def advance(self, phase: Phase, start: float, stops: list[float]) -> Iterator[float]:
        if phase is not self.phase:
            self._take_up(phase)
        clock, done = self.clock, 0
        clock["time"], clock["stop"], clock["fastest"] = 0, 0, self._contacts
        times, seen = np.array(stops, float) - start, np.empty((len(stops), *self.seen.shape))
        while done < len(stops):
            status = control.march_on(self.system, self.room, self.march, times, seen)
            if status == control.OVERFLOWED:
                raise self._overflow(start + clock["time"])
            for k in range(done, done := int(clock["stop"])):
                self.seen = seen[k]
                yield stops[k]
            if status == control.UNSUITED:
                yield from self._by_scipy(phase, start + clock["time"], stops[done:])
                return

    def census(self, binned: bool) -> Census:
        parts, disease = self.parts, self.model.disease
        parted = np.zeros(
            (2, self.model.states, len(disease.stages) if disease else 1, parts.nodes)
        )
        # Values below the integrator's floor can come out with either sign.
        parted[parts.quantity, parts.state, parts.stage] = np.maximum(self.seen[: parts.count], 0)
        spent = self.seen[parts.spent :].copy()
        if disease:
            return census_of(list(parted), self.seen[parts.count : parts.spent].copy(), spent)
        return Census(parted[0, :, 0], parted[1, :, 0], spent)

    def bring_in(self, seeding: Seeding) -> None:
        vector = self._vector()
        if self.parts.layout:
            vector = self.parts.layout.brought_in(vector, seeding)
        else:
            size = self.model.states * self.order.place.size
            mass, load = vector[:size], vector[size : 2 * size]
            load[:] = brought_in(self.model, seeding, mass, load)
        self._keep(vector)

    def _take_up(self, phase: Phase) -> None:
        (network, travel, before), terms, clock = self.system, self._terms(phase), self.clock
        if phase.travel is not self.phase.travel:
            travel = self.order.travel(phase)
        reroutes = travel is not self.system.travel
        self._openings[self._rerouted] = clock["opening"] * (_CAUTION if self._rerouted else 1)
        clock["step"], clock["opening"] = self._openings.get(reroutes) or clock["step"], 0
        self._rerouted = reroutes
        if clock["frozen"] and (reroutes or not terms.agree(before, network.masses)):
            clock["frozen"] = clock["step"] = 0
        if terms.needs != before.needs:
            self.room = self._room(terms)
        self.phase, self.system = phase, System(network, travel, terms)

    def _terms(self, phase: Phase) -> Terms:
        if not same_terms(self.parts, phase, self.phase):
            self._unit_terms = terms_of(self.parts, phase)
        terms, effect = self._unit_terms
        self._contacts = fastest_contacts(self.model, phase, self._node_mass, effect)
        return terms._replace(weights=terms.weights * phase.contact_rate)

    def _room(self, terms: Terms) -> Room:
        parts, (forces, kept, products) = self.parts, terms.needs
        orders = ORDERS if self.model.disease else LINEAR_ORDERS
        return Room(
            sums=np.empty((parts.nodes, parts.count)),
            seen=np.empty((orders, parts.rows, parts.nodes)),
            unit=np.empty(orders),
            heads=np.empty((parts.nodes, orders)),
            lead=np.empty(parts.nodes, np.int64),
            forces=np.empty((parts.nodes, forces, orders)),
            history=np.empty((kept, ORDERS * self.order.place.size)),
            products=np.empty((products + 1, np.diff(self.order.first).max())),
        )

    def _kinds(self) -> Ints:
        parts, kind = self.parts, np.full(self.parts.rows, control.OF_ALL)
        if self.model.disease:
            kind[: parts.count][self.model.disease.carrying[parts.stage]] = control.OF_CASES
        kind[parts.masses : parts.count], kind[parts.spent :] = control.OF_LOADS, control.OF_TIME
        return kind

    def _overflow(self, time: float) -> LoadOverflowError:
        places = self.order.place
        worst = self.march.state[: self.parts.count * places.size].argmax() % places.size
        return LoadOverflowError(time, self.model.nodes[self.model.place_node[places[worst]]])

    def _vector(self) -> Floats:
        """The state in the model's own order."""
        vector = np.zeros(self._cells[-1] + 1)
        vector[self._cells] = self.march.state
        return vector

    def _keep(self, vector: Floats) -> None:
        self.march.state[:] = vector[self._cells].clip(0)
        seen = np.empty((1, self.parts.rows, self.parts.nodes))
        self.clock["time"] = self.clock["stop"] = self.clock["step"] = 0
        control.march_on(self.system, self.room, self.march, np.zeros(1), seen)
        self.seen = seen[0]

    @cached_property
    def _scipy(self) -> "Stepping":
        # On use, since SciPy's integrators take long to import.
        from vlpipe.solvers.ode.plain import Integrator
        from vlpipe.solvers.ode.staged import StagedIntegrator

        return StagedIntegrator(self.model) if self.model.disease else Integrator(self.model)

    def _by_scipy(self, phase: Phase, start: float, stops: list[float]) -> Iterator[float]:
        from vlpipe.solvers.core.blas import one_thread

        with one_thread():
            for k, vector in enumerate(self._scipy.states(self._vector(), phase, start, stops)):
                self._keep(vector)
                yield stops[k]
