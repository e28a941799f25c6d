"""What the workflow runs for one scenario."""

from functools import cached_property

from vlpipe.analysis.lumping import affordable
from vlpipe.errors import ScenarioError
from vlpipe.scenario.parameters import curves_in
from vlpipe.scenario.schema import Scenario
from vlpipe.solvers.core.costs import Cost, Size, cheap, ensemble, reading
from vlpipe.solvers.core.registry import registry, solvers_for


def scheduled(scenario: Scenario) -> list[str]:
    """The solvers that the workflow runs."""
    return Study(scenario).solvers


class Study:
    def __init__(self, scenario: Scenario) -> None:
        self.scenario, self.size = scenario, Size(scenario)

    @cached_property
    def costs(self) -> dict[str, Cost]:
        """Of each solver's job, of the ensemble's, and of one that reads results."""
        solvers = {name: solver.needs(self.size).cost for name, solver in registry().items()}
        return solvers | {"ensemble": ensemble(self.size), "reading": reading(self.size)}

    @cached_property
    def solvers(self) -> list[str]:
        if self.scenario.solvers:
            return list(dict.fromkeys(self.scenario.solvers))
        return [
            name
            for name in solvers_for(self.scenario)
            if registry()[name].unasked == "always" or cheap(self.costs[name])
        ]

    @property
    def results(self) -> list[str]:
        """The names of its netCDF files."""
        return ["ensemble" if registry()[name].random else name for name in self.solvers]

    def shown_in(self, figure: str) -> list[str]:
        """The results that a figure needs: the ensemble, and one deterministic solution."""
        if figure not in self.figures:
            raise ScenarioError(
                f"this scenario has no figure {figure!r}, only {', '.join(self.figures)}."
            )
        lines = [
            name
            for name, solver in registry().items()
            if name in self.results and (solver.has_distribution or figure != "distribution")
        ]
        both = lines[:1] + ["ensemble"] * ("ensemble" in self.results)
        if figure == "network":
            return []
        return both[:1] if figure == "maps" else both

    @property
    def figures(self) -> list[str]:
        disease = self.size.disease
        names = ["network", "timeseries", *["stages"] * bool(disease), "arrival"]
        names += ["regions"] * bool(self.scenario.graph.nodes.regions)
        if not disease or disease.loaded.any():
            names += ["distribution"] * any(registry()[x].has_distribution for x in self.solvers)
        return names + ["maps", "arrival_map"] * bool(self.scenario.graph.nodes.placed.any())

    @property
    def has_curves(self) -> bool:
        return bool(curves_in(self.scenario))

    @property
    def analysable(self) -> bool:
        if not self.has_curves or "kinetic" in self.solvers:
            return True
        return bool(self.scenario.stages) and affordable(self.scenario)
