"""Epidemics of viral load on networks.

`load` makes a scenario, and its `replace` a changed copy. `solve`, `ensemble`, `experiment` and
`fit` give xarray objects, which `plot` draws. `analyse` judges without a simulation.
"""

from vlpipe import released
from vlpipe.api import analyse, by_region, ensemble, experiment, fit, plot, solve
from vlpipe.errors import FitWarning, ResultError, ScenarioError, ScenarioWarning, SolverError
from vlpipe.scenario import Scenario, load

__all__ = [
    "FitWarning",
    "ResultError",
    "Scenario",
    "ScenarioError",
    "ScenarioWarning",
    "SolverError",
    "analyse",
    "by_region",
    "ensemble",
    "experiment",
    "fit",
    "load",
    "plot",
    "solve",
]

released.keep_importable()


def __getattr__(name: str) -> str:
    if name != "__version__":
        raise AttributeError(f"module 'vlpipe' has no attribute {name!r}")
    from importlib.metadata import version

    return version("vlpipe")
