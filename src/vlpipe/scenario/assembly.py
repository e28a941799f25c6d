"""From the `network` section to a Graph."""

import warnings
from collections import Counter
from contextlib import suppress
from functools import lru_cache

import numpy as np

from vlpipe.common.fields import Section
from vlpipe.common.numbers import ROUNDING, Ints
from vlpipe.errors import ScenarioError, ScenarioWarning
from vlpipe.scenario.file_keys import FlowFile, NodeFile
from vlpipe.scenario.graph import UNKNOWN, Flows, Graph, Nodes, Routes
from vlpipe.scenario.gravity import modelled_flows
from vlpipe.scenario.merging import merged
from vlpipe.scenario.network import FlowModel, Network, Node
from vlpipe.scenario.selecting import meant, mend_for
from vlpipe.tables.reading import Reading


def assemble(network: Network) -> Graph:
    """Read and check the network. The points of a sweep share one reading of its files."""
    if all(isinstance(x, list) for x in (network.nodes, network.moves, network.commuters)):
        return _assemble(network)
    graph = _remembered(_text(network))
    for reading in graph.readings:
        for caution in reading.cautions():
            warnings.warn(caution, ScenarioWarning, stacklevel=1)
    return graph


def _text(section: Section, *without: str) -> str:
    return section.model_dump_json(by_alias=True, exclude_none=True, exclude=set(without))


@lru_cache(maxsize=16)
def _remembered(network: str) -> Graph:
    return _assemble(Network.model_validate_json(network))


def _assemble(network: Network) -> Graph:
    nodes, readings = _nodes(network)
    if not nodes.population.any():
        raise ScenarioError("network.nodes: every population is 0. Give a node some people.")
    moves, routes = _moves(network, nodes, readings), _routes(network, nodes, readings)
    graph = Graph(nodes, moves, routes, readings)

    leaving, commuting = np.bincount(moves.origin, moves.share), graph.commuters()
    for i in np.flatnonzero(leaving > 1 + ROUNDING):
        raise ScenarioError(
            f"network.moves: probabilities out of node {nodes.ids[i]!r} add up to "
            f"{leaving[i]:.12g}, which exceeds 1 by over {ROUNDING:g}. Lower them to at most 1."
        )
    for i in np.flatnonzero(commuting > nodes.population * (1 + ROUNDING)):
        raise ScenarioError(
            f"network.commuters: node {nodes.ids[i]!r} has {commuting[i]:g} commuters but "
            f"{nodes.population[i]:g} inhabitants. Count at_home and at_work in its population."
        )
    return merged(graph) if network.merge else graph


def locate(nodes: Nodes, labels: list[str], where: str) -> Ints:
    """Each label's node. `where` is the key for an error, with {} for the label's position."""
    found = nodes.find(labels)
    for k in np.flatnonzero(found == UNKNOWN):
        with suppress(ScenarioError):
            if len(named := meant(nodes, labels[k])) == 1:
                found[k] = named[0]
                continue
        mend = mend_for(nodes, labels[k])
        raise ScenarioError(f"{where.format(k)}: unknown node {labels[k]!r}. {mend}")
    return found


def _nodes(network: Network) -> tuple[Nodes, list[Reading]]:
    if not isinstance(network.nodes, NodeFile):
        return _listed_nodes(tuple(network.nodes)), []
    nodes, readings = _read_nodes(_text(network.nodes))
    return nodes, list(readings)


@lru_cache(maxsize=8)
def _read_nodes(text: str) -> tuple[Nodes, list[Reading]]:
    from vlpipe.scenario.readers.nodes import read_nodes
    from vlpipe.scenario.readers.regions import with_regions

    spec, readings = NodeFile.model_validate_json(text), list[Reading]()
    nodes = read_nodes(spec, readings)
    return with_regions(nodes, spec.region, readings) if spec.region else nodes, readings


@lru_cache(maxsize=8)
def _listed_nodes(rows: tuple[Node, ...]) -> Nodes:
    for node, times in Counter(row.id for row in rows).items():
        if times > 1:
            raise ScenarioError(f"network.nodes: node {node!r} is repeated. Name it once.")
    if (lacking := [row.id for row in rows if not row.region]) and len(lacking) < len(rows):
        raise ScenarioError(
            f"network.nodes: node {lacking[0]!r} has no region. Give all one, or none."
        )
    return Nodes(
        regions=None if lacking else tuple(str(row.region) for row in rows),
        ids=tuple(row.id for row in rows),
        names=tuple(row.name or row.id for row in rows),
        population=np.array([row.population for row in rows]),
        position=np.array([(row.longitude, row.latitude) for row in rows], float),
    )


def _flows(table: FlowFile | FlowModel, nodes: Nodes, readings: list[Reading], key: str) -> Flows:
    """How often commuters travel is no matter for who they are."""
    kind = FlowModel if isinstance(table, FlowModel) else FlowFile
    flows, own = _read_flows(kind, _text(table, "leave", "return_"), nodes, key)
    readings += own
    return flows


@lru_cache(maxsize=16)
def _read_flows(
    kind: type[FlowFile | FlowModel], text: str, nodes: Nodes, key: str
) -> tuple[Flows, list[Reading]]:
    table, readings = kind.model_validate_json(text), list[Reading]()
    if isinstance(table, FlowModel):
        return modelled_flows(table, nodes, key), readings
    from vlpipe.scenario.readers.flows import read_flows

    return read_flows(table, nodes, readings), readings


def _moves(network: Network, nodes: Nodes, readings: list[Reading]) -> Flows:
    rows = network.moves
    if not isinstance(rows, list):
        return _flows(rows, nodes, readings, "network.moves")
    return Flows(
        locate(nodes, [row.origin for row in rows], "network.moves[{}].from"),
        locate(nodes, [row.destination for row in rows], "network.moves[{}].to"),
        np.array([row.probability for row in rows], float),
    )


def _routes(network: Network, nodes: Nodes, readings: list[Reading]) -> Routes:
    rows = network.commuters
    if not isinstance(rows, list):
        home, work, share = _flows(rows, nodes, readings, "network.commuters")
        at_work, leave, back = (np.full(home.size, x) for x in (0.0, rows.leave, rows.return_))
        return Routes(home, work, share * nodes.population[home], at_work, leave, back)
    home = locate(nodes, [row.home for row in rows], "network.commuters[{}].home")
    work = locate(nodes, [row.work for row in rows], "network.commuters[{}].work")
    for k in np.flatnonzero(home == work):
        raise ScenarioError(
            f"network.commuters[{k}]: node {rows[k].home!r} is repeated. A route joins two nodes."
        )
    numbers = np.array([(row.at_home, row.at_work, row.leave, row.return_) for row in rows], float)
    return Routes(home, work, *numbers.reshape(-1, 4).T)
