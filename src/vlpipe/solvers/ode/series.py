"""The Taylor series of one step, compiled.

With a shift r near the highest rate of loss, the series is that of z = exp(r t) y. Its terms then
hardly cancel, so small values keep their relative accuracy, and a sudden change of the parameters
costs few more terms than a calm. A contact multiplies two series: a component's, and its node's
force, which is a sum of components over the node's head count.

A state holds the components on (component, place), and then the counters on (counter, node).
"""

from typing import NamedTuple

from vlpipe.common.numbers import Floats, Ints
from vlpipe.solvers.core.jit import inlined, kernel, prefetch, vectorised
from vlpipe.solvers.ode.network import Network, Travel
from vlpipe.solvers.ode.terms import Terms
from vlpipe.solvers.ode.vectors import add, add_and_total, clear, put, scatter, total

ORDERS = 44  # the most terms in a series
LINEAR_ORDERS = 100  # or with masses frozen, when no earlier terms need to be kept
_LINE = 8  # values in one line of the cache
_NOBODY = 1e-200  # a head count by which nothing is divided


class System(NamedTuple):
    """One phase's equations."""

    network: Network
    travel: Travel
    terms: Terms


class Room(NamedTuple):
    """The series as far as it is known."""

    sums: Floats  # (node, component), of the latest term
    seen: Floats  # (order, row, node): each term, summed as it is reported
    unit: Floats  # (order,): the series of exp(r t)
    heads: Floats  # (node, order): what its forces are divided by
    lead: Ints  # by node: the first order at which it has people
    forces: Floats  # (node, force, order)
    history: Floats  # (kept component, then node, order and place in one)
    products: Floats  # (product, place in one node); the last is spare


@kernel
def begin(system: System, room: Room, state: Floats, frozen: int) -> None:
    """Take a state as the first term. The first `frozen` components will be held still."""
    network, (nodes, count) = system.network, room.sums.shape
    places, seen = network.partner.size, room.seen[0]
    room.unit[0] = 1.0
    for row in range(count):
        values = state[row * places : (row + 1) * places]
        for node in range(nodes):
            own = values[network.first[node] : network.first[node + 1]]
            room.sums[node, row] = seen[row, node] = total(own)
        if network.home.size:
            clear(seen[row])
            scatter(seen[row], network.home, values)
    for row in range(count, len(seen)):
        put(seen[row], 1.0, state[count * places + (row - count) * nodes :])
    for node in range(nodes):
        _find_forces(system, room, node, 0, frozen)


@kernel
def fastest_loss(system: System, room: Room, first: int, last: int, contacts: bool) -> float:
    """The highest rate at which one of these components is lost from a place."""
    terms, (nodes, count), fastest = system.terms, room.sums.shape, 0.0
    for node in range(nodes):
        for row in range(first, last):
            leaving = system.travel.most[node] * system.network.mixes[row]
            loss = leaving - _own_rate(terms, row, node)
            for term in range(terms.starts[row], terms.starts[row + 1]):
                product = terms.source[term] - count
                if contacts and product >= 0 and terms.kept[terms.factor[product]] == row:
                    loss -= terms.rates[term, node] * room.forces[node, terms.force[product], 0]
            fastest = max(fastest, abs(loss))
    return fastest


