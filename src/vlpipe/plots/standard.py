"""The figures that every scenario gets."""

from matplotlib.figure import Figure
from xarray import Dataset

from vlpipe.common.wording import suggest
from vlpipe.errors import ResultError
from vlpipe.plots.arrival import draw_arrival
from vlpipe.plots.distribution import draw_distribution
from vlpipe.plots.fonts import with_fonts
from vlpipe.plots.maps import draw_arrival_map, draw_maps
from vlpipe.plots.network import draw_network
from vlpipe.plots.overview import draw_overview
from vlpipe.plots.recorded import recorded
from vlpipe.plots.regions import draw_regions
from vlpipe.plots.runs import Run
from vlpipe.plots.series import draw_series
from vlpipe.plots.stage_loads import draw_stage_loads
from vlpipe.plots.stages import draw_stages
from vlpipe.plots.style import PALETTE
from vlpipe.results.layout import GROUPS
from vlpipe.results.regions import by_region
from vlpipe.scenario.schema import Scenario
from vlpipe.solvers.core.registry import registry

_MAPS = ("maps", "arrival_map")
NAMES = ("timeseries", "stages", "regions", "arrival", "distribution", *_MAPS, "network")


def draw(figure: str, run: Run) -> Figure:
    if figure == "network":
        return draw_network(run.scenario.graph)
    staged = {"timeseries": draw_overview, "stages": draw_stages, "distribution": draw_stage_loads}
    if run.scenario.stages and figure in staged:
        return staged[figure](run)
    if figure == "timeseries":
        return draw_series([run]) if run.best.node.size <= len(PALETTE) else draw_overview(run)
    others = {
        "arrival": draw_arrival,
        "distribution": draw_distribution,
        "regions": draw_regions,
        "maps": draw_maps,
        "arrival_map": draw_arrival_map,
    }
    return others[figure](run)


def figure_of(dataset: Dataset, name: str) -> Figure:
    """One of NAMES, from a solver's result or an ensemble.

    Only `network` and the maps need more than the dataset: they read the network's files again.
    """
    if name not in NAMES:
        raise ResultError(f"there is no figure {name!r}. {suggest(str(name), list(NAMES))}")
    if not isinstance(dataset, Dataset) or "scenario" not in dataset.attrs:
        raise ResultError("this is no solver's result. Give the dataset of a run or an ensemble.")
    scenario = recorded(dataset, with_network=name in (*_MAPS, "network"))
    if fault := _obstacle(dataset, name, scenario):
        raise ResultError(f"this result has no figure {name!r}: {fault}")
    if name == "regions" and "summed_by" not in dataset.attrs:
        dataset = by_region(dataset)
    solver = dataset.attrs["solver"]
    results = {"ensemble" if registry()[solver].random else solver: dataset}
    return with_fonts(draw(name, Run("", scenario, results)))


def _obstacle(dataset: Dataset, name: str, scenario: Scenario) -> str | None:
    if "density" not in dataset or dataset.density.dims != GROUPS or dataset.time.size < 2:
        return "it lacks `density` on time, node and label. Give the whole dataset."
    if name == "stages" and not scenario.stages:
        return "its scenario has no stages. Draw `timeseries`."
    if name == "regions" and not ("region" in dataset.coords or "summed_by" in dataset.attrs):
        return "its nodes have no `region`. Give them one, and solve it again."
    if name == "distribution" and "distribution" not in dataset:
        return "its solver follows means only. Solve it with `kinetic` or `particles`."
    if name in _MAPS and tuple(dataset.node.values) != scenario.node_ids:
        return "a map needs every node of the network. Give the result as it was solved."
    if name in _MAPS and not scenario.graph.nodes.placed.any():
        return "its nodes have no coordinates. Give them some, and solve it again."
    return None
