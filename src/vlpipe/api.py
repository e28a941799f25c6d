"""The package's doors. Slow libraries are imported on use, so that `import vlpipe` stays quick.

Wherever a scenario is taken, so is all that `load` takes: a file's path, or a mapping.
"""

import json
import warnings
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from vlpipe.common.wording import suggest
from vlpipe.errors import ResultError
from vlpipe.results import solving
from vlpipe.scenario.checks import LATER_CHECKS
from vlpipe.scenario.loading import load
from vlpipe.scenario.parameters import RATE_FINDER
from vlpipe.scenario.schema import Scenario
from vlpipe.solvers.core.registry import admit, registry, solvers_for

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from xarray import Dataset, DataTree

    from vlpipe.analysis.answer import Analysis

__all__ = ["analyse", "by_region", "ensemble", "experiment", "fit", "plot", "solve", "solvers_for"]

Given = str | PathLike | Mapping[str, Any]


def _rate_for(scenario: Scenario) -> float:
    from vlpipe.analysis.calibration import rate_for

    return rate_for(scenario)


LATER_CHECKS.append(admit)
RATE_FINDER.append(_rate_for)


def solve(
    scenario: Scenario | Given, solver: str, replicate: int = 0, threads: int = 1
) -> "Dataset":
    """One solution over time, from `ode`, `kinetic`, `particles` or `limit`.

    `replicate` chooses the particles' random numbers, and `threads` does not change them.

    >>> import vlpipe
    >>> result = vlpipe.solve({"extends": "sir"}, "ode")
    >>> result.node_people.isel(time=0).round().values.tolist()
    [300000.0, 600000.0, 100000.0]
    """
    return solving.solve(load(scenario), solver, replicate, threads)


def ensemble(scenario: Scenario | Given, threads: int = 1) -> "Dataset":
    """All of a scenario's particle replicates, as means, bands and quantiles.

    It has the arrays of the workflow's ensemble.nc.

    >>> import vlpipe
    >>> small = vlpipe.load({"extends": "test1"}, {"particles.count": 1000, "time.end": 1})
    >>> runs = vlpipe.ensemble(small)
    >>> int(runs.replicates), runs.node_mean_load_upper.dims
    (8, ('time', 'node'))
    """
    from vlpipe.results.ensemble import combine

    scenario = load(scenario)
    numbers = range(scenario.particles.replicates)
    return combine(solving.solve(scenario, "particles", k, threads) for k in numbers)


def analyse(scenario: Scenario | Given, threshold: str | None = None) -> "Analysis":
    """Whether the infection dies out, and if asked, the value of a parameter at which that flips.

    Print the answer to read it in sentences.

    >>> import vlpipe
    >>> vlpipe.analyse({"extends": "sir"})
    <Analysis: outbreak; growth rate 0.3; reproduction number 2.5>
    """
    from vlpipe.analysis.threshold import with_threshold
    from vlpipe.analysis.verdict import judge

    scenario = load(scenario)
    return judge(scenario) if threshold is None else with_threshold(scenario, threshold)


def experiment(design: Given, threads: int = 1) -> "Dataset":
    """The outcomes of a sweep or a comparison, as in the workflow's outcomes.nc.

    `design` is an experiment's file, or a mapping with the same keys. In a mapping `base` may be
    a scenario, and `compare` a mapping from names to scenarios.

    >>> import vlpipe
    >>> sweep = {"base": "sir", "vary": {"contact.reproduction_number": [3, 4]}}
    >>> vlpipe.experiment(sweep).attack_rate.round(2).values.tolist()
    [0.94, 0.98]
    """
    from vlpipe.experiments.collecting import collect
    from vlpipe.experiments.plan import load_plan
    from vlpipe.experiments.running import run_batch
    from vlpipe.experiments.sources import Source

    plan = load_plan(source := Source(design))
    solver, curves = plan.experiment.solver, bool(plan.experiment.compare)
    threads = threads if registry()[solver].random else 1
    batches = (run_batch(x.runs, solver, curves, threads) for x in plan.batches.values())
    outcomes = collect(plan.to_json(), batches)
    if isinstance(design, Mapping):  # then no file says what its names stand for
        used = {name: scenario.to_data() for name, scenario in source.scenarios.items()}
        outcomes.attrs["scenarios"] = json.dumps(used)
    if failures := outcomes.failures.splitlines():
        warnings.warn(
            f"{len(failures):,} of {len(plan.points):,} points failed, and `failure` says why. "
            f"The first was {failures[0]}",
            stacklevel=2,
        )
    return outcomes


