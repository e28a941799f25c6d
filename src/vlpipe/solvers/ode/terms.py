"""One phase's equations within a node, as a short list of terms that holds for all its places.

Each place has a few components: the masses of its groups of people, and then their total loads.
A term adds a multiple of a component to the slope of another, or of a node's counter. For a contact
the component is first multiplied by a force, which is a weighted sum over the node's places.
"""

from functools import partial
from operator import is_
from typing import NamedTuple

import numpy as np

from vlpipe.common.numbers import Floats, Ints, Mask
from vlpipe.model.arrays import FREE, QUARANTINED, WAITING, Model, Phase
from vlpipe.model.basis import Moments
from vlpipe.model.equations import initial_state
from vlpipe.model.events import Events, Term
from vlpipe.model.layout import Block, Layout

MASS, LOAD = range(2)
# The fields of a Phase that terms do not hold, and the two that are compared by themselves.
_APART = {"start", "end", "travel", "restricted", "contact_rate", "rests_at_contact_rate"}
_APART |= {"rest_rate", "course"}


class Components:
    """The rows of the equations: components, then transitions made, then time in each state."""

    def __init__(self, model: Model) -> None:
        self.model, self.nodes = model, len(model.nodes)
        self.layout = Layout(model, Moments()) if model.disease else None
        if self.layout:
            blocks = self.layout.blocks.values()
            keys = [(int(x), block.state, block.stage) for block in blocks for x in block.columns]
        else:
            tested = any(x.test_rate @ x.isolate.parameters[:, 0] for x in model.phases)
            states = range(model.states if tested or model.triggers else 1)
            keys = [(quantity, state, 0) for quantity in (MASS, LOAD) for state in states]
        self.row = {key: row for row, key in enumerate(sorted(keys))}
        self.quantity, self.state, self.stage = np.array(list(self.row)).T
        self.mixes: Mask = self.state != QUARANTINED
        self.count, self.masses = len(keys), int(np.sum(self.quantity == MASS))
        self.spent = self.count + (len(model.disease.transitions) if model.disease else 0)
        self.rows = self.spent + model.states

    def start(self) -> Floats:
        """The unknowns at time 0, in the model's own order."""
        if self.layout:
            return self.layout.start()
        return np.append(initial_state(self.model), np.zeros(self.model.states * self.nodes))

    def cells(self, places: Ints) -> Ints:
        """Where in that order each row lies, for these places and then for the nodes."""
        if self.layout:
            blocks, people = self.layout.blocks, self.layout.people
            rows = [blocks[state, stage].cells(places, x) for x, state, stage in self.row]
        else:
            states, people = self.model.states, 2 * self.model.states * places.size
            rows = [(x * states + state) * places.size + places for x, state, _ in self.row]
        return np.concatenate([*rows, people + np.arange((self.rows - self.count) * self.nodes)])


class Terms(NamedTuple):
    starts: Ints  # where each row's terms start, and where the last row's end
    source: Ints  # by term: a component, or after those a product
    rates: Floats  # (term, node)
    force: Ints  # by product
    factor: Ints  # by product: the component that its force multiplies, by its rank in `kept`
    kept: Ints
    weights: Floats  # (force, component, node). With `frequency`, over the node's head count

    @property
    def needs(self) -> tuple[int, int, int]:
        """The numbers of forces, kept components and products."""
        return len(self.weights), self.kept.size, self.force.size

    def agree(self, other: "Terms", rows: int) -> bool:
        """In this many first rows."""
        count = self.starts[rows]
        return (
            np.array_equal(self.starts[: rows + 1], other.starts[: rows + 1])
            and np.array_equal(self.source[:count], other.source[:count])
            and np.array_equal(self.rates[:count], other.rates[:count])
        )


