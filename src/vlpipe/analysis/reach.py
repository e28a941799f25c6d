"""Which nodes travel joins, and which of them the seeds can reach."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from vlpipe.analysis.equilibrium import reachable
from vlpipe.common.numbers import Ints, Mask
from vlpipe.model.arrays import Model, Phase
from vlpipe.model.equations import gathering

MOST_TIED = 30  # components that grow equally fast, among which drivers are still named


def components(model: Model, phase: Phase, used: Mask, inhabited: Mask) -> Ints:
    """Each node's strongly connected component, by the trips from places that are used.

    Nodes that empty share none with those that stay inhabited.
    """
    origin, target = phase.travel.nonzero()
    start, end = model.place_node[origin], model.place_node[target]
    kept = used[origin] & (inhabited[start] == inhabited[end])
    shape = (len(model.nodes),) * 2
    links = sparse.csr_array((np.ones(kept.sum()), (start[kept], end[kept])), shape=shape)
    return connected_components(links, connection="strong")[1]


def ever_infected(model: Model, phases: list[Phase]) -> Mask:
    """By node. With no seed at all, every node counts, since the question is then 'what if'."""
    infected, gather = np.zeros(len(model.nodes), bool), gathering(model)
    for seeding in model.seedings:
        if seeding.law.mean or (model.disease and model.disease.carrying[seeding.stage]):
            infected[seeding.nodes] |= seeding.fraction > 0
    infected &= gather @ model.place_mass > 0
    for phase in phases:
        if infected.any() and not infected.all():
            infected = reachable(gather @ phase.travel.T @ gather.T, infected)
    return infected if infected.any() else ~infected
