"""A scenario's network, with its nodes on a circle."""

from collections import Counter

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle, FancyArrowPatch

from vlpipe.plots.style import PALETTE, colour, literal
from vlpipe.scenario.schema import Network

_ROUTE_COLOURS = ("#332288", "#CC3311", "#117733", "#882255")
_PEOPLE = 90  # dots in all


def draw_network(network: Network, schematic: bool = False) -> Figure:
    """Trips as arrows, with their probabilities. A schematic shows people instead of numbers."""
    figure = Figure(figsize=(6.5, 5.6), layout="constrained")
    axes = figure.subplots()
    count = len(network.nodes)
    small, radius = count <= len(PALETTE), min(0.3, 1.5 / count)
    turns = 1j * np.exp(-2j * np.pi * (np.arange(count) - 1) / count)
    spot = {node.id: z for node, z in zip(network.nodes, turns, strict=True)}
    discs = {}
    for k, (node, z) in enumerate(spot.items()):
        tint = colour(k) if small else "0.5"
        discs[node] = Circle((z.real, z.imag), radius, ec=tint, fc=(tint, 0.12), lw=2)
        axes.add_patch(discs[node])

    trips = [(m.origin, m.destination, m.probability, "0.3") for m in network.moves]
    trips = [trip for trip in trips if trip[0] != trip[1] and trip[2]]
    leaving = {node: sum(trip[2] for trip in trips if trip[0] == node) for node in spot}
    for k, route in enumerate(network.commuters):
        tint, ends = _ROUTE_COLOURS[k % len(_ROUTE_COLOURS)], (route.home, route.work)
        trips += [(*ends, route.leave, tint), (route.work, route.home, route.return_, tint)]
        if small:
            axes.plot([], [], "o-", c=tint, label=literal("commuters, {} and {}".format(*ends)))
    drawn: Counter[tuple[str, str]] = Counter()
    for origin, target, probability, tint in trips:
        drawn[origin, target] += 1
        a, b, bend = spot[origin], spot[target], 0.17 * drawn[origin, target]
        axes.add_patch(
            FancyArrowPatch(
                (a.real, a.imag),
                (b.real, b.imag),
                patchA=discs[origin],
                patchB=discs[target],
                connectionstyle=f"arc3,rad={bend}",
                arrowstyle="-|>",
                mutation_scale=18 if small else 6,
                color=tint,
                lw=1.4 if small else 0.3,
            )
        )
        if small and not schematic:
            _write(axes, (a + b) / 2 - 1j * (b - a) * (bend / 2 + 0.07), f"{probability:g}", tint)

    for entry in network.nodes if count <= 40 else ():
        text = f"{'node ' if small else ''}{literal(entry.name or entry.id)}"
        if small and network.moves and not schematic:
            text += f"\nstay: {round(1 - leaving[entry.id], 9):g}"
        z = spot[entry.id]
        _write(axes, z + 1j * np.sign(z.imag + 1e-9) * (radius + 0.13), text, "black")
    if small:
        _people(axes, network, spot, radius)
    if small and network.commuters:
        axes.plot([], [], "o", c="0.55", label="do not commute")
        figure.legend(loc="outside lower center", ncols=3, frameon=False)
    axes.set(xlim=(-1.5, 1.5), ylim=(min(turns.imag) - 0.6, max(turns.imag) + 0.6), aspect="equal")
    axes.set_axis_off()
    return figure


def _people(axes: Axes, network: Network, spot: dict[str, complex], radius: float) -> None:
    """Dots in proportion to each node's people at time 0, coloured by route."""
    per_person = _PEOPLE / sum(node.population for node in network.nodes)
    for node in network.nodes:
        tints = []
        for k, route in enumerate(network.commuters):
            here = route.at_home * (route.home == node.id) + route.at_work * (route.work == node.id)
            tints += [_ROUTE_COLOURS[k % len(_ROUTE_COLOURS)]] * round(here * per_person)
        tints += ["0.55"] * (round(node.population * per_person) - len(tints))
        if tints:
            # A sunflower's spiral fills the disc evenly.
            rank = np.arange(len(tints)) + 0.5
            z = spot[node.id] + 0.85 * radius * np.sqrt(rank / rank.size) * np.exp(2.39996j * rank)
            axes.scatter(z.real, z.imag, s=16, c=tints, zorder=3)


def _write(axes: Axes, z: complex, text: str, tint: str) -> None:
    axes.text(z.real, z.imag, text, color=tint, ha="center", va="center", fontsize=11)
