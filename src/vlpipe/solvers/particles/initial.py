"""The particles at time 0."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from vlpipe.common.numbers import Floats, Ints
from vlpipe.model.arrays import Model
from vlpipe.model.laws import Law
from vlpipe.solvers.particles.pools import END, HELD, Pools, allocate
from vlpipe.solvers.particles.sharing import share

_CHUNK = 1 << 20  # loads sampled at a time, so that a second copy of them all is never held


class Seed(NamedTuple):
    fraction: float
    law: Law
    stage: int


class Crowd(NamedTuple):
    """The particles before any is seeded."""

    sizes: Ints  # by pool
    most_commuters: Ints  # by node: all who can ever be there
    anyone_moves: bool
    commuters: Iterator[tuple[int, NDArray[np.int32]]]  # each node's, by their places


def crowd_of(model: Model, generator: np.random.Generator) -> Crowd:
    nodes, count = len(model.nodes), model.sampling.count
    in_place = share(model.place_mass * count, count, generator)
    end_node, in_end = model.place_node[nodes:], in_place[nodes:]
    on_route = np.repeat(in_end.reshape(-1, 2).sum(axis=1), 2)
    present, most = (np.bincount(end_node, n, nodes).astype(np.int64) for n in (in_end, on_route))
    ends = nodes + np.argsort(end_node, kind="stable").astype(np.int32)
    by_node = np.split(ends, np.cumsum(np.bincount(end_node, minlength=nodes))[:-1])
    return Crowd(
        np.concatenate([present, in_place[:nodes]]),
        most,
        any(phase.travel.indptr[nodes] for phase in model.phases) or bool(model.triggers),
        (
            (i, np.repeat(by_node[i], in_place[by_node[i]]))
            for i in np.flatnonzero(present).tolist()
        ),
    )


def seeded(seeds: list[Seed], sizes: Ints, generator: np.random.Generator) -> tuple[Ints, Ints]:
    """In each of a node's two pools: how many each seed takes, and how many are left."""
    fractions = [seed.fraction for seed in seeds]
    shares = np.array([*fractions, max(1 - sum(fractions), 0)])
    left = share(shares * sizes.sum(), sizes.sum(), generator)
    first = share(left * (sizes[0] / left.sum()), sizes[0], generator) if sizes[0] else 0 * left
    return first, left - first


def draw_loads(loads: Floats, law: Law, generator: np.random.Generator) -> None:
    for first in range(0, loads.size, _CHUNK):
        chunk = loads[first : first + _CHUNK]
        chunk[:] = law.sample(generator, chunk.size)


def populate(model: Model, generator: np.random.Generator) -> Pools:
    """Share the particles among the places, and draw the seeded ones' loads."""
    crowd = crowd_of(model, generator)
    pools = allocate(crowd.sizes, crowd.most_commuters, crowd.anyone_moves)
    for node, places in crowd.commuters:
        pools.places[_slots(pools, node)] = places
    for node, seeds in seeds_by_node(model).items():
        # The first slots get the seeded loads, so they must be a fair sample of the places.
        generator.shuffle(pools.places[_slots(pools, node)])
        own = [node, pools.nodes + node]
        for pool, here in zip(own, seeded(seeds, crowd.sizes[own], generator), strict=True):
            parts = np.split(pools.loads[_slots(pools, pool)], np.cumsum(here))
            for seed, loads in zip(seeds, parts, strict=False):
                draw_loads(loads, seed.law, generator)
    return pools


def _slots(pools: Pools, pool: int) -> slice:
    return slice(pools.edges[pool, HELD], pools.edges[pool, END])


def seeds_by_node(model: Model) -> dict[int, list[Seed]]:
    seeds: dict[int, list[Seed]] = {}
    for seeding in model.seedings:
        for node, fraction in zip(seeding.nodes.tolist(), seeding.fraction.tolist(), strict=True):
            seeds.setdefault(node, []).append(Seed(fraction, seeding.law, seeding.stage))
    return seeds
