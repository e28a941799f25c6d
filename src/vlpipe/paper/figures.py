"""The paper's figures, and two more: distributions and the hydrodynamic limit."""

from collections.abc import Mapping
from string import ascii_lowercase

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from vlpipe.paper.catalogue import DRAWINGS, LIMIT_CASES, SERIES
from vlpipe.plots.distribution import draw_distribution
from vlpipe.plots.network import draw_network
from vlpipe.plots.runs import Run
from vlpipe.plots.series import draw_series
from vlpipe.plots.style import colour, finish, in_powers, node_label
from vlpipe.results.solving import solve
from vlpipe.scenario.parsing import varied

_CONTACT_RATES = (1, 10, 100, 1000)
_SHOWN_TIME = 8


def draw(figure: str, runs: Mapping[str, Run]) -> Figure:
    first = next(iter(runs.values()))
    if figure in DRAWINGS:
        return draw_network(first.scenario.graph, schematic=figure == "schematic")
    if figure in SERIES:
        return draw_series(
            [runs[name]._replace(name=title) for name, title in SERIES[figure].items()]
        )
    return draw_distribution(first) if figure == "distributions" else _draw_limit(runs)


def _draw_limit(runs: Mapping[str, Run]) -> Figure:
    """A row for each case and a column for each node: finite contact rates, and their limit."""
    figure = Figure(figsize=(10, 8.4), layout="constrained")
    grid = figure.subplots(len(LIMIT_CASES), 3, sharex=True, sharey="row")
    strengths = np.linspace(0.25, 1, len(_CONTACT_RATES))
    letters = iter(ascii_lowercase)
    for row, (name, title) in zip(grid, LIMIT_CASES.items(), strict=True):
        scenario = varied(runs[name].scenario, {"time.end": _SHOWN_TIME, "time.every": 0.02})
        limit = solve(scenario, "limit").node_mean_load
        finite = [solve(varied(scenario, {"contact.rate": mu}), "ode") for mu in _CONTACT_RATES]
        for node, axes in enumerate(row):
            for result, strength in zip(finite, strengths, strict=True):
                axes.plot(
                    result.time, result.node_mean_load[:, node], c=colour(node), alpha=strength
                )
            later = limit[1:, node]
            if np.isinf(later).all() or not later.any():
                axes.set_title(f"limit: {'∞' if later.any() else 0}", loc="right", fontsize=10)
            else:
                axes.plot(later.time, later, "k--", lw=1.2)
            label = f"({next(letters)}) {title}: {node_label(scenario.graph.nodes, node)}"
            finish(axes, label, "time" * (name == [*LIMIT_CASES][-1]), "mean load" * (node == 0))
        row[0].set(yscale="log", ylim=(1e-4, 1e4 if np.isinf(limit).any() else 2))
        in_powers(row[0].yaxis)
    keys = [
        Line2D([], [], c="0.1", alpha=strength, label=f"contact rate {mu}")
        for mu, strength in zip(_CONTACT_RATES, strengths, strict=True)
    ]
    keys.append(Line2D([], [], c="k", ls="--", label="limit"))
    figure.legend(handles=keys, loc="outside lower center", ncols=len(keys), frameon=False)
    return figure
