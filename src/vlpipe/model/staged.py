"""The equations of one phase with stages, in any basis of loads.

Every event but a contact is linear. A contact is linear once its node's partners are summed into
a force, so the slope is  linear @ y + effects @ (y[cells] * forces[force_of]).
"""

from functools import cached_property

import numpy as np
from scipy import sparse

from vlpipe.common.numbers import Floats, Ints
from vlpipe.model.arrays import QUARANTINED, Phase
from vlpipe.model.equations import fastest_contacts, meeting_rate, travel_generator
from vlpipe.model.events import Events, Term
from vlpipe.model.layout import Block, Layout

DEEPEST_TROUGH = 1e-80  # the prevalence down to which integrators keep their relative error


class _Entries:
    """A sparse matrix, as it is gathered."""

    def __init__(self) -> None:
        self.parts: list[tuple[Ints, Ints, Floats]] = []

    def add(self, rows: Ints, columns: Ints, values: Floats) -> None:
        rows, columns, values = np.broadcast_arrays(rows, columns, values)
        kept = values != 0
        self.parts.append((rows[kept], columns[kept], values[kept]))

    def matrix(self, *shape: int) -> sparse.csr_array:
        self.add(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0))
        rows, columns, values = map(np.concatenate, zip(*self.parts, strict=True))
        self.parts.clear()
        index = np.int32 if max(shape) < 2**31 else np.int64
        return sparse.csr_array((values, (rows.astype(index), columns.astype(index))), shape=shape)


class StagedEquations(Events):
    def __init__(self, layout: Layout, phase: Phase) -> None:
        super().__init__(layout, phase)
        self._place, self._node = np.arange(layout.places)[:, None], self.model.place_node
        self._linear, self._effects, self._pool = _Entries(), _Entries(), _Entries()
        self._forces = 1  # the first counts each node's people
        self._cells, self._force_of = [np.zeros(0, np.int64)], [np.zeros(0, np.int64)]
        self._products: dict[tuple[int, int], int] = {}  # where a block times a force starts
        travel = travel_generator(phase).tocoo()
        for block in layout.blocks.values():
            self._count(block)
            self._events_of(block)
            if block.state != QUARANTINED:
                own = np.arange(block.columns.size)
                to, off = (block.cells(x[:, None].astype(np.int64), own) for x in travel.coords)
                self._linear.add(to, off, travel.data[:, None])
        self.cells, self.force_of = np.concatenate(self._cells), np.concatenate(self._force_of)
        self.linear = self._linear.matrix(layout.size, layout.size)
        self.effects = self._effects.matrix(layout.size, self.cells.size)
        self.pool = self._pool.matrix(self._forces * layout.nodes, layout.size)

    def slope(self, time: float, state: Floats) -> Floats:
        forces, _ = self.forces(state)
        return self.linear @ state + self.effects @ (state[self.cells] * forces[self.force_of])

    def forces(self, state: Floats) -> tuple[Floats, Floats]:
        """With each node's rate of contacts for a unit of mixing mass."""
        # A negative error in a deep trough would grow into an outbreak of negative people.
        pooled = np.maximum(self.pool @ state, 0).reshape(-1, self.layout.nodes)
        rate = meeting_rate(self.model, self.phase, pooled[:1])
        return (pooled * rate).ravel(), rate

    def linearised(self, state: Floats) -> tuple[sparse.csr_array, ...]:
        """The Jacobian, as own + spread @ pool, with each node's head count held still."""
        forces, rate = self.forces(state)
        rows = np.arange(self.cells.size)
        own = sparse.csr_array((forces[self.force_of], (rows, self.cells)), (rows.size, state.size))
        met = state[self.cells] * rate[self.force_of % rate.size]
        spread = sparse.csr_array((met, (rows, self.force_of)), (rows.size, forces.size))
        return self.linear + self.effects @ own, self.effects @ spread, self.pool

    @cached_property
    def fastest_rate(self) -> float:
        """About the highest rate at which anything changes, should each node's mass double."""
        mass = self.layout.gather @ self.model.place_mass
        contacts = fastest_contacts(self.model, self.phase, mass, self.effect)
        return max(contacts, float(abs(self.linear.diagonal()).max()))

    def _count(self, block: Block) -> None:
        cells, mass = self._all(block), self.basis.mass[block.columns]
        spent = self.layout.spent + block.state * self.layout.nodes + self._node[:, None]
        self._linear.add(spent, cells, mass)
        self._pool.add(self._node[:, None], cells, mass)

    def _force(self, weights: Floats) -> int:
        rows = self._forces * self.layout.nodes + self._node[:, None]
        for block in self.layout.blocks.values():
            if (
                block.state != QUARANTINED
                and (own := weights[:, block.stage][:, block.columns]).any()
            ):
                self._pool.add(rows, self._all(block), own[self._node])
        self._forces += 1
        return self._forces - 1

    def _enter(self, term: Term) -> None:
        source, own, target, theirs, rates, force = term
        if isinstance(target, Block):
            rows = target.cells(self._place, theirs)
        else:
            rows = self.layout.people + target * len(rates) + self.model.reported_node[:, None]
        if force is None:
            return self._linear.add(rows, source.cells(self._place, own), rates[self._node])
        if (key := (source.start, force)) not in self._products:
            self._products[key] = sum(map(len, self._cells))
            self._cells.append(self._all(source).ravel())
            self._force_of.append(np.repeat(force * len(rates) + self._node, source.columns.size))
        products = source._replace(start=self._products[key]).cells(self._place, own)
        self._effects.add(rows, products, rates[self._node])

    def _all(self, block: Block) -> Ints:
        return block.cells(self._place, np.arange(block.columns.size))
