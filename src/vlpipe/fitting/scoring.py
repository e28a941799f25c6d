"""A backtest's scores, beside those of two simple forecasts."""

from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from vlpipe.common.numbers import Floats
from vlpipe.fitting.forecasts import LEVELS, week_of
from vlpipe.fitting.samples import Samples

MODELS = ("fit", "flat", "smoothed")
_WEIGHTS = {"flat": 1.0, "smoothed": 0.4}  # of the latest week
_INTERVALS = {"coverage_50": (0.25, 0.75), "coverage_90": (0.05, 0.95)}
SCORE_NAMES = {
    "forecasts": "forecasts that were scored",
    "score": "weighted interval score, on the log scale",
    "over_flat": "score over that of `flat`",
    "over_smoothed": "score over that of `smoothed`",
    "coverage_50": "share of the values within the 50% interval",
    "coverage_90": "share of the values within the 90% interval",
}


def interval_score(quantiles: Floats, truth: Floats) -> Floats:
    """The weighted interval score. The last axis of `quantiles` is that of LEVELS."""
    excess = quantiles - np.asarray(truth)[..., None]
    return np.mean(2 * ((excess > 0) - LEVELS) * excess, axis=-1)


def weekly(samples: Samples, origin: float) -> pd.DataFrame:
    """On (week, site): the positive values' mean log, or the log of 1 + a whole week's count."""
    rows = pd.DataFrame({"week": week_of(samples.day, origin).astype(int), "site": samples.site})
    if samples.counts:
        length = samples.end - samples.begin
        within = samples.day - length >= origin + 7 * (rows.week - 1) - 1e-9
        rows = rows.assign(value=samples.value, length=length * within)
        sums = rows.groupby(["week", "site"]).sum()
        values = np.log1p(sums.value.where(np.isclose(sums.length, 7)))
    else:
        logs = np.log(np.where(samples.value > 0, samples.value, np.nan))
        values = rows.assign(value=logs).groupby(["week", "site"]).value.mean()
    table = values.unstack().set_axis(samples.sites, axis=1)
    return table.reindex(range(min(table.index.min(), 0), table.index.max() + 1))


def scores(forecasts: xr.DataArray, samples: Samples, until: float) -> xr.Dataset:
    """On (model, horizon), where horizon 0 is all together. All are scored on the same weeks.

    Scoring only positive values wrongs a forecast that is rightly under the limit. So the clipped
    scores take every week, with all values and forecasts raised to their site's usual limit.
    """
    limits = pd.Series(samples.limit).groupby(samples.site).median().fillna(0).to_numpy()
    floors = xr.DataArray(limits, {"site": list(samples.sites)}).sel(site=forecasts.site)
    raised = replace(samples, value=np.maximum(samples.value, limits[samples.site]))
    clipped = _scores(forecasts.clip(min=floors), raised, until)
    more = {
        f"clipped_{name}": clipped[name].assign_attrs(
            long_name=f"{SCORE_NAMES[name]}, with non-detects"
        )
        for name in ("over_flat", "coverage_90")
    }
    return _scores(forecasts, samples, until).assign(more)


def _scores(forecasts: xr.DataArray, samples: Samples, until: float) -> xr.Dataset:
    first = float(forecasts.origin[0])
    table = weekly(samples, first).reindex(columns=forecasts.site.values)
    truth, zero = table.to_numpy(), -table.index[0]
    centres = {
        name: table.ewm(alpha=weight, adjust=False, ignore_na=True).mean().ffill().to_numpy()
        for name, weight in _WEIGHTS.items()
    }
    logs = (np.log1p if samples.counts else np.log)(forecasts.values)
    cases = []
    for own, origin in zip(logs, forecasts.origin.values, strict=True):
        now = zero + int(week_of(origin, first))
        for horizon in forecasts.horizon.values:
            if now + horizon >= len(truth) or origin + 7 * horizon > until + 1e-9:
                continue
            models = [
                own[:, horizon - 1],
                *(_naive(x, truth, now, horizon) for x in centres.values()),
            ]
            value, quantiles = truth[now + horizon], np.array(models)
            known = ~np.isnan(value + quantiles.sum(axis=(0, 2)))
            cases += [(horizon, value[known], quantiles[:, known])]
    horizons = [0, *forecasts.horizon.values]
    columns = np.array([_measures([x[1:] for x in cases if h in (0, x[0])]) for h in horizons])
    data = {
        name: (("model", "horizon"), values.T, {"long_name": text})
        for (name, text), values in zip(SCORE_NAMES.items(), columns.swapaxes(0, 1), strict=True)
    }
    return xr.Dataset(data, {"model": list(MODELS), "horizon": horizons})


def _naive(centre: Floats, truth: Floats, now: int, horizon: int) -> Floats:
    """Spread by all sites' past errors at this horizon, and their negatives."""
    errors = truth[horizon : now + 1] - centre[: max(now + 1 - horizon, 0)]
    errors = errors[~np.isnan(errors)]
    spread = np.quantile([errors, -errors], LEVELS) if errors.size else LEVELS * np.nan
    return centre[now, :, None] + spread


def _measures(cases: list[tuple[Floats, Floats]]) -> Floats:
    """On (measure, model)."""
    if not sum(value.size for value, _ in cases):
        return np.pad(
            np.zeros((1, len(MODELS))), [(0, len(SCORE_NAMES) - 1), (0, 0)], constant_values=np.nan
        )
    truth = np.concatenate([value for value, _ in cases])
    quantiles = np.concatenate([own for _, own in cases], axis=1)
    score = interval_score(quantiles, truth).mean(axis=1)
    ends = [quantiles[..., np.isin(LEVELS, pair)] for pair in _INTERVALS.values()]
    covered = [
        ((x[..., 0] - 1e-9 <= truth) & (truth <= x[..., 1] + 1e-9)).mean(axis=1) for x in ends
    ]
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.array(
            [np.full(score.size, truth.size), score, score / score[1], score / score[2], *covered]
        )
