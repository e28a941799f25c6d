"""A few cases among everyone else: the state with no infection, and the equations around it."""

from copy import copy
from dataclasses import replace
from typing import Self

import numpy as np
from scipy import sparse

from vlpipe.analysis.equilibrium import carried, reachable, settle
from vlpipe.analysis.generations import Generations
from vlpipe.analysis.growth import Operator
from vlpipe.common.numbers import Floats, Mask
from vlpipe.model.arrays import FREE, QUARANTINED, Model, Phase
from vlpipe.model.basis import Basis, Moments
from vlpipe.model.layout import Layout
from vlpipe.model.staged import StagedEquations
from vlpipe.solvers.kinetic.basis import GridBasis
from vlpipe.solvers.kinetic.grid import grid_for

_ROOM = 1e4  # above the top of the solver's first grid, which would follow the loads up


class Uninfected:
    """Everyone's mass, on the cells of the moments' layout, were there no infection."""

    def __init__(self, model: Model, naive: bool = False) -> None:
        """With `naive`, everyone stays in the first stage."""
        assert model.disease
        self.model, self.disease = model, model.disease
        stages = np.arange(self.disease.infected.size) == 0 if naive else ~self.disease.carrying
        seeds = tuple(
            seeding
            for seeding in model.seedings
            if stages[seeding.stage]
            and not (seeding.law.mean and self.disease.infected[seeding.stage])
        )
        self.layout = Layout(replace(model, seedings=seeds), Moments())
        self.cells = self.layout.cells_of(stages, Moments.mass)
        self.mass = self.layout.start() * self.cells

    def settle(self, phases: list[Phase]) -> None:
        """Go through the phases, of which the last has no end."""
        mass = self.mass[self.cells]
        for phase in phases[:-1] * bool(mass.any()):
            mass = carried(self._flow(phase), mass, phase.end - phase.start)
        if mass.any():
            live = reachable(flow := self._flow(phases[-1]), mass > 0)
            mass[live] = settle(flow[live][:, live], mass[live])[0]
        self.mass[self.cells] = mass

    def by_stage(self) -> Floats:
        """On (stage, node)."""
        return self.layout.weighed(self.mass, Moments.mass).sum(axis=0)

    def moved(self, shares: Floats) -> Self:
        """A copy after moves by `shares`, on (node, new label, new stage, label, stage)."""
        other, layout = copy(self), self.layout
        other.mass = np.zeros_like(self.mass)
        for (state, stage), block in layout.blocks.items():
            own = shares[..., QUARANTINED if state == QUARANTINED else FREE, stage]
            for label, target in np.argwhere(own.any(axis=0)).tolist():
                share = own[self.model.place_node, label, target]
                arrived = share * layout.part(self.mass, block)[:, 0]
                layout.part(other.mass, layout.blocks[label, target])[:, 0] += arrived
        return other

    def only_in(self, nodes: Mask) -> Self:
        """A copy with nobody in the other nodes."""
        other = copy(self)
        other.mass = self.mass.copy()
        for block in self.layout.blocks.values():
            self.layout.part(other.mass, block)[~nodes[self.model.place_node]] = 0
        return other

    def by_node(self) -> Floats:
        """On (state, node)."""
        return self.layout.weighed(self.mass, Moments.mass).sum(axis=1)

    def cases(self, phase: Phase, curved: bool) -> Generations:
        """Of those who are infected by meeting someone."""
        basis: Basis = Moments()
        if curved:
            basis = GridBasis(grid_for(self.model, self.model.grid_step, 1).extended(_ROOM))
        layout = Layout(self.model, basis)
        equations = StagedEquations(layout, replace(phase, transmission=0 * phase.transmission))
        cases = self.disease.carrying & self.disease.occupied
        return self._around(equations, layout.cells_of(cases, basis.mass))

    def loads(self, phase: Phase) -> Generations:
        """Of a small load that is passed on at contacts."""
        equations = StagedEquations(self.layout, phase)
        return self._around(equations, self.layout.cells_of(self.disease.loaded, Moments.loads))

    def _around(self, equations: StagedEquations, cells: Mask) -> Generations:
        layout, state = equations.layout, np.zeros(equations.layout.size)
        for key, block in layout.blocks.items():
            mass = self.layout.part(self.mass, self.layout.blocks[key])[:, :1]
            layout.part(state, block)[:] = mass * (block.columns == layout.basis.zero)
        return Generations(Operator(*equations.linearised(state)).on(cells))

    def _flow(self, phase: Phase) -> sparse.csr_array:
        """Without the infections that need no contact."""
        flow = StagedEquations(self.layout, phase).linear[self.cells][:, self.cells]
        flow = flow - sparse.diags_array(flow.diagonal())
        flow = (flow - sparse.diags_array(flow.sum(axis=0))).tocsr()
        flow.eliminate_zeros()
        return flow