def fit(design: Given, out: str | PathLike | None = None) -> "DataTree":
    """A fit to samples or counts, as in the workflow's fit.nc, with ArviZ's groups.

    `design` is a fit's file, or a mapping with the same keys. In a mapping `base` may be a
    scenario, and `data.file` a DataFrame. With `out`, all the fit's files go into that folder.

    >>> import pandas as pd, vlpipe
    >>> weekly = [1300, 8100, 54000, 220000, 330000, 210000, 53000, 18000]
    >>> cases = pd.DataFrame({"day": range(7, 57, 7), "cases": weekly})
    >>> found = vlpipe.fit({
    ...     "base": "sir",
    ...     "data": {"file": cases, "time": "day", "value": "cases", "measures": "infection",
    ...              "reporting": 1},
    ...     "estimate": {"contact.reproduction_number": {"prior": "uniform", "low": 1, "high": 5}},
    ...     "chains": 2, "draws": 200,
    ... })
    >>> round(float(found["posterior"]["contact.reproduction_number"].median()), 1)
    2.5
    """
    from vlpipe.summaries.fitting import fit_to

    return fit_to(design, None if out is None else Path(out))


def plot(dataset: "Dataset | DataTree", name: str | None = None) -> "Figure":
    """A matplotlib figure of a solution, an ensemble, an experiment's outcomes or a fit.

    For the first two, `name` is `timeseries` (the default), `stages`, `regions`, `arrival`,
    `distribution`, `maps`, `arrival_map` or `network`. For a sweep it is an outcome, such as
    `attack_rate`, and for a comparison `curves` or `outcomes`. For a fit it is `samples` (the
    default), `posterior`, `growth`, `rising`, `forecasts` or `scores`.

    >>> import vlpipe
    >>> figure = vlpipe.plot(vlpipe.solve({"extends": "sir"}, "ode"), "stages")
    >>> figure.savefig("stages.png")
    """
    from xarray import DataTree

    from vlpipe.plots.experiments import draw_experiment
    from vlpipe.plots.fits.catalogue import figure_of_fit
    from vlpipe.plots.standard import figure_of

    if isinstance(dataset, DataTree):
        dataset = dataset.root
    if "fit" in getattr(dataset, "attrs", ()):
        if not isinstance(dataset, DataTree):
            raise ResultError("a fit has groups. Open its file with xarray.open_datatree.")
        return figure_of_fit(dataset, name or "samples")
    if isinstance(dataset, DataTree):
        dataset = dataset.to_dataset()
    if "experiment" not in getattr(dataset, "attrs", ()):
        return figure_of(dataset, name or "timeseries")
    others = []
    for own, figure in draw_experiment(dataset):
        if name in (own, None):
            return figure
        others.append(own)
    mend = suggest(str(name), others) if others else "No outcome has anything to show."
    raise ResultError(f"these outcomes have no figure{f' {name!r}' * bool(name)}. {mend}")


def by_region(dataset: "Dataset") -> "Dataset":
    """The same result with each region as one node.

    >>> import vlpipe
    >>> towns = vlpipe.solve({"extends": "country", "time": {"end": 1}}, "ode")
    >>> vlpipe.by_region(towns).node.size < towns.node.size
    True
    """
    from vlpipe.results import regions

    return regions.by_region(dataset)
