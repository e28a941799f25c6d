"""What `vlpipe check` says of a valid scenario or experiment."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from vlpipe.cli.describing import describe
from vlpipe.common.machine import too_much
from vlpipe.common.wording import counted, duration, listed
from vlpipe.experiments.plan import Plan
from vlpipe.pipeline.resources import DAY, admit_plan, admit_solver
from vlpipe.pipeline.study import Study
from vlpipe.scenario.checks import node_lists
from vlpipe.scenario.graph import Graph
from vlpipe.scenario.schema import Scenario
from vlpipe.scenario.selecting import chosen
from vlpipe.scenario.sources import readings_of
from vlpipe.solvers.core.registry import registry, solvers_for
from vlpipe.summaries.doubts import cautions

_START_SECONDS = 2  # of a job


def summarise(scenario: Scenario) -> Iterator[str]:
    """Raises TooLargeError where the workflow would refuse it."""
    graph, study = scenario.graph, Study(scenario)
    for solver in study.solvers:
        admit_solver(study, solver)
    nodes, moves, routes = graph.nodes, graph.moves, graph.routes
    away = moves.origin != moves.destination
    movers = (moves.share * (nodes.population - graph.commuters())[moves.origin])[away].sum()
    yield f"Nodes: {len(nodes.ids):,}, with a population of {nodes.population.sum():,.12g}."
    yield f"Moves: {counted(away.sum(), 'edge')}, with {movers:,.9g} travellers at each chance."
    commuters = graph.commuters().sum()
    yield f"Commuters: {counted(routes.home.size, 'route')}, with {commuters:,.9g} travellers."
    sizes = _component_sizes(graph)
    largest = f", the largest of {counted(sizes.max(), 'node')}" * (sizes.size > 1)
    yield f"Strongly connected components: {sizes.size:,}{largest}."
    for reading in readings_of(scenario):
        yield from reading.lines()
    for where, labels in node_lists(scenario):
        for label in labels:
            if (found := [nodes.ids[i] for i in chosen(nodes, [label])]) != [label]:
                taken = (
                    f"node {found[0]!r}"
                    if len(found) == 1
                    else f"{len(found):,} nodes: {listed(found)}"
                )
                yield f"{where}: {label!r} is taken as {taken}."
    yield from describe(scenario)

    yield f"Solvers: {', '.join(solvers_for(scenario))}."
    total = 0.0
    for solver in dict.fromkeys([*solvers_for(scenario), *study.solvers]):
        memory, seconds = study.costs[solver]
        runs = scenario.particles.replicates if registry()[solver].random else 1
        total += runs * (seconds + _START_SECONDS) * (solver in study.solvers)
        each = f", for each of {runs:,} replicates" * (runs > 1)
        remark = "; the workflow runs it only if `solvers` lists it" * (solver not in study.solvers)
        remark = "; this machine may not have that" if too_much(memory) else remark
        yield f"  {solver}: {_cost(memory, seconds)}{each}{remark}"
    yield from _in_all(total)
    yield from (f"Warning: {warning}" for warning in cautions(scenario))


def summarise_plan(plan: Plan) -> Iterator[str]:
    admit_plan(plan)
    memory, seconds = zip(*(batch.cost for batch in plan.batches.values()), strict=True)
    yield f"{len(plan.points):,} points, in {len(plan.batches):,} jobs."
    yield f"  the largest job: {_cost(max(memory), max(seconds))}"
    yield from _in_all(sum(seconds) + _START_SECONDS * len(seconds))


def _cost(memory: float, seconds: float) -> str:
    return f"about {memory / 1e9:.2g} GB of memory and up to {duration(seconds)}"


def _in_all(seconds: float) -> Iterator[str]:
    yield f"Time in all, without figures: up to {duration(seconds)} on one core."
    if seconds > DAY:
        yield "Warning: that is over a day. Use many cores or a cluster, or make it smaller."


def _component_sizes(graph: Graph) -> np.ndarray:
    moves, routes = graph.moves, graph.routes
    origin = np.concatenate([moves.origin, routes.home, routes.work])
    target = np.concatenate([moves.destination, routes.work, routes.home])
    used = np.concatenate([moves.share, routes.leave, routes.back]) > 0
    shape = (len(graph.nodes.ids),) * 2
    links = sparse.csr_array((np.ones(used.sum()), (origin[used], target[used])), shape=shape)
    return np.bincount(connected_components(links, connection="strong")[1])
