"""One replicate's particles: placed at time 0, run by a scheme, and counted."""

from concurrent.futures import Executor

import numpy as np
from numpy.typing import NDArray

from vlpipe.common.numbers import Floats, Ints
from vlpipe.model.arrays import Model, Phase, Seeding
from vlpipe.model.equations import gathering
from vlpipe.solvers.core.driver import Census, census_of
from vlpipe.solvers.core.jit import entry_point
from vlpipe.solvers.particles.binning import bin_tables, sort_into_bins
from vlpipe.solvers.particles.counting import LANES, add_up
from vlpipe.solvers.particles.draws import Words
from vlpipe.solvers.particles.importing import imported
from vlpipe.solvers.particles.initial import crowd_of, draw_loads, seeded, seeds_by_node
from vlpipe.solvers.particles.residents import count_at_home
from vlpipe.solvers.particles.rules import make_rules
from vlpipe.solvers.particles.staged.bounds import empty_bounds
from vlpipe.solvers.particles.staged.cells import Cells, allocate, put, take, tally
from vlpipe.solvers.particles.staged.channels import make_channels
from vlpipe.solvers.particles.staged.events import World
from vlpipe.solvers.particles.staged.exact import Exact
from vlpipe.solvers.particles.staged.split import Split
from vlpipe.solvers.particles.team import Team


class StagedPeople:
    def __init__(
        self,
        model: Model,
        generator: np.random.Generator,
        streams: Words,
        executor: Executor,
        threads: int,
    ) -> None:
        self.model, self.streams, self.cells = model, streams, populate(model, generator)
        self.team = Team(self.cells.nodes, self.cells.people.copy, executor, threads)
        self.generator, self.bins = generator, bin_tables(model.outputs.bin_edges)

    def bring_in(self, seeding: Seeding) -> None:
        available = self.cells.size[:: self.cells.groups].copy()
        for pool, ranks, loads in imported(self.model, seeding, available, self.generator):
            _move_on(self.cells, pool, ranks.copy(), loads, seeding.stage)

    def scheme(self, phase: Phase) -> Split | Exact:
        rules, exact = make_rules(self.model, phase), self.model.sampling.scheme == "exact"
        channels = make_channels(self.model, phase, rules, self.cells, travel=exact)
        world = World(self.cells, rules, channels, empty_bounds(self.cells, channels))
        if exact:
            return Exact(world, self.streams[0])
        return Split(world, self.streams, self.team, self.model.sampling.window)

    def census(self, binned: bool) -> Census:
        cells, model, level = self.cells, self.model, self.model.outputs.prevalence_above
        shape = cells.nodes, model.states * cells.stages
        mass, load, above = sums = np.zeros((3, *shape))
        sizes, side = cells.size.reshape(2, cells.nodes, -1), int(model.place_home is not None)
        mass[:, : cells.groups] = sizes[side:].sum(axis=0)
        counts = np.zeros((*shape, self.bins[1].size * binned), np.int64)
        if binned or cells.loads.size:
            self.team.share(
                lambda _, a, b: _count(
                    cells, side, level, np.empty(LANES), *self.bins, load, above, counts, a, b
                )
            )
        made = cells.made.astype(float)
        if (home := model.place_home) is not None:
            runs = cells.start[: sizes[0].size].reshape(cells.nodes, -1), sizes[0], cells.loaded
            count_at_home(cells.loads, cells.places, *runs, home, level, *self.bins, sums, counts)
            made = gathering(model, reported=True) @ made

        def shares(values: NDArray) -> Floats:
            """From (node, group, ...) to (state, stage, node, ...)."""
            grouped = values.reshape(cells.nodes, model.states, cells.stages, *values.shape[2:])
            turned = grouped.transpose(1, 2, 0, *range(3, grouped.ndim))
            # Sums over states and stages are far quicker with the nodes side by side in memory.
            return np.divide(turned, model.sampling.count, order="C")

        totals = made.T, cells.spent[:, : model.states].T
        made, spent = (np.divide(x, model.sampling.count, order="C") for x in totals)
        return census_of(list(map(shares, sums)), made, spent, shares(counts) if binned else None)


def populate(model: Model, generator: np.random.Generator) -> Cells:
    disease, crowd, nodes = model.disease, crowd_of(model, generator), len(model.nodes)
    assert disease
    sizes, laws = np.zeros((2 * nodes, len(disease.stages)), np.int64), []
    for node, seeds in (by_node := seeds_by_node(model)).items():
        own = [node, nodes + node]
        for pool, here in zip(own, seeded(seeds, crowd.sizes[own], generator), strict=True):
            for seed, count in zip(seeds, here, strict=False):
                laws += [(pool, seed, sizes[pool, seed.stage], count)] * bool(seed.law.mean)
                sizes[pool, seed.stage] += count
    sizes[:, 0] += crowd.sizes - sizes.sum(axis=1)
    states = model.states if disease.isolating else 1
    made = nodes if model.place_home is None else model.place_home.size, len(disease.transitions)
    cells = allocate(sizes, crowd.most_commuters, disease.loaded, states, made)
    starts = cells.start[:-1].reshape(2 * nodes, -1)
    for node, places in crowd.commuters:
        if node in by_node:  # the seeded come last, and must be a fair sample of the places
            count = places.size - (0 if disease.loaded[0] else sizes[node, 0])
            chosen = generator.choice(places.size, count, replace=False)
            places = np.concatenate([np.delete(places, chosen), places[chosen]])
        for start, own_places in zip(
            starts[node], np.split(places, np.cumsum(sizes[node])[:-1]), strict=False
        ):
            cells.places[start : start + own_places.size] = own_places
    for pool, seed, first, count in laws:
        draw_loads(cells.loads[starts[pool, seed.stage] + first :][:count], seed.law, generator)
    return cells


@entry_point
def _move_on(cells: Cells, pool: int, ranks: Ints, loads: Floats, stage: int) -> None:
    """Take free people of the first stage, by falling rank, to another stage and load."""
    for k in range(ranks.size):
        put(cells, pool, stage, loads[k], take(cells, pool, 0, ranks[k]))
    tally(cells, pool % cells.nodes, 0, -ranks.size, 0.0)
    tally(cells, pool % cells.nodes, stage, ranks.size, 0.0)


@entry_point
def _count(
    cells: Cells,
    side: int,
    level: float,
    lanes: Floats,
    first_bin: NDArray[np.int32],
    ends: Floats,
    load: Floats,
    above: Floats,
    counts: Ints,
    first: int,
    last: int,
) -> None:
    for node in range(first, last):
        for pool in range(node + side * cells.nodes, 2 * cells.nodes, cells.nodes):
            for group in range(cells.groups):
                start, size = (
                    cells.start[pool * cells.groups + group],
                    cells.size[pool * cells.groups + group],
                )
                loads = cells.loads[start : start + size * cells.loaded[group]]
                if loads.size:
                    total, count = add_up(loads, level, lanes)
                    load[node, group] += total
                    above[node, group] += count
                if counts.size:
                    sort_into_bins(loads, first_bin, ends, counts[node, group])
                    counts[node, group, 0] += size - loads.size
