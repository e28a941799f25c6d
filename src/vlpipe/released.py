"""The module paths and names of earlier releases, for programs and projects that use them.

Nothing else in the package may rely on these.
"""

import json
import sys
from collections.abc import Sequence
from fnmatch import fnmatchcase
from functools import partial
from importlib import import_module
from importlib.abc import MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pathlib import Path
from types import ModuleType
from typing import Any, Literal

from vlpipe.common.code import fingerprint, modules
from vlpipe.pipeline import study, workspace
from vlpipe.scenario.curves import CURVE_KEYS
from vlpipe.scenario.laws import LAW_KEYS
from vlpipe.scenario.loading import load
from vlpipe.scenario.parsing import parse, relative_to_here
from vlpipe.scenario.schema import Scenario, canonical
from vlpipe.scenario.sources import files_of
from vlpipe.solvers.core.costs import Cost
from vlpipe.solvers.particles.needs import threads_for

# A module that has moved, and where to.
_MODULES = {
    "jobs": "pipeline.logs",
    "pages": "results.pages",
    "progress": "common.progress",
    "reference": "cli.key_reference",
    "sources": "released",
    "study": "released",
    "summary": "cli.checking",
    "template": "pipeline.template",
    "workspace": "released",
    "scenario.costs": "released",
    "scenario.fields": "common.fields",
    "scenario.text": "tables.text",
    "scenario.timeline": "model.timeline",
    "scenario.tables": "scenario.readers",
    **{f"scenario.tables.{x}": f"tables.{x}" for x in ("columns", "formats", "table")},
    **{
        f"scenario.tables.{x}": f"scenario.readers.{x}"
        for x in ("flows", "matching", "matrices", "nodes")
    },
    **{
        f"solvers.{x}": f"solvers.core.{x}" for x in ("blas", "curves", "driver", "jit", "triggers")
    },
}
# By a module's present path: the names that it has lost, under where they are now.
_NAMES = {
    "common.fields": {"common.numbers": "ROUNDING", "common.wording": "listed"},
    "model.timeline": {"scenario.parameters": "PARAMETERS RATES SHARES TESTS curves_in"},
    "pipeline.logs": {"pipeline.tasks.compile": "warm_up", "released": "scenario_from"},
    "plots.overview": {"plots.arrival": "draw_arrival"},
    "solvers.particles.initial": {"solvers.particles.few": "warn_of_few_particles"},
    "released": {
        "common.machine": "machine_memory too_much",
        "pipeline.resources": "megabytes minutes",
        "pipeline.study": "scheduled",
        "pipeline.request": "NAME",
        "solvers.core.costs": "outputs",
        "solvers.kinetic.needs": "KINETIC_BYTES",
        "solvers.particles.needs": "particle_memory",
    },
    "scenario.checks": {"solvers.core.registry": "objection solvers_for"},
    "scenario.loading": {"scenario.parsing": "parse varied"},
    "scenario.network": {"scenario.file_keys": "CoordinateFile"},
    "scenario.schema": {
        "common.numbers": "tidy",
        "released": "CURVES LAWS Solver",
        "scenario.curves": "Curve",
        "scenario.values": "ByNode Test",
    },
    "solvers.ode": {"solvers.ode.plain": "Integrator", "solvers.ode.stepping": "longest_step"},
    "tables.columns": {
        "tables.footers": "trim_notes",
        "tables.header": "find_header skip_to_stated_header",
    },
    "tables.table": {"tables.cells": "is_number is_total"},
}


def keep_importable() -> None:
    sys.meta_path.insert(0, _Finder())
    for name in _NAMES:
        if module := sys.modules.get(f"vlpipe.{name}"):
            _add_lost_names(module)


class _Finder(MetaPathFinder):
    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        package, _, inner = name.partition(".")
        if package == "vlpipe" and inner in _MODULES:
            present = f"vlpipe.{_MODULES[inner]}"
            file = str(modules()[present])
            return ModuleSpec(name, _Moved(name, file, present), origin=file)
        if package == "vlpipe" and inner in _NAMES and (spec := PathFinder.find_spec(name, path)):
            spec.loader = _Shrunk(name, str(spec.origin))
            return spec
        return None


class _Moved(SourceFileLoader):
    def __init__(self, name: str, file: str, present: str) -> None:
        super().__init__(name, file)
        self.present = present

    def exec_module(self, module: ModuleType) -> None:
        """Both paths give one module, so that a change made through either is seen."""
        sys.modules[module.__name__] = import_module(self.present)


class _Shrunk(SourceFileLoader):
    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        _add_lost_names(module)


def _add_lost_names(module: ModuleType) -> None:
    def find(name: str) -> Any:
        for home, names in _NAMES[module.__name__.removeprefix("vlpipe.")].items():
            if name in names.split():
                return getattr(import_module(f"vlpipe.{home}"), name)
        raise AttributeError(f"module {module.__name__!r} has no attribute {name!r}")

    vars(module)["__getattr__"] = find


# What follows has no other use than in the workflows that `vlpipe init` used to copy.

CURVES, LAWS = ({name: tuple(keys) for name, keys in x.items()} for x in (CURVE_KEYS, LAW_KEYS))
Solver = Literal["ode", "kinetic", "particles", "limit"]


def source_hash(*patterns: str) -> str:
    """Of the files that once had these paths, and of all that they now import."""
    paths = {name.removeprefix("vlpipe."): name for name in modules()}
    paths |= {old: f"vlpipe.{new}" for old, new in _MODULES.items() if new != "released"}
    roots = [
        name
        for path, name in paths.items()
        for pattern in patterns
        if fnmatchcase(path.replace(".", "/") + ".py", pattern.replace("**/", ""))
    ]
    return fingerprint(roots)


def recipe_of(scenario: Scenario, whole: bool = False) -> str:
    """The scenario as a job's parameter: without what no single job depends on, unless `whole`."""
    data = scenario.to_data()
    if not whole:
        del data["particles"]["replicates"]
        data.pop("solvers", None)
    # Snakemake's report puts parameters in a script element, which "</" in a name would close.
    return json.dumps(canonical(relative_to_here(data))).replace("<", "\\u003c")


def scenario_from(recipe: str) -> Scenario:
    return parse(json.loads(recipe))


class Study(study.Study):
    def __init__(self, scenario: Scenario) -> None:
        super().__init__(scenario)
        self.recipe, self.threads = recipe_of(scenario), threads_for(scenario)
        self.data_files = [table.file for table in files_of(scenario)]


class Workspace(workspace.Workspace):
    def __init__(self, config: dict[str, Any], *folders: Path) -> None:
        super().__init__(config, *folders)
        for name in self.scenarios:
            self.study(name)

    def study(self, name: str) -> Study:
        return self._load("scenarios", name, lambda path: Study(load(path)))


def of(scenario: Scenario, job: str) -> Cost:
    costs = study.Study(scenario).costs
    return costs.get(job, costs["ode"])


ode, kinetic, particles, reading, ensemble = (
    partial(of, job=job) for job in ("ode", "kinetic", "particles", "reading", "ensemble")
)
