"""The places in the order of their nodes, and travel between them in that order."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from vlpipe.common.numbers import Floats, Ints, Mask
from vlpipe.model.arrays import Model, Phase

Indices = NDArray[np.uint32]  # unsigned, so that a kernel need not ask whether they count back


class Network(NamedTuple):
    """Each node's places lie together, and the first of them holds its non-commuters."""

    first: Ints  # by node, and then the number of places
    partner: Indices  # the other end of each place's route
    home: Indices  # the node in which each place is reported; empty if that is its own
    mixes: Mask  # by component: whether it travels
    masses: int  # how many of the components are masses
    spent: int  # the first row that counts time
    by_frequency: bool


class Travel(NamedTuple):
    leaving: Floats  # by place: the rate
    arriving: Floats  # the rate at which its partner's people come
    most: Floats  # by node: the highest rate of leaving
    # Moves, by their destination.
    starts: Ints
    origin: Indices
    rate: Floats


class Order:
    def __init__(self, model: Model) -> None:
        self.nodes, places = len(model.nodes), np.arange(model.place_node.size)
        self.place = np.argsort(model.place_node, kind="stable")  # the model's, at each rank
        self.rank = np.empty(places.size, np.uint32)
        self.rank[self.place] = places
        self.first = np.append(self.rank[: self.nodes], places.size).astype(np.int64)
        places[self.nodes :] = self.nodes + (places[: -self.nodes] ^ 1)
        self.partner = self.rank[places[self.place]]
        home = places[:0] if model.place_home is None else model.place_home[self.place]
        self.home = home.astype(np.uint32)

    def travel(self, phase: Phase) -> Travel:
        matrix, own = phase.travel, self.first[:-1]
        origin = np.repeat(np.arange(self.nodes), np.diff(matrix.indptr[: self.nodes + 1]))
        leaving = (matrix @ np.ones(self.place.size)).take(self.place)
        arriving = leaving.take(self.partner)
        arriving[own] = 0
        target = matrix.indices[: matrix.indptr[self.nodes]]
        moves = np.argsort(target, kind="stable")
        return Travel(
            leaving,
            arriving,
            np.maximum.reduceat(leaving, own),
            target[moves].searchsorted(np.arange(self.nodes + 1)),
            self.rank[origin[moves]],
            matrix.data[moves],
        )
