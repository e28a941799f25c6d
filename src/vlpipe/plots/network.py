"""A scenario's network: every trip with its probability if it is small, else its largest flows."""

from collections import Counter

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.patches import Circle, FancyArrowPatch

from vlpipe.common.numbers import Floats, Ints, sums
from vlpipe.common.wording import counted
from vlpipe.plots.layouts import laid_out, strongest
from vlpipe.plots.maps import aspect, dot_sizes, outlines, panel_size, unwrapped
from vlpipe.plots.style import PALETTE, colour, node_label
from vlpipe.scenario.graph import Graph, Nodes

_ROUTE_COLOURS = ("#332288", "#CC3311", "#117733", "#882255")
_PEOPLE = 90  # dots in all
_MOST_ARROWS = 16
_MOST_LINES = 6000
_FEW_LINKS = 3  # for each node
_MOST_ON_CIRCLE = 40
_NAMED = 8


def draw_network(graph: Graph, schematic: bool = False) -> Figure:
    """A schematic leaves the numbers out."""
    arrows = np.sum(graph.moves.origin != graph.moves.destination) + 2 * graph.routes.home.size
    few = len(graph.nodes.ids) <= len(PALETTE) and graph.routes.home.size <= len(_ROUTE_COLOURS)
    return _draw_trips(graph, schematic) if few and arrows <= _MOST_ARROWS else _draw_flows(graph)


def _circle(count: int) -> np.ndarray:
    return 1j * np.exp(-2j * np.pi * (np.arange(count) - 1) / count)


def _draw_trips(graph: Graph, schematic: bool) -> Figure:
    figure = Figure(figsize=(6.5, 5.6), layout="constrained")
    axes, count = figure.subplots(), len(graph.nodes.ids)
    spots, radius = _circle(count), min(0.3, 1.5 / count)
    discs = [
        axes.add_patch(Circle((z.real, z.imag), radius, ec=colour(k), fc=(colour(k), 0.12), lw=2))
        for k, z in enumerate(spots)
    ]
    trips = [(a, b, p, "0.3") for a, b, p in zip(*graph.moves, strict=True) if a != b and p]
    leaving = [sum(trip[2] for trip in trips if trip[0] == node) for node in range(count)]
    for tint, home, work, _, _, leave, back in zip(_ROUTE_COLOURS, *graph.routes, strict=False):
        trips += [(home, work, leave, tint), (work, home, back, tint)]
        ends = (node_label(graph.nodes, end) for end in (home, work))
        axes.plot([], [], "o-", c=tint, label="commuters, {} and {}".format(*ends))
    drawn: Counter[tuple[int, int]] = Counter()
    for origin, target, probability, tint in trips:
        drawn[origin, target] += 1
        a, b, bend = spots[origin], spots[target], 0.17 * drawn[origin, target]
        axes.add_patch(
            FancyArrowPatch(
                (a.real, a.imag),
                (b.real, b.imag),
                patchA=discs[origin],
                patchB=discs[target],
                connectionstyle=f"arc3,rad={bend}",
                arrowstyle="-|>",
                mutation_scale=18,
                color=tint,
                lw=1.4,
            )
        )
        if not schematic:
            _write(axes, (a + b) / 2 - 1j * (b - a) * (bend / 2 + 0.07), f"{probability:.3g}", tint)

    for node, z in enumerate(spots):
        text = node_label(graph.nodes, node)
        if graph.moves.origin.size and not schematic:
            text += f"\nstay: {round(1 - leaving[node], 9):.3g}"
        _write(axes, z + 1j * np.sign(z.imag + 1e-9) * (radius + 0.13), text, "black")
    _people(axes, graph, spots, radius)
    if not trips:
        axes.set_title("nobody travels", fontsize=10)
    if graph.routes.home.size:
        axes.plot([], [], "o", c="0.55", label="do not commute")
        figure.legend(loc="outside lower center", ncols=2, frameon=False)
    axes.set(xlim=(-1.5, 1.5), ylim=(min(spots.imag) - 0.6, max(spots.imag) + 0.6), aspect="equal")
    axes.set_axis_off()
    return figure


def _people(axes: Axes, graph: Graph, spots: np.ndarray, radius: float) -> None:
    """Dots in proportion to each node's people at time 0, coloured by route."""
    routes, per_person = graph.routes, _PEOPLE / graph.nodes.population.sum()
    for node, population in enumerate(graph.nodes.population):
        here = routes.at_home * (routes.home == node) + routes.at_work * (routes.work == node)
        tints = [
            t
            for t, n in zip(_ROUTE_COLOURS, here, strict=False)
            for _ in range(round(n * per_person))
        ]
        tints += ["0.55"] * (round(population * per_person) - len(tints))
        if tints:
            # A sunflower's spiral fills the disc evenly.
            rank = np.arange(len(tints)) + 0.5
            z = spots[node] + 0.85 * radius * np.sqrt(rank / rank.size) * np.exp(2.39996j * rank)
            axes.scatter(z.real, z.imag, s=16, c=tints, zorder=3)


def _write(axes: Axes, z: complex, text: str, tint: str) -> None:
    axes.text(z.real, z.imag, text, color=tint, ha="center", va="center", fontsize=11)


