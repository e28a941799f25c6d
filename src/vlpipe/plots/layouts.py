"""Places for nodes that have no coordinates, such that those with much travel lie close."""

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components, dijkstra, minimum_spanning_tree

from vlpipe.common.numbers import Floats, Ints

_NEIGHBOURS = 6  # each node's strongest links. Weak ones reach far, and would fold the drawing up
_PIVOTS = 60


def laid_out(count: int, ends: Ints, flow: Floats) -> Floats:
    """On (node, 2). The largest connected group is on top, and the others in rows below it."""
    links = _skeleton(count, ends, flow)
    group = connected_components(links, directed=False)[1]
    members = np.split(np.argsort(group, kind="stable"), np.bincount(group).cumsum()[:-1])
    spots, x, y, row, width = np.zeros((count, 2)), 0.0, 0.0, 0.0, 1.5 * np.sqrt(count)
    for own in sorted(members, key=len, reverse=True):
        local = _scaled(links[own][:, own]) if own.size > 1 else np.zeros((1, 2))
        # About one node for each unit of area, as in the rows of lone nodes.
        local *= np.sqrt(own.size) / (2 * local.std(axis=0).max() or 1)
        size = np.ptp(local, axis=0) + 1.2
        if x and x + size[0] > width:
            x, y, row = 0.0, y - row, 0.0
        spots[own] = local - [local[:, 0].min() - x, local[:, 1].max() - y]
        x, row = x + size[0], max(row, size[1])
        width = max(width, x)
    return spots


def _skeleton(count: int, ends: Ints, flow: Floats) -> sparse.csr_array:
    """The lengths of the links between neighbours, and of the fewest others that join them up."""

    def matrix(values: np.ndarray) -> sparse.csr_array:
        found = sparse.csr_array((values, tuple(ends.astype(np.int32))), shape=(count, count))
        found.eliminate_zeros()
        return found

    total = np.bincount(ends.ravel(), np.tile(flow, 2), count)
    strength = flow / np.sqrt(total[ends[0]] * total[ends[1]])
    near, length = np.zeros(flow.size), strength**-0.1
    near[kept := strongest(ends, strength, _NEIGHBOURS)] = 1
    if kept.size:
        # Where neighbours share neighbours, a link whose ends share none is a long journey.
        both = matrix(near) + matrix(near).T
        shared = (both @ both)[ends[0, kept], ends[1, kept]] > 0
        near[kept] = shared | (shared.mean() < 0.5)
    tree = sparse.csr_array(minimum_spanning_tree(matrix(np.where(near, 1, 1 + length))))
    return matrix(near * length).maximum(matrix(length) * (tree > 0)).tocsr()


def strongest(ends: Ints, strength: Floats, each: int) -> Ints:
    """The links that are among the `each` strongest of either of their nodes."""
    node, link = ends.ravel(), np.tile(np.arange(strength.size), 2)
    order = np.lexsort([-strength[link], node])
    rank = np.arange(node.size) - np.searchsorted(node[order], node[order])
    return np.unique(link[order[rank < each]])


def _scaled(links: sparse.csr_array) -> Floats:
    """Brandes and Pich's classical scaling of the distances along links, from a few pivots."""
    pivot, rows = 0, []
    for _ in range(min(_PIVOTS, links.shape[0])):
        rows.append(dijkstra(links, directed=False, indices=pivot))
        pivot = int(np.min(rows, axis=0).argmax())
    squares = np.transpose(rows) ** 2
    squares -= squares.mean(axis=0)
    left, values, _ = np.linalg.svd(squares - squares.mean(axis=1, keepdims=True), False)
    spots = left[:, :2] * np.sqrt(values[:2])
    # The sign of a singular vector depends on the processor.
    return spots * np.where((spots**3).sum(axis=0) < 0, -1, 1)
