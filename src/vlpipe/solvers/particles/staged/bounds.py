"""Uniformisation in one node.

Candidate events come at the constant rate that the node's cells would have at a ceiling on their
sizes, and are thinned to the true rates. An empty cell has no candidates, so work follows the
carriers. When a cell or the crowding passes its bound, the node's bounds are set again.
"""

import math
from typing import NamedTuple

import numpy as np

from vlpipe.common.numbers import Floats, Ints
from vlpipe.model.arrays import FREE, QUARANTINED, WAITING
from vlpipe.solvers.core.jit import inlined
from vlpipe.solvers.particles.draws import Alias, empty_alias, fill_alias, leftover
from vlpipe.solvers.particles.rules import CONTACT, Rules
from vlpipe.solvers.particles.staged.cells import SUSCEPTIBLE, Cells
from vlpipe.solvers.particles.staged.channels import Channels

_NEVER = 1e-100  # in place of a rate of 0, by which one could not divide


class Bounds(NamedTuple):
    ceiling: Ints  # by cell
    # By node and channel, end to end.
    rate: Floats
    table: Alias
    work: Ints
    edges: Ints
    # By node.
    total: Floats
    crowding: Floats  # a carrier's contacts with its partners, for a contact rate of 1
    reach: Floats  # the most partners that this allows. A contact aims at any rank below it
    budget: Floats  # candidates, after which the bounds may have grown loose


def empty_bounds(cells: Cells, channels: Channels) -> Bounds:
    size, nodes = channels.rate.size, cells.nodes
    return Bounds(
        np.full(cells.size.size, np.iinfo(np.int64).max),
        np.zeros(size),
        empty_alias(size),
        np.empty(size, np.int64),
        np.arange(nodes + 1) * channels.rows.size,
        *np.zeros((4, nodes)),
    )


@inlined
def _mixing(cells: Cells, rules: Rules, node: int) -> float:
    """A carrier's contacts with any one other person, for a contact rate of 1."""
    heads = cells.heads[np.uint64(node)]
    mixers = heads[FREE] + heads[WAITING]
    if mixers < 2:
        return _NEVER
    crowd = mixers + heads[QUARANTINED] if rules.frequency else rules.particles
    return mixers / (crowd * float(mixers - 1))


@inlined
def partners(cells: Cells, channels: Channels, node: int) -> int:
    """The people whom a carrier's contact can change."""
    return cells.heads[np.uint64(node), SUSCEPTIBLE] - channels.mutual


@inlined
def aim_of(bounds: Bounds, node: int, cell: int, word: np.uint64) -> int:
    """The rank that a contact aims at, from what its starter's rank has left of a word."""
    share = leftover(word, bounds.ceiling[np.uint64(cell)])
    return int(share * min(bounds.reach[np.uint64(node)], 1e18))


@inlined
def set_bounds(cells: Cells, rules: Rules, channels: Channels, bounds: Bounds, node: int) -> None:
    reach = 1.04 * partners(cells, channels, node)
    most, meeting = reach * _mixing(cells, rules, node), False
    total = people = 0.0
    for k in range(channels.rows.size):
        row = channels.rows[k]
        cell = np.uint64(row.cell + node * cells.groups)
        size = cells.size[cell]
        bounds.ceiling[cell] = slots = size + size // 32 + int(2 * math.sqrt(size))
        rate = channels.rate[node, k] * slots * (most if row.kind == CONTACT else 1)
        bounds.rate[bounds.edges[node] + k] = rate
        total, people = total + rate, people + rate * slots
        meeting |= row.kind == CONTACT and size > 0
    bounds.total[node] = total
    bounds.crowding[node], bounds.reach[node] = (most, reach) if meeting else (np.inf, np.inf)
    if total > 0:
        bounds.budget[node] = 32 + people / total / 8
        fill_alias(bounds.table, bounds.rate, bounds.edges[node : node + 2], bounds.work)


@inlined
def passed(
    cells: Cells, rules: Rules, channels: Channels, bounds: Bounds, node: int, cell: int
) -> bool:
    """Whether the node's bounds have failed, now that this cell has changed. It renews `reach`."""
    at = np.uint64(cell)
    reach = bounds.crowding[np.uint64(node)] / _mixing(cells, rules, node)
    bounds.reach[np.uint64(node)] = reach
    return cells.size[at] > bounds.ceiling[at] or partners(cells, channels, node) > reach