def _draw_flows(graph: Graph) -> Figure:
    """On a map if most nodes have coordinates. Else on a circle, or if many by their links."""
    nodes, (ends, flow) = graph.nodes, _links(graph)
    count, mapped = len(nodes.ids), nodes.placed.mean() > 0.5
    round_ = not mapped and count <= _MOST_ON_CIRCLE
    if mapped:
        spots, (width, height) = unwrapped(nodes.position, nodes), panel_size(nodes, 48)
    else:
        spots = _circle(count)[:, None].view(float) if round_ else laid_out(count, ends, flow)
        width, height = 8, 8 * np.clip(np.divide(*np.ptp(spots, axis=0)[::-1] + 1e-9), 0.4, 1.1)
    figure = Figure(figsize=(width + 0.6, height + 0.7), layout="constrained")
    axes = figure.subplots()
    if mapped and nodes.outlines:
        axes.add_collection(PolyCollection(outlines(nodes)[0], fc="0.95", ec="0.7", lw=0.4))
    # Each node's largest links show its neighbours, where the largest of all show only the cities.
    kept = np.arange(flow.size)
    if flow.size > _FEW_LINKS * count:
        kept = np.union1d(strongest(ends, flow, _FEW_LINKS), np.argsort(flow)[-count // 2 :])
    kept = kept[np.argsort(flow[kept], kind="stable")][-_MOST_LINES:]
    weight = np.sqrt(flow[kept] / flow.max(initial=0))
    lines = LineCollection(
        list(spots[ends[:, kept].T]), lw=0.3 + 5 * weight, colors=(PALETTE[0], 0.55)
    )
    axes.add_collection(lines)
    sizes = dot_sizes(nodes) * (0.6 if round_ else 0.25)
    axes.scatter(spots[:, 0], spots[:, 1], s=sizes, c="0.25", linewidths=0, zorder=3)
    (_name_on_circle if round_ else _name_on_map)(axes, nodes, spots)
    links = (
        counted(flow.size, "link") + ", wider for more people" if flow.size else "nobody travels"
    )
    notes = []
    if kept.size < flow.size:
        share = flow[kept].sum() / flow.sum()
        notes.append(f"Only each node's largest links are drawn, with {share:.0%} of all travel.")
    if mapped and not nodes.placed.all():
        notes.append(f"{np.sum(~nodes.placed):,} nodes have no coordinates, and are not shown.")
    if not (mapped or round_):
        notes.append("This is no map: for want of coordinates, nodes with much travel lie close.")
    figure.suptitle(f"{counted(count, 'node')}, and {links}", fontsize=10)
    figure.supxlabel("\n".join(notes), fontsize=9)
    axes.set_aspect(aspect(nodes) if mapped else 1)
    axes.set_axis_off()
    return figure


def _links(graph: Graph) -> tuple[Ints, Floats]:
    """The pairs of nodes on (end, link), and the people who go between them either way."""
    nodes, moves, routes = graph.nodes, graph.moves, graph.routes
    ends = np.sort(np.concatenate([moves[:2], routes[:2]], axis=1), axis=0)
    people = np.append(
        moves.share * nodes.population[moves.origin], routes.at_home + routes.at_work
    )
    away, count = (ends[0] != ends[1]) & (people > 0), len(nodes.ids)
    pairs, pair = np.unique(ends[0, away] * count + ends[1, away], return_inverse=True)
    return np.array(np.divmod(pairs, count)), sums(pair, people[away])


def _with_room(nodes: Nodes, spots: Floats, room: tuple[float, float]) -> list[int]:
    """The nodes to name: the largest, unless a larger is within this share of the drawing."""
    named: list[int] = []
    placed = np.flatnonzero(~np.isnan(spots[:, 0]))
    near = np.ptp(spots[placed], axis=0) * room + 1e-12
    for node in placed[np.argsort(-nodes.population[placed], kind="stable")[: 10 * _NAMED]]:
        if not (abs(spots[named] - spots[node]) < near).all(axis=1).any():
            named.append(node)
    return named if len(spots) <= _MOST_ON_CIRCLE else named[:_NAMED]


def _name_on_map(axes: Axes, nodes: Nodes, spots: Floats) -> None:
    box = {"fc": "white", "ec": "none", "alpha": 0.75, "pad": 1}
    longest = min(max(map(len, nodes.names)), 28)
    for node in _with_room(nodes, spots, (max(0.011 * longest, 0.15), 0.05)):
        text, (x, y) = node_label(nodes, node), spots[node]
        axes.annotate(
            text, (x, y), (0, 9), textcoords="offset points", ha="center", size=9, bbox=box
        )


def _name_on_circle(axes: Axes, nodes: Nodes, spots: Floats) -> None:
    """Like spokes, and never upside down."""
    for node in _with_room(nodes, spots, (0.03, 0.03)):
        x, y = 1.06 * spots[node]
        angle, side = np.degrees(np.arctan2(y, x)) + 180 * (x < 0), "right" if x < 0 else "left"
        text = node_label(nodes, node)
        axes.text(x, y, text, ha=side, va="center", rotation=angle, rotation_mode="anchor", size=8)
    axes.set(xlim=(-1.8, 1.8), ylim=(-1.8, 1.8))