class _List:
    def __init__(self, parts: Components) -> None:
        self.parts = parts
        self.weights: list[Floats] = []
        self.rates: dict[tuple[int, int, int], Floats] = {}
        for mass, state in enumerate(parts.state[: parts.masses].tolist()):
            self.add(parts.spent + state, mass, np.ones(parts.nodes))

    def add(self, row: int, source: int, rate: Floats, force: int | None = None) -> None:
        key = row, source, -1 if force is None else force
        self.rates[key] = self.rates[key] + rate if key in self.rates else rate

    def new_force(self, weights: Floats) -> int:
        """Of those who mix, with weights on (component, node)."""
        self.weights.append(weights)
        return len(self.weights) - 1

    def terms(self) -> Terms:
        parts, keys = self.parts, sorted(self.rates)
        rates = np.array([self.rates[key] for key in keys])
        acts = np.flatnonzero(rates.any(axis=1))
        keys = [keys[k] for k in acts.tolist()]
        products = sorted({(source, force) for _, source, force in keys if force >= 0})
        kept, forces = (sorted({product[k] for product in products}) for k in range(2))
        weights = np.empty((len(forces), parts.count, parts.nodes))
        for own, force in zip(weights, forces, strict=True):
            np.multiply(self.weights[force], parts.mixes[:, None], out=own)
        return Terms(
            _ints([row for row, _, _ in keys]).searchsorted(np.arange(parts.rows + 1)),
            _ints([x if f < 0 else parts.count + products.index((x, f)) for _, x, f in keys]),
            rates[acts],
            _ints([forces.index(force) for _, force in products]),
            _ints([kept.index(source) for source, _ in products]),
            _ints(kept),
            weights,
        )


_ints = partial(np.array, dtype=np.int64)


def terms_of(parts: Components, phase: Phase) -> tuple[Terms, Floats]:
    """For a contact rate of 1. With about the most that one contact changes, by node."""
    found = _List(parts)
    if parts.layout:
        effect = _Staged(parts.layout, phase, found).effect
    else:
        _without_stages(phase, found)
        effect = np.maximum(phase.decay, phase.transmission)
    return found.terms(), effect


def same_terms(parts: Components, one: Phase, other: Phase) -> bool:
    """Whether they plainly are, since the phases share all that the terms are made from."""
    rests = not parts.mixes[parts.masses :].all()
    if rests and not np.array_equal(one.rest_rate, other.rest_rate):
        return False
    return all(map(is_, _sources(one), _sources(other)))


def _sources(phase: Phase) -> list[object]:
    own = [value for name, value in vars(phase).items() if name not in _APART]
    return (
        own + [x for values in vars(phase.course).values() for x in values] if phase.course else own
    )


def _without_stages(phase: Phase, found: _List) -> None:
    parts, delay = found.parts, found.parts.model.delay
    states = parts.masses  # so a state's mass has its number, and its load lies this much later
    flows = [
        (FREE, WAITING if delay else QUARANTINED, phase.test_rate * phase.isolate.parameters[:, 0]),
        (QUARANTINED, FREE, phase.retest_rate * phase.release.parameters[:, 0]),
        *([(WAITING, QUARANTINED, np.full(parts.nodes, 1 / delay))] if delay else []),
    ]
    for source, target, rate in flows if states > 1 else ():
        for first in 0, states:
            found.add(first + source, first + source, -rate)
            found.add(first + target, first + source, rate)
    people, loads = (found.new_force(parts.quantity[:, None] == x) for x in (MASS, LOAD))
    for state in range(states):
        load = states + state
        found.add(load, load, -phase.recovery_rate * phase.recovery_decay)
        if state == QUARANTINED:
            found.add(load, load, -phase.rest_rate * phase.quarantine_decay)
        else:
            found.add(load, load, -phase.decay, people)
            found.add(load, state, phase.transmission, loads)


class _Staged(Events):
    def __init__(self, layout: Layout, phase: Phase, found: _List) -> None:
        super().__init__(layout, phase)
        self.found, self.parts = found, found.parts
        for block in layout.blocks.values():
            self._events_of(block)

    def _row(self, block: Block | int, column: int) -> int:
        if isinstance(block, Block):
            return self.parts.row[column, block.state, block.stage]
        return self.parts.count + block

    def _enter(self, term: Term) -> None:
        for own, theirs, rate in zip(term.own, term.theirs, term.rates.T, strict=True):
            row, source = self._row(term.target, theirs), self._row(term.source, own)
            self.found.add(row, source, rate, term.force)

    def _force(self, weights: Floats) -> int:
        return self.found.new_force(weights[:, self.parts.stage, self.parts.quantity].T)
