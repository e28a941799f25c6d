"""A scenario's results, and how any quantity of them is drawn."""

from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from xarray import DataArray, Dataset

from vlpipe.plots.calendar import in_dates
from vlpipe.plots.fonts import printable
from vlpipe.plots.marks import draw_runs, keys_for
from vlpipe.plots.style import PALETTE, colour, finish, legend_label
from vlpipe.plots.switches import spans_by_node
from vlpipe.results.files import read_solution
from vlpipe.results.whole import infection
from vlpipe.scenario.schema import Scenario
from vlpipe.solvers.core.registry import registry


class Run(NamedTuple):
    name: str
    scenario: Scenario
    results: dict[str, Dataset]  # by file name: ode, kinetic, limit or ensemble

    @classmethod
    def read(cls, name: str, scenario: Scenario, paths: Iterable[str | Path]) -> Self:
        """From those of `paths` that lie in this scenario's folder."""
        own = [
            path
            for path in map(Path, paths)
            if path.match(f"{name}/*") or path.match(f"{name}/regions/*")
            if not path.stem.isdecimal()
        ]
        return cls(name, scenario, {path.stem: read_solution(path) for path in own})

    @property
    def line(self) -> str | None:
        """The deterministic solution to draw."""
        return next((solver for solver in registry() if solver in self.results), None)

    @property
    def best(self) -> Dataset:
        return self.results[self.line or "ensemble"]

    @property
    def replicates(self) -> int:
        """How many particle runs there are."""
        return (
            int(self.results["ensemble"].attrs.get("replicates", 1))
            if "ensemble" in self.results
            else 0
        )

    @property
    def measure(self) -> str:
        """What tells how much infection a node has."""
        return "prevalence" if self.scenario.stages else "mean load"

    @property
    def levels(self) -> DataArray:
        """That measure, on (time, node)."""
        return self.best.node_prevalence if self.scenario.stages else self.best.node_mean_load

    @property
    def source(self) -> str:
        """What a title says of `best`: chance moves an outbreak's timing."""
        return f" ({registry()[self.line].title if self.line else self._particles()})"

    def why_empty(self) -> str:
        """Why there is no infection to show, if there is none."""
        if any(infection(result).any() for result in self.results.values()):
            return ""
        if "seed_time" in self.best and self.best.seed_time.notnull().any():
            return "nobody is ever infected: the seeds are too few for one particle"
        return "nobody is ever infected: `initial` seeds no infection by time.end"

    def worst_nodes(self) -> list[int]:
        """All nodes, or beyond the palette those with the most load, or cases, at their peak."""
        # Means per head peak at much the same height everywhere, so chance would pick the villages.
        peaks = np.nan_to_num(self.levels.values * self.best.node_density.values).max(axis=0)
        return sorted(np.argsort(-peaks, kind="stable")[: len(PALETTE)].tolist())

    def label(self, node: int) -> str:
        code = str(self.best.node.values[node])
        name = str(self.best.node_name.values[node]) if "node_name" in self.best.coords else code
        # Boxes in place of letters would all look alike.
        name = name if name == code or printable(name) else f"{code} {name}"
        return legend_label(name, self.best.attrs.get("summed_by", "node"))

    def node_keys(self, shown: list[int]) -> list[Line2D]:
        return [Line2D([], [], c=colour(k), lw=5, label=self.label(i)) for k, i in enumerate(shown)]

    def method_keys(self, figure: Figure | None = None) -> list[Artist]:
        """With a figure, only of the bands and marks that it has."""
        keys: list[Artist] = []
        if self.line:
            keys.append(Line2D([], [], c="0.3", label=registry()[self.line].title))
        if self.replicates:
            ended = self.results["ensemble"].get("died_out")
            died = 0 if ended is None else round(self.replicates * ended.values[-1])
            label = self._particles() + f" ({died:,} over by the end)" * bool(died)
            keys.append(Line2D([], [], c="0.3", ls="", marker="o", mfc="none", label=label))
        keys += keys_for(figure) if figure or self.replicates > 1 else []
        if self.intervention_times():
            keys.append(Line2D([], [], color="0.5", ls=":", label="intervention"))
        return keys

    def _particles(self) -> str:
        return (
            f"particles, mean of {self.replicates:,} runs"
            if self.replicates > 1
            else "particles, one run"
        )

    def intervention_times(self) -> list[float]:
        times = {t for i in self.scenario.interventions if not i.trigger for t in (i.start, i.end)}
        if "switch_time" in self.best:
            times |= set(self.best.switch_time.values[self.best.switch_node == ""].tolist())
        return sorted(time for time in times if time and time < self.scenario.time.end)

    def mark_interventions(self, axes: Axes) -> None:
        for time in self.intervention_times():
            axes.axvline(time, color="0.5", ls=":")

    def mark_triggers(self, axes: Axes, shown: Sequence[int]) -> None:
        """Thicken each node's curve while its own trigger is on. Call it before adding lines."""
        spans, each = spans_by_node(self.best), len(axes.lines) // max(len(shown), 1)
        for k, node in enumerate(shown):
            if each and node in spans:
                line = axes.lines[each * (k + 1) - 1]
                time, values = np.asarray(line.get_xydata()).T
                along = [np.union1d(x, time[(x[0] < time) & (time < x[1])]) for x in spans[node]]
                pieces = [np.column_stack([x, np.interp(x, time, values)]) for x in along]
                halo = LineCollection(pieces, colors=line.get_color(), lw=3.5, gid="triggered")
                axes.add_collection(halo, autolim=False)

    def over_time(self, axes: Axes, title: str, up: str, across: str = "time") -> None:
        finish(axes, title, across, up)
        in_dates(axes.xaxis, self.scenario.time.start)

    def plot(self, axes: Axes, name: str, pick: Callable[[Dataset], Dataset], tint: str) -> None:
        """The deterministic solution as a line, and Monte Carlo as markers, where each has it."""
        smooth = pick(self.best) if self.line else Dataset()
        if self.replicates and name in (data := pick(self.results["ensemble"])):
            # Without stages things change fastest at the start.
            draw_runs(
                axes, data, name, tint, name not in smooth, 1 if self.scenario.stages else 1.6
            )
        if name in smooth:
            axes.plot(smooth.time.values, smooth[name].values, c=tint, lw=1.2)
