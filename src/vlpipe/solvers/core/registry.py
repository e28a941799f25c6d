"""The solvers that there are, and which of them can take a scenario."""

import pkgutil
import warnings
from collections.abc import Container
from functools import cache
from importlib import import_module
from typing import Any

from vlpipe import solvers
from vlpipe.common.machine import too_much
from vlpipe.errors import ScenarioError, ScenarioWarning, TooLargeError
from vlpipe.model import measure_cautions
from vlpipe.model.cautions import cautions
from vlpipe.scenario.parameters import with_rate
from vlpipe.scenario.schema import Scenario, canonical
from vlpipe.solvers.core.costs import Needs, Size, largest, outputs
from vlpipe.solvers.core.entry import Solver

# What is no part of the model. Only the solvers that name such a key are given it.
_SETTINGS = ("particles", "kinetic", "outputs", "solvers")
_MENDS = {
    "time.every": "Raise time.every, for fewer output times",
    "kinetic.step": "Raise kinetic.step",
    "particles.window": "Raise particles.window",
    "quarantine.delay": "Raise quarantine.delay, or set it to 0",
    "interventions": "Let fewer interventions start, end or read the load at times of their own",
    "network.nodes": "Use fewer nodes",
    "network.moves": "Keep fewer flows in network.moves, in a model with `destinations`",
    "network.commuters": "Keep fewer routes in network.commuters, in a model with `destinations`",
}


@cache
def registry() -> dict[str, Solver]:
    names = [found.name for found in pkgutil.iter_modules(solvers.__path__) if found.name != "core"]
    entries = {name: import_module(module_of(name)).SOLVER for name in names}
    return dict(sorted(entries.items(), key=lambda item: item[1].rank))


def module_of(solver: str) -> str:
    return f"{solvers.__name__}.{solver}"


def solvers_for(scenario: Scenario) -> tuple[str, ...]:
    """The solvers that apply, without those that run only when they are asked for."""
    return tuple(
        name
        for name, solver in registry().items()
        if solver.unasked != "never" and not solver.refusal(scenario)
    )


def settings_for(scenario: Scenario, solver: str | None) -> dict[str, Any]:
    """The scenario's data, without the settings that this solver, or any, does not read.

    A reproduction number gives way to its contact rate, so that no job needs the analysis for it.
    """
    data = with_rate(scenario).to_data()
    spare = {name: data.pop(name, None) for name in _SETTINGS}
    for key in ("outputs.by", *registry()[solver].settings) if solver else ():
        section, name = key.split(".")
        if name in spare[section]:
            data.setdefault(section, {})[name] = spare[section][name]
    return canonical(data)


def admit(scenario: Scenario) -> None:
    """Refuse a scenario whose own settings, or whose listed solvers, cannot run."""
    if excess := too_much(outputs(scenario)):
        raise TooLargeError(f"time.every: this {excess} {mend('time.every')}.")
    size = Size(scenario)
    size.timeline.check_ranges()
    found = list(measure_cautions.cautions(scenario))
    if size.disease:
        found += cautions(scenario, size.disease, next(size.timeline.spans([(0, 0)], {})))
    for caution in found:
        warnings.warn(caution, ScenarioWarning, stacklevel=2)
    for name in scenario.solvers or solvers_for(scenario):
        if scenario.solvers:
            insist(size, name, "solvers: ")
        elif (solver := registry()[name]).unasked == "always" and solver.settings:
            needs = solver.needs(size)
            if largest(needs.memory) in solver.settings:
                _afford(size, name, needs)


def insist(size: Size, name: str, where: str = "") -> None:
    """Raise the reason why this solver cannot take this scenario, if there is one."""
    solver, usable = registry().get(name), solvers_for(size.scenario)
    reason = solver.refusal(size.scenario) if solver else f"there is no solver {name!r}"
    if reason or not solver:
        raise ScenarioError(f"{where}{reason}. Solvers that apply: {', '.join(usable)}.")
    _afford(size, name, solver.needs(size))


def forewarn(scenario: Scenario, name: str, said: Container[type] = ()) -> set[type]:
    """Give the solver's warnings, but for the kinds already `said`, and return their kinds."""
    found = [x for x in registry()[name].cautions(scenario) if type(x) not in said]
    for caution in found:
        warnings.warn(caution, stacklevel=3)
    return set(map(type, found))


def objection(scenario: Scenario, solver: str) -> str | None:
    """Why this solver cannot take this scenario, if it cannot."""
    try:
        insist(Size(scenario), solver)
    except ScenarioError as error:
        return str(error)
    return None


def _afford(size: Size, name: str, needs: Needs) -> None:
    if excess := too_much(needs.least_memory):
        key = largest(needs.memory)
        others = " or ".join(
            other
            for other in solvers_for(size.scenario)
            if not too_much(registry()[other].needs(size).least_memory)
        )
        instead = f" Use {others} in place of {name}, if that will do." * bool(others)
        raise TooLargeError(
            f"{key}: this {excess} {mend(key)}.{instead} If {name} is to run on a larger "
            "machine, set VLPIPE_MEMORY_GB to its memory."
        )


def mend(key: str) -> str:
    return _MENDS.get(key, f"Lower {key}")
