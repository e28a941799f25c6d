"""What befalls people within a node in one phase with stages, in any basis of loads."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from vlpipe.common.numbers import Floats, Ints, Mask, alike
from vlpipe.model.arrays import FREE, QUARANTINED, WAITING, Phase
from vlpipe.model.basis import Map, Moments
from vlpipe.model.disease import AT_CONTACT, AT_RATE, AT_STEP
from vlpipe.model.laws import Law
from vlpipe.model.layout import Block, Layout


class Outcome(NamedTuple):
    """One way in which a contact can end for people in one stage."""

    transition: int | None
    partners: Floats  # its probability, on (node, the partner's stage, the partner's column)


class Term(NamedTuple):
    """In every place, some columns of the target gain in proportion to some of the source."""

    source: Block
    own: Ints  # (entry,): ranks among the source's columns
    target: Block | int  # or the transition whose count gains
    theirs: Ints
    rates: Floats  # (node, entry)
    force: int | None  # the force that multiplies the rates, for a contact


class Events(ABC):
    """Finds the terms of the equations. A subclass keeps them in the form that it needs."""

    def __init__(self, layout: Layout, phase: Phase) -> None:
        assert phase.course
        self.layout, self.phase, self.course = layout, phase, phase.course
        self.model, self.basis, self.disease = layout.model, layout.basis, layout.disease
        self._same = self.basis.same
        self.chances = [self.basis.chances(curves) for curves in self.course.chance]
        self._meetings: dict[int, list[tuple[Outcome, int, int | None]]] = {}

    @abstractmethod
    def _enter(self, term: Term) -> None: ...

    @abstractmethod
    def _force(self, weights: Floats) -> int:
        """Number a new force: the sum of those who mix, weighed on (node, stage, column)."""

    @property
    def effect(self) -> Floats:
        """By node, about the most that one contact changes."""
        effect = self.phase.decay + self.phase.transmission * np.max(self.course.susceptibility, 0)
        for way in np.flatnonzero(self.disease.occasion == AT_CONTACT):
            effect = effect + self.chances[way].max(axis=1)
        return effect

    def outcomes(self, stage: int) -> list[Outcome]:
        """The transitions that a contact may bring, in their order, and then none."""
        left = np.ones((self.layout.nodes, len(self.disease.stages), self.basis.mass.size))
        found = []
        for way in self.disease.tried(stage, AT_CONTACT):
            taken = left * self.chances[way][:, None] * self.disease.meets[way][:, None]
            found.append(Outcome(way, taken))
            left = left - taken
        return [*found, Outcome(None, left)]

    def arrivals(self, block: Block, way: int | None) -> Iterator[tuple[Block, Floats]]:
        """Where people go by a transition, or by none, with each node's share."""
        if way is None:
            yield block, np.ones(self.layout.nodes)
            return
        target, isolates = self.disease.target[way], self.course.isolates[way]
        yield self.layout.blocks[block.state, target], 1 - isolates
        if isolates.any():
            yield self.layout.blocks[QUARANTINED, target], isolates

    def _events_of(self, block: Block) -> None:
        self._own_events(block)
        self._tests(block)
        if block.state != QUARANTINED:
            self._contacts(block)

    def _own_events(self, block: Block) -> None:
        phase, course, stage = self.phase, self.course, block.stage
        if self.disease.loaded[stage]:
            self._scale(block, phase.recovery_rate, 1 - phase.recovery_decay, phase.recovery_noise)
            if block.state == QUARANTINED:
                self._scale(
                    block, phase.rest_rate, 1 - phase.quarantine_decay, phase.quarantine_noise
                )
        for way in self.disease.tried(stage, AT_RATE):
            self._leave(block, course.rate[way][:, None] * self.chances[way])
            self._arrive(block, way, course.rate[way], self._same, self.chances[way])

        rate = course.step_rate[stage]
        self._leave(block, rate[:, None])
        for here, stepped in self._scalings(rate, course.factor[stage], course.noise[stage]):
            left = np.ones((rate.size, self.basis.mass.size))
            for way in self.disease.tried(stage, AT_STEP):
                self._arrive(block, way, rate * here, stepped, left * self.chances[way])
                left = left * (1 - self.chances[way])
            self._arrive(block, None, rate * here, stepped, left)

    def _tests(self, block: Block) -> None:
        phase, delay = self.phase, self.model.delay
        if self.layout.states == 1:
            return
        if block.state == FREE:
            state, rate = (
                WAITING if delay else QUARANTINED,
                phase.test_rate[:, None] * self._isolate,
            )
        elif block.state == QUARANTINED:
            state, rate = FREE, phase.retest_rate[:, None] * self._release
        else:
            state, rate = QUARANTINED, np.full((self.layout.nodes, 1), 1 / delay)
        self._leave(block, rate)
        self._flow(block, self.layout.blocks[state, block.stage], self._same, rate)

    @cached_property
    def _isolate(self) -> Floats:
        return self.basis.chances(self.phase.isolate)

    @cached_property
    def _release(self) -> Floats:
        return self.basis.chances(self.phase.release)

    def _contacts(self, block: Block) -> None:
        phase, nodes = self.phase, np.ones(self.layout.nodes)
        gained = phase.transmission * self.course.susceptibility[block.stage]
        if block.stage not in self._meetings:
            self._meetings[block.stage] = list(self._forces_on(block.stage, bool(gained.any())))
        for (way, _), force, load_force in self._meetings[block.stage]:
            self._leave(block, nodes[:, None], force)
            for here, kept in self._scalings(nodes, 1 - phase.decay, phase.noise):
                self._arrive(
                    block, way, here.astype(float), kept, None, force, self.adds_loads(block)
                )
            if load_force is not None:
                # Each unit of one's own mass gains a share of the partners' load.
                gain = np.outer(self.basis.mass, self.basis.loads)
                self._arrive(block, way, gained, gain, None, load_force)

    def adds_loads(self, block: Block) -> bool:
        """Whether contacts give these people sums of two loads, which a subclass must place."""
        gains = (self.phase.transmission * self.course.susceptibility[block.stage]).any()
        return bool(gains) and not isinstance(self.basis, Moments)

    def _forces_on(self, stage: int, gains: bool) -> Iterator[tuple[Outcome, int, int | None]]:
        changes = self.phase.decay.any() or self.phase.noise.any()
        for outcome in self.outcomes(stage):
            if outcome.transition is not None or gains or (changes and self.disease.loaded[stage]):
                passed = gains and isinstance(self.basis, Moments)
                force = self._force(outcome.partners * self.basis.mass)
                yield (
                    outcome,
                    force,
                    self._force(outcome.partners * self.basis.loads) if passed else None,
                )

    def _scalings(self, rate: Floats, factor: Floats, noise: Floats) -> Iterator[tuple[Mask, Map]]:
        for here, (mean, width) in alike(factor, noise):
            if rate[here].any():
                plain = mean == 1 and not width
                yield here, self._same if plain else self.basis.scaling(mean, width)

    def _scale(self, block: Block, rate: Floats, factor: Floats, noise: Floats) -> None:
        for here, scaled in self._scalings(rate, factor, noise):
            self._flow(block, block, scaled - self._same, (rate * here)[:, None])

    def _leave(self, block: Block, rate: Floats, force: int | None = None) -> None:
        self._flow(block, block, self._same, -rate, force)

    def _arrive(
        self,
        block: Block,
        way: int | None,
        rate: Floats,
        change: Map,
        chance: Floats | None,
        force: int | None = None,
        only_set: bool = False,
    ) -> None:
        """Loads change by a map, and then a transition succeeds with a chance by (node, column)."""
        basis, passed = self.basis, rate[:, None] * (1 if chance is None else chance)
        if way is None:
            return None if only_set else self._flow(block, block, change, passed, force)
        # The mass that passes, for each unit in each column before the change.
        mass = np.broadcast_to(passed, (rate.size, basis.mass.size)) * basis.mass @ change.T
        own = np.arange(block.columns.size)
        self._offer(Term(block, own, way, 0 * own, mass[:, block.columns], force))
        for target, share in self.arrivals(block, way):
            for here, (load,) in alike(self.course.load[way]):
                part = (share * here)[:, None]
                if load < 0 and not only_set:
                    self._flow(block, target, change, passed * part, force)
                elif load >= 0:
                    columns = basis.distribution(Law("point", (load,)))[target.columns]
                    for k in np.flatnonzero(columns).tolist():
                        weights = (mass * part * columns[k])[:, block.columns]
                        self._offer(Term(block, own, target, 0 * own + k, weights, force))

    def _flow(
        self, source: Block, target: Block, change: Map, rate: Floats, force: int | None = None
    ) -> None:
        """The target gains the source's changed columns, at a rate by node or (node, column)."""
        if not rate.any():
            return
        if isinstance(change, np.ndarray):
            part = change[source.columns[:, None], target.columns]
            own, theirs = part.nonzero()
            shares = part[own, theirs]
        else:
            entries = sparse.coo_array(change.tocsr()[source.columns][:, target.columns])
            (own, theirs), shares = (x.astype(np.int64) for x in entries.coords), entries.data
        rates = rate if rate.shape[1] == 1 else rate[:, target.columns[theirs]]
        self._offer(Term(source, own, target, theirs, rates * shares, force))

    def _offer(self, term: Term) -> None:
        if term.rates.any():
            self._enter(term)
