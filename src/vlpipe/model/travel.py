"""Places, and the rates of travel between them."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from vlpipe.common.numbers import Floats, Ints, Mask, sums
from vlpipe.model.timeline import Span
from vlpipe.scenario.flow_sets import layered
from vlpipe.scenario.graph import Graph, Routes
from vlpipe.scenario.schema import FLOWS

_PACES = ("mobility.rate", "mobility.departures")
Sets = Mapping[int | None, Graph]


class Places(NamedTuple):
    node: Ints
    people: Floats
    # Trips between different places.
    origin: Ints
    target: Ints
    probability: Floats
    homeward: Mask
    intervention: Ints  # the one whose flows the trip belongs to, or -1
    home: Ints  # by place again: the node in which its people live


def places_of(
    graph: Graph, apart: bool = False, moves: Sets | None = None, commuters: Sets | None = None
) -> Places:
    """With `apart`, routes that mirror one another are not merged. The rest are `flow_sets`."""
    count, commuters = len(graph.nodes.ids), commuters or {None: graph}
    others = movers = np.maximum(graph.nodes.population - graph.commuters(), 0)
    if len(commuters) > 1:
        routes, others = layered(list(commuters.values()))
    else:
        routes = _merged(graph.routes, apart)
    # Commuters make no moves even while they stay at home, so the others make up for them.
    more = np.divide(movers, others, out=np.ones(count), where=others > 0)
    ends, trips = np.arange(2 * routes.home.size), []
    for number, (origin, target, share) in (
        (k, x.moves) for k, x in (moves or {None: graph}).items()
    ):
        away = origin != target
        trips += [(origin[away], target[away], (share * more[origin])[away], False, number)]
    for number, leave, back in zip(
        commuters, *np.atleast_2d(routes.leave, routes.back), strict=True
    ):
        trips += [
            (count + ends, count + (ends ^ 1), np.ravel([leave, back], "F"), ends % 2 == 1, number)
        ]
    columns = [np.broadcast_arrays(*trip[:4], -1 if trip[4] is None else trip[4]) for trip in trips]
    origin, target, probability, homeward, number_of = map(
        np.concatenate, zip(*columns, strict=True)
    )
    return Places(
        node=np.concatenate([np.arange(count), np.ravel([routes.home, routes.work], "F")]),
        people=np.concatenate([others, np.ravel([routes.at_home, routes.at_work], "F")]),
        origin=origin,
        target=target,
        probability=probability,
        homeward=homeward,
        intervention=number_of,
        home=np.concatenate([np.arange(count), np.repeat(routes.home, 2)]),
    )


def _merged(routes: Routes, apart: bool) -> Routes:
    """One route for all that join two nodes at the same rates: the model cannot tell them apart."""
    turned = (routes.home > routes.work) & (not apart)
    mirror = (routes.work, routes.home, routes.at_work, routes.at_home, routes.back, routes.leave)
    ordered = Routes(*(np.where(turned, b, a) for a, b in zip(routes, mirror, strict=True)))
    keys = np.array([ordered.back, ordered.leave, ordered.work, ordered.home])
    order = np.lexsort(keys)
    new = np.diff(keys[:, order], prepend=-1).any(axis=0)
    first, group = order[new], np.cumsum(new) - 1
    at_home, at_work = sums(group, ordered.at_home[order]), sums(group, ordered.at_work[order])
    return Routes._make(column[first] for column in ordered)._replace(
        at_home=at_home, at_work=at_work
    )


def travel_rates(places: Places, span: Span) -> csr_array:
    """The rate per free person from each place (row) to each other place, under the cordons."""
    return Trips(places).rates(span)


class Trips:
    """Travel in one span after another. Its matrices share whatever does not change."""

    def __init__(self, places: Places) -> None:
        self.places = places
        self._span: Span | None = None
        self._matrix: csr_array

    def rates(self, span: Span) -> csr_array:
        before, self._span = self._span, span
        if not (before and _same_cordons(span, before) and _same(span, before, FLOWS)):
            self._open(span)
        elif _same(span, before, _PACES):
            return self._matrix
        pace, departures = (span.values[key] for key in _PACES)
        rate = self._chances.data * pace[self._node]
        rate *= np.append(departures, 1)[self._departing]
        # Dropping the zeros rewrites the indices, which are otherwise shared.
        parts, blocked = (rate, self._chances.indices, self._chances.indptr), not rate.all()
        self._matrix = csr_array(parts, self._chances.shape, copy=blocked)
        if blocked:
            self._matrix.eliminate_zeros()
        return self._matrix

    def _open(self, span: Span) -> None:
        """Each trip's chance, under this span's flows and cordons."""
        places, values, nodes = self.places, span.values, span.restricted.size
        origin, target, count = places.origin, places.target, places.node.size
        home = places.home[origin]
        in_force = np.where(
            origin < nodes, values["network.moves"][home], values["network.commuters"][home]
        )
        chance = places.probability * (places.intervention == in_force)
        for inside, blocked in span.cordons:
            crossing = inside[places.node[origin]] != inside[places.node[target]]
            before = np.bincount(origin, chance, count)
            chance = np.where(crossing & ~(places.homeward & (blocked == "home")), 0.0, chance)
            if blocked == "reroute":
                after = np.bincount(origin, chance, count)
                chance *= np.divide(before, after, out=np.zeros(count), where=after > 0)[origin]
        ends = origin.astype(np.int32), target.astype(np.int32)
        self._chances = csr_array((chance, ends), shape=(count, count))
        self._chances.eliminate_zeros()
        departing, trips = places.node.copy(), np.diff(self._chances.indptr)
        departing[origin[places.homeward]] = nodes
        self._node, self._departing = places.node.repeat(trips), departing.repeat(trips)


def _same_cordons(one: Span, other: Span) -> bool:
    return list(map(id, one.cordons)) == list(map(id, other.cordons))


def _same(one: Span, other: Span, keys: Iterable[str]) -> bool:
    pairs = ((one.values[key], other.values[key]) for key in keys)
    return all(own is theirs or np.array_equal(own, theirs) for own, theirs in pairs)
