"""The constants before and after the data."""

from itertools import combinations

import numpy as np
from matplotlib.figure import Figure

from vlpipe.plots.fits.view import BLUE, View, panels, titled
from vlpipe.plots.style import finish, literal
from vlpipe.results.files import netcdf_name

_BINS, _TIED, _MOST_PAIRS = 40, 0.5, 3


def draw_posterior(view: View) -> Figure:
    """With the pairs of constants whose draws go together most."""
    prior, posterior, table = map(view.group, ("prior", "posterior", "estimates"))
    keys = [key for key in table.parameter.values.tolist() if netcdf_name(key) in prior]
    draws = {key: posterior[netcdf_name(key)].values.ravel() for key in keys}
    ranks = {key: x.argsort().argsort() for key, x in draws.items()}
    ties = {
        pair: abs(np.corrcoef(ranks[pair[0]], ranks[pair[1]])[0, 1])
        for pair in combinations(keys, 2)
    }
    pairs = [
        pair for pair in sorted(ties, key=ties.__getitem__, reverse=True) if ties[pair] > _TIED
    ][:_MOST_PAIRS]
    figure, axes = panels(len(keys) + len(pairs), 2.8)
    for own, key in zip(axes, keys, strict=False):
        before, after, row = (
            prior[netcdf_name(key)].values.ravel(),
            draws[key],
            table.sel(parameter=key),
        )
        ends = np.quantile([before, after], [0.005, 0.995], axis=1)
        logged = ends.min() > 0 and ends[1, 0] > 30 * np.median(before) / 5
        for values, span, colour, label in (
            (before, ends[:, 0], "0.75", "prior"),
            (after, ends[:, 1], BLUE, "posterior"),
        ):
            edges = (np.geomspace if logged else np.linspace)(
                span[0], span[1] + 1e-12 * abs(span[1]), _BINS // 2
            )
            heights = np.histogram(values, edges)[0]
            own.stairs(
                heights / heights.max(),
                edges,
                fill=True,
                facecolor=colour,
                edgecolor=colour,
                linewidth=0.8,
                alpha=0.75,
                label=label,
            )
        own.set(xscale="log" if logged else "linear", yticks=[])
        found = (
            f"{float(row['median']):.3g} (90%: {float(row.lower):.3g} to {float(row.upper):.3g})"
        )
        finish(own, found + ", not identified" * (not row.identified), literal(key), "")
    for own, (across, up) in zip(axes[len(keys) :], pairs, strict=True):
        own.plot(draws[across][:2000], draws[up][:2000], ".", color=BLUE, markersize=2, alpha=0.5)
        finish(own, "draws of two that go together", literal(across), literal(up))
        own.yaxis.label.set_fontsize(8)
    return titled(figure, "Priors and posteriors, each scaled to the same height")
