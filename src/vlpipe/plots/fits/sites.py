"""The sites' samples, against the fit and before the forecast."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FixedLocator, LogLocator

from vlpipe.common.numbers import Floats
from vlpipe.fitting.findings import QUANTILES
from vlpipe.fitting.schema import WEEK
from vlpipe.plots.fits.view import BLUE, GREEN, ORANGE, RED, View, fan, panels, titled
from vlpipe.plots.style import legend_label

_WEEKS_BEFORE = 12
_LINEAR = 10  # counts, up to which their log scale is linear, so that it has a 0
_WILD = 100  # times beyond all the rest, from which a value is drawn at the panel's edge


def draw_samples(view: View) -> Figure:
    sites, note = view.some_sites()
    figure, axes = panels(len(sites))
    for own, site in zip(axes, sites, strict=True):
        rows = view.samples[view.samples.sample_site == site]
        first, last = rows.sample_time.min() - WEEK, rows.sample_time.max() + WEEK
        curve = view.curves.site_value.sel(site=site, time=slice(first, min(last, view.until)))
        fan(own, curve.time.values, curve.values, BLUE, "median of the fit")
        _points(own, view, rows, curve.sel(quantile=0.5).dropna("time").values)
        view.over_time(own, legend_label(site, "site"), "")
    figure.supylabel(view.unit, fontsize=10)
    return titled(figure, f"Samples and the fit, whose intervals leave out the noise{note}")


def draw_forecasts(view: View) -> Figure:
    since = view.until - WEEK * _WEEKS_BEFORE
    (sites, note), forecast = view.some_sites(since), view.group("forecast").value.isel(origin=0)
    figure, axes = panels(len(sites))
    for own, site in zip(axes, sites, strict=True):
        rows = view.samples[view.samples.sample_site == site]
        rows = _weekly(view, rows) if view.counts else rows
        quantiles = forecast.sel(site=site, level=QUANTILES).values.T
        ends = view.until + WEEK * np.arange(forecast.horizon.size + 1.0)
        fan(own, ends.repeat(2)[1:-1], quantiles.repeat(2, axis=1), GREEN, "median forecast")
        rows = rows[rows.sample_time >= since]
        dwarfed = bool(view.counts and rows.value.max() > max(4 * quantiles.max(), 3 * _LINEAR))
        _points(own, view, rows, quantiles.ravel(), dwarfed)
        own.set_xlim(max(since, 0), ends[-1])
        view.over_time(own, legend_label(site, "site") + ", log scale" * dwarfed, "")
    figure.supylabel(view.unit + " in a week" * view.counts, fontsize=10)
    what = "count" if view.counts else "geometric mean"
    return titled(figure, f"Forecasts of each week's {what}, with its noise{note}")


def _weekly(view: View, rows: pd.DataFrame) -> pd.DataFrame:
    """Counts at their weekly rate, as they are forecast."""
    week = np.ceil((rows.sample_time - rows.sample_time.max()) / WEEK - 1e-9)
    sums = rows.groupby(week).agg({"value": "sum", "period": "sum", "sample_time": "max"})
    return sums.assign(value=sums.value * WEEK / sums.period, censored=False, limit=np.nan)


def _points(axes: Axes, view: View, rows: pd.DataFrame, also: Floats, logged: bool = False) -> None:
    """They set the scale, with `also`. That of counts is linear unless `logged`."""
    seen, hidden, size = rows[~rows.censored], rows[rows.censored], 3 if len(rows) < 100 else 2
    shown = np.concatenate([seen.value, hidden.limit, also])
    low, high = np.quantile(shown, [0.1, 0.9]) if shown.size else (1, 1)
    tame = shown[
        (shown <= _WILD * max(high, view.counts)) & (shown >= low / _WILD * (not view.counts))
    ]
    if view.counts:
        bottom, top = 0, 1.15 * max(tame.max(initial=0), 1)
        if logged:
            bottom, top = tame.min() / 1.3 * (tame.min() > 1.3 * _LINEAR), 1.3 * top
            ticks = np.outer(
                10 ** np.arange(1, 12), [1, 3] if top < 300 * max(bottom, _LINEAR) else [1]
            )
            axes.set_yscale("symlog", linthresh=_LINEAR, linscale=0.5)
            axes.yaxis.set_major_locator(FixedLocator([0, *ticks.ravel()]))
        axes.yaxis.set_major_formatter("{x:,.10g}")
    else:
        bottom, top = tame.min(initial=low) / 2, tame.max(initial=high) * 2
        axes.set_yscale("log")
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 3) if top < 300 * bottom else (1,)))
        axes.yaxis.set_major_formatter("{x:,g}")
        axes.yaxis.set_minor_formatter("")
    axes.set_ylim(bottom, top)
    axes.plot(
        seen.sample_time,
        seen.value,
        "o",
        color="0.2",
        markersize=size,
        markeredgewidth=0,
        label="count" if view.counts else "sample",
    )
    if len(hidden):
        axes.plot(
            hidden.sample_time,
            hidden.limit,
            "v",
            color=ORANGE,
            markersize=size + 1.5,
            markerfacecolor="none",
            label="non-detect, at its limit",
        )
    if len(wild := seen[~seen.value.between(bottom, top)]):
        axes.plot(
            wild.sample_time,
            wild.value.clip(bottom, top),
            "x",
            color=RED,
            clip_on=False,
            label="off the scale",
        )
