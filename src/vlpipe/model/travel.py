"""Rates of travel between places."""

import numpy as np
from scipy.sparse import csr_array

from vlpipe.model.arrays import Ints
from vlpipe.scenario.schema import Network
from vlpipe.scenario.timeline import Span


def travel_rates(network: Network, place_node: Ints, span: Span) -> csr_array:
    """The rate per free person from each place (row) to each other place, under the cordons."""
    index = {node.id: i for i, node in enumerate(network.nodes)}
    trips = [(index[m.origin], index[m.destination], m.probability) for m in network.moves]
    for k, route in enumerate(network.commuters):
        home = len(index) + 2 * k
        trips += [(home, home + 1, route.leave), (home + 1, home, route.return_)]
    table = np.array([trip for trip in trips if trip[0] != trip[1]], float).reshape(-1, 3)
    origin, target, chance = table[:, 0].astype(int), table[:, 1].astype(int), table[:, 2]

    places = place_node.size
    for cordon in span.cordons:
        inside = np.isin(place_node, [index[node] for node in cordon.cordon])
        crossing = inside[origin] != inside[target]
        before = np.bincount(origin, chance, places)
        chance = np.where(crossing, 0.0, chance)
        if cordon.blocked == "reroute":
            after = np.bincount(origin, chance, places)
            chance *= np.divide(before, after, out=np.zeros(places), where=after > 0)[origin]
    rate = chance * np.array(span.values["mobility.rate"])[place_node[origin]]
    return csr_array((rate, (origin, target)), shape=(places, places))
