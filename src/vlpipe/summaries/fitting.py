"""From a fit's file to all that it writes, without the workflow."""

import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import xarray as xr

from vlpipe.errors import ResultError
from vlpipe.fitting.files import ALWAYS, SOMETIMES
from vlpipe.fitting.problem import Problem, load_problem
from vlpipe.fitting.running import run
from vlpipe.fitting.writing import write_fit
from vlpipe.results.files import atomically
from vlpipe.scenario.sources import files_of


def fit_to(
    design: Any, folder: Path | None, changes: Mapping[str, Any] | None = None
) -> xr.DataTree:
    with warnings.catch_warnings(record=True, action="always") as caught:
        problem = load_problem(design, changes)
    cautions = {str(x.message): x.category for x in caught}
    for caution, category in cautions.items():
        warnings.warn(caution, category, stacklevel=3)
    if folder is None:
        return run(problem)
    from vlpipe.summaries.fit import write_page  # on use, since it draws

    _protect(folder, problem, design)
    tree = run(problem)
    write_fit(tree, problem, folder)
    name = folder.resolve().name if isinstance(design, Mapping) else Path(design).stem
    write_page(name, tree, problem, folder, list(cautions))
    return tree


def _protect(folder: Path, problem: Problem, design: Any) -> None:
    """Refuse a bad folder before the work, not after it."""
    data = problem.fit.data
    inputs: list = [x.file for x in (*files_of(problem.scenario), data, data.sites) if x]
    inputs += (
        [] if isinstance(design, Mapping) else [design, Path(design).parent / problem.fit.base]
    )
    outputs = {(folder / name).resolve() for name in (*ALWAYS, *SOMETIMES)}
    if taken := outputs & {Path(x).resolve() for x in inputs}:
        raise ResultError(
            f"{min(taken)}: the fit reads this, and would write over it. Choose another folder."
        )
    with atomically(probe := folder / ".writable"):
        pass
    probe.unlink()
