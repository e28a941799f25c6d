"""A scenario's results, and how any quantity of them is drawn."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from xarray import DataArray, Dataset

from vlpipe.plots.calendar import in_dates
from vlpipe.plots.style import PALETTE, colour, finish, legend_label
from vlpipe.plots.whole import as_one_node
from vlpipe.results.ensemble import combine
from vlpipe.results.files import read_solution
from vlpipe.scenario.schema import Scenario
from vlpipe.solvers.core.registry import registry

_MARKERS = 25


class Run(NamedTuple):
    name: str
    scenario: Scenario
    results: dict[str, Dataset]  # by file name: ode, kinetic, limit or ensemble
    replicates: tuple[Path, ...] = ()  # their files, for bands on the whole population

    @classmethod
    def read(cls, name: str, scenario: Scenario, paths: Iterable[str | Path]) -> Self:
        """From those of `paths` that lie in this scenario's folder."""
        files = list(map(Path, paths))
        numbered = [path for path in files if path.stem.isdecimal()]
        own = [
            path
            for path in files
            if path.match(f"{name}/*") or path.match(f"{name}/regions/*")
            if not path.stem.isdecimal()
        ]
        replicates = tuple(path for path in numbered if path.parent.parent.name == name)
        return cls(name, scenario, {path.stem: read_solution(path) for path in own}, replicates)

    def as_one_node(self) -> Self:
        """The whole population of a run with stages."""
        results = {name: as_one_node(result) for name, result in self.results.items()}
        if self.replicates:
            results["ensemble"] = combine(as_one_node(read_solution(x)) for x in self.replicates)
        return self._replace(results=results)

    @property
    def line(self) -> str | None:
        """The deterministic solution to draw."""
        return next((solver for solver in registry() if solver in self.results), None)

    @property
    def best(self) -> Dataset:
        return self.results[self.line or "ensemble"]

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
        """With stages, what a title says of `best`: chance moves an outbreak's timing."""
        if not self.scenario.stages:
            return ""
        return f" ({registry()[self.line].title if self.line else 'mean of the particle runs'})"

    def worst_nodes(self) -> list[int]:
        """All nodes, or beyond the palette those with the highest peak in load, or in cases."""
        # Prevalence peaks at much the same height everywhere, so chance would pick the villages.
        sizes = self.levels * self.best.node_density if self.scenario.stages else self.levels
        peaks = sizes.fillna(0).max("time").values
        return sorted(np.argsort(-peaks, kind="stable")[: len(PALETTE)].tolist())

    def node_keys(self, shown: list[int]) -> list[Line2D]:
        return [Line2D([], [], c=colour(k), lw=5, label=self.label(i)) for k, i in enumerate(shown)]

    def label(self, node: int) -> str:
        names = self.best.coords.get("node_name", self.best.node)
        return legend_label(str(names.values[node]), self.best.attrs.get("summed_by", "node"))

    def method_keys(self) -> list[Artist]:
        keys: list[Artist] = []
        if self.line:
            keys.append(Line2D([], [], c="0.3", label=registry()[self.line].title))
        if "ensemble" in self.results:
            keys += self._particle_keys(self.results["ensemble"])
        if self.intervention_times():
            keys.append(Line2D([], [], color="0.5", ls=":", label="intervention"))
        return keys

    def _particle_keys(self, ensemble: Dataset) -> list[Artist]:
        count, bands = ensemble.attrs.get("replicates", 1), []
        label = f"particles, mean of {count:,} runs" if count > 1 else "particles, one run"
        if count > 1 and "node_mean_load_lower" in ensemble:
            bands = [Patch(color="0.3", alpha=0.25, lw=0, label="95% band of that mean")]
        return [Line2D([], [], c="0.3", ls="", marker="o", mfc="none", label=label), *bands]

    def intervention_times(self) -> list[float]:
        times = {t for i in self.scenario.interventions if not i.trigger for t in (i.start, i.end)}
        if "switch_time" in self.best:
            times |= set(self.best.switch_time.values[self.best.switch_node == ""].tolist())
        return sorted(time for time in times if time and time < self.scenario.time.end)

    def mark_interventions(self, axes: Axes) -> None:
        for time in self.intervention_times():
            axes.axvline(time, color="0.5", ls=":")

    def over_time(self, axes: Axes, title: str, up: str, across: str = "time") -> None:
        finish(axes, title, across, up)
        in_dates(axes.xaxis, self.scenario.time.start)

    def plot(self, axes: Axes, name: str, pick: Callable[[Dataset], Dataset], tint: str) -> None:
        """The deterministic solution as a line, and Monte Carlo as markers with a band."""
        if "ensemble" in self.results:
            data = pick(self.results["ensemble"])
            if f"{name}_lower" in data:
                band = data[f"{name}_lower"], data[f"{name}_upper"]
                axes.fill_between(data.time, *band, color=tint, alpha=0.25, lw=0)
            # Without stages, markers crowd towards the start, where things change fastest.
            along = np.linspace(0, 1, _MARKERS) ** (1 if self.scenario.stages else 1.6)
            marked = np.unique((along * (data.time.size - 1)).round())
            style = {"ms": 4, "mfc": "none", "markevery": marked.astype(int).tolist()}
            axes.plot(data.time, data[name], "o" if self.line else "o-", c=tint, lw=0.5, **style)
        if self.line:
            data = pick(self.best)
            axes.plot(data.time, data[name], c=tint, lw=1.2)
