"""Loading, ahead of a job, what it would otherwise load for itself."""

import io
import sys
from contextlib import redirect_stderr, suppress
from functools import cache
from importlib import import_module
from pathlib import Path

from vlpipe.common.code import reached
from vlpipe.pipeline.submission import read_recipe, read_ticket
from vlpipe.solvers.core.registry import module_of

_WARMED: set[str] = set()  # recipes


def warm_for(key: str, scratch: Path) -> None:
    """Whatever goes wrong here is left for the job to meet, and to report."""
    with suppress(Exception), redirect_stderr(io.StringIO()):
        ticket = read_ticket(key)
        if ticket.recipe in _WARMED:
            return
        _WARMED.add(ticket.recipe)
        recipe = read_recipe(ticket)
        needed = reached(recipe.roots, recipe.without)
        lazy = [f"{solver}.run" for solver in recipe.also] + ["vlpipe.results.layout"] * bool(
            recipe.also
        )
        for name in *recipe.roots, *(name for name in lazy if name in needed):
            import_module(name)
        for marker in ticket.kernels:
            _kernels(marker.split(".")[-2])
        if module_of("ode") in recipe.also:
            _kernels("ode")
        if "xarray" in sys.modules:
            _files(scratch)
        if "matplotlib" in sys.modules:
            _figures()


@cache
def _kernels(name: str) -> None:
    from vlpipe.pipeline.tasks.compile import warm_up

    warm_up(name)


@cache
def _files(scratch: Path) -> None:
    from xarray import Dataset

    from vlpipe.results.files import FORMAT_VERSION, read, write

    values = {"density": ("node", [0.5, 0.5])}
    write(Dataset(values, {"node": ["A", "B"]}, {"format_version": FORMAT_VERSION}), scratch / "nc")
    read(scratch / "nc")


@cache
def _figures() -> None:
    from matplotlib.figure import Figure

    figure = Figure((1, 1))
    figure.text(0, 0, "$10^{-1}$")
    for kind in "png", "pdf":
        figure.savefig(io.BytesIO(), format=kind)
