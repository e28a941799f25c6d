"""What the ODE costs."""

import numpy as np

from vlpipe.model.arrays import Model
from vlpipe.solvers.core.costs import Cost, Needs, Size

STIFF = 3000  # events per person in a phase, beyond which implicit steps cost less
MOST_COUPLINGS = 2e6  # an implicit step couples every two places of a node
_KERNEL = 150e6  # bytes, to load the kernel or to compile it


class _WithKernel(Needs):
    """No key sets the kernel's memory, so a job asks for it but no refusal rests on it."""

    @property
    def cost(self) -> Cost:
        memory, seconds = super().cost
        return Cost(memory + _KERNEL, seconds)


def most_explicit_events(model: Model) -> float:
    """The events per person in a phase beyond which its steps are implicit."""
    couplings = np.sum((np.bincount(model.place_node) * (model.states - 1)) ** 2)
    return float(STIFF) if couplings < MOST_COUPLINGS else np.inf


def needs_of(size: Size) -> Needs:
    # Each stage has a mass and perhaps a load, where the paper's model has one of each.
    width = (len(size.disease.stages) + size.disease.loaded.sum()) / 1.5 if size.disease else 1
    implicit = size.states**2 / size.nodes / 4 < MOST_COUPLINGS
    slopes = 12 * (min(size.events, 1000) if implicit else size.events)
    each = 1e-4 + (2e-8 if implicit else 5e-9) * width * (size.states + size.trips)
    # Each node keeps a series of its sums and forces.
    series = size.base.plus({"network.nodes": (7000 + 1000 * width) * size.nodes}, {})
    parts = series.plus(
        {size.network_key: 600 * width * size.states},
        {size.events_key: (slopes + 1000) * each, "interventions": 60 * size.restarts * each},
    )
    return _WithKernel(*parts)
