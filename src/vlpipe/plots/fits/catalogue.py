"""The figures that a fit has."""

from collections.abc import Callable
from pathlib import Path

import xarray as xr
from matplotlib.figure import Figure

from vlpipe.common.wording import suggest
from vlpipe.errors import ResultError
from vlpipe.fitting.tables import figures_of
from vlpipe.plots.fits.beliefs import draw_posterior
from vlpipe.plots.fits.growth import draw_growth, draw_rising
from vlpipe.plots.fits.scores import draw_scores
from vlpipe.plots.fits.sites import draw_forecasts, draw_samples
from vlpipe.plots.fits.view import View
from vlpipe.plots.fonts import with_fonts
from vlpipe.plots.style import save

_DRAWINGS: dict[str, Callable[[View], Figure]] = {
    "samples": draw_samples,
    "posterior": draw_posterior,
    "growth": draw_growth,
    "rising": draw_rising,
    "forecasts": draw_forecasts,
    "scores": draw_scores,
}


def figure_of_fit(tree: xr.DataTree, name: str) -> Figure:
    if name not in figures_of(tree):
        raise ResultError(
            f"this fit has no figure {name!r}. {suggest(name, list(figures_of(tree)))}"
        )
    return with_fonts(_DRAWINGS[name](View(tree)))


def save_figures(tree: xr.DataTree, folder: Path) -> None:
    """Those that only an earlier fit had are removed."""
    view = View(tree)
    for name, draw in _DRAWINGS.items():
        paths = [folder / f"{name}.{ending}" for ending in ("png", "pdf")]
        if name in figures_of(tree):
            save(draw(view), paths)
        for path in () if name in figures_of(tree) else paths:
            path.unlink(missing_ok=True)