@kernel
def extend(
    system: System,
    room: Room,
    old: Floats,
    new: Floats,
    summed: Floats,
    order: int,
    frozen: int,
    shift: float,
    step: float,
) -> None:
    """From the term of this order, find the next and add it to the sum."""
    network, terms, (nodes, count) = system.network, system.terms, room.sums.shape
    places, seen, factor = network.partner.size, room.seen[order + 1], step / (order + 1)
    room.unit[order + 1] = room.unit[order] * shift * factor
    rows = count if frozen else len(seen)
    # Counters follow from the node's sums, unless they are reported where people live.
    by_place = network.spent if network.home.size else count
    for row in range(frozen, rows):
        clear(seen[row])
    for node in range(nodes):
        start, end = network.first[node], network.first[node + 1]
        if order:
            _find_forces(system, room, node, order, frozen)
        _multiply(system, room, old, summed, node, order, frozen)
        for row in range(by_place, rows):
            for term in range(terms.starts[row], terms.starts[row + 1]):
                source = terms.source[term]
                whole = (
                    room.sums[node, source]
                    if source < count
                    else total(room.products[source - count, : end - start])
                )
                seen[row, node] += factor * terms.rates[term, node] * whole
        for row in range(frozen, by_place):
            if row < count:
                own = new[row * places + start : row * places + end]
                # The next node's. The processor cannot follow so many short runs by itself.
                for k in range(row * places + end, row * places + 2 * end - start, _LINE):
                    prefetch(old, k)
                    prefetch(new, k)
                    prefetch(summed, k)
                growth = shift + _own_rate(terms, row, node)
                _travel(system, old[row * places :], own, row, node, growth, factor)
            else:
                own = room.products[-1, : end - start]
                clear(own)
            for term in range(terms.starts[row], terms.starts[row + 1]):
                source, rate = terms.source[term], factor * terms.rates[term, node]
                if source >= count:
                    add(own, rate, room.products[source - count])
                elif source != row:
                    add(own, rate, old[source * places + start :])
            if row < count:
                room.sums[node, row] = whole = add_and_total(summed[row * places + start :], own)
            else:
                whole = total(own)
            if network.home.size:
                scatter(seen[row], network.home[start:], own)
            else:
                seen[row, node] = whole
    for row in range(count, rows):
        start = count * places + (row - count) * nodes
        add(seen[row], shift * factor, old[start:])
        put(new[start : start + nodes], 1.0, seen[row])
        add(summed[start : start + nodes], 1.0, seen[row])


@inlined
def _own_rate(terms: Terms, row: int, node: int) -> float:
    """At which a component adds to itself, apart from travel and contacts."""
    for term in range(terms.starts[row], terms.starts[row + 1]):
        if terms.source[term] == row:
            return terms.rates[term, node]
    return 0.0


@inlined
def _find_forces(system: System, room: Room, node: int, order: int, frozen: int) -> None:
    """The next term of each force, by long division. An empty node's series start late."""
    weights, sums, heads = system.terms.weights, room.sums[node], room.heads[node]
    by_frequency = system.network.by_frequency
    heads[order] = total(sums[: system.network.masses]) if by_frequency else room.unit[order]
    if not order or (not frozen and abs(heads[room.lead[node]]) <= _NOBODY):
        room.lead[node] = order
    lead = room.lead[node]
    for force in range(len(weights)):
        series, pooled = room.forces[node, force], 0.0
        for row in range(sums.size):
            pooled += weights[force, row, node] * sums[row]
        for earlier in range(0 if frozen else order - lead):
            pooled -= series[earlier] * heads[order - earlier]
        series[order - lead] = pooled / heads[lead] if abs(heads[lead]) > _NOBODY else 0.0


@inlined
def _multiply(
    system: System, room: Room, old: Floats, summed: Floats, node: int, order: int, frozen: int
) -> None:
    """This order's term of each product of a force and a component, in one node's places."""
    terms, first, places = system.terms, system.network.first, system.network.partner.size
    start, size = first[node], first[node + 1] - first[node]
    latest = start * ORDERS + order * size
    for k in range(0 if frozen else terms.kept.size):
        put(room.history[k, latest : latest + size], 1.0, old[terms.kept[k] * places + start :])
    for k in range(terms.force.size):
        product, force = room.products[k, :size], room.forces[node, terms.force[k]]
        row, history = terms.kept[terms.factor[k]], room.history[terms.factor[k]]
        if row < frozen:
            put(product, force[order], summed[row * places + start :])
            continue
        put(product, force[0], old[row * places + start :])
        for power in range(0 if frozen else order - room.lead[node], 0, -1):
            add(product, force[power], history[latest - power * size :])


@vectorised
def _travel(
    system: System, values: Floats, new: Floats, row: int, node: int, growth: float, factor: float
) -> None:
    """What travel and its own growth give to one component in one node's places."""
    network, travel, start = system.network, system.travel, system.network.first[node]
    own = values[start:]
    if not network.mixes[row]:
        put(new, factor * growth, own)
        return
    partner, leaving, arriving = (
        network.partner[start:],
        travel.leaving[start:],
        travel.arriving[start:],
    )
    for k in range(new.size):
        prefetch(values, partner[k] + _LINE)  # the next nodes' partners
        new[k] = factor * (arriving[k] * values[partner[k]] + (growth - leaving[k]) * own[k])
    moves = slice(travel.starts[node], travel.starts[node + 1])
    origin, rate, moved = travel.origin[moves], travel.rate[moves], 0.0
    for k in range(origin.size):
        moved += rate[k] * values[origin[k]]
    new[0] += factor * moved
