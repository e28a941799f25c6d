"""A whole fit of constants, from its chains."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np
import xarray as xr
from scipy.special import ndtri

from vlpipe.fitting.constants.approximation import Approximation, approximate
from vlpipe.fitting.constants.chain import run_chain
from vlpipe.fitting.constants.convergence import effective_size, r_hat
from vlpipe.fitting.constants.doubts import doubts, unidentified
from vlpipe.fitting.constants.prediction import predict
from vlpipe.fitting.constants.sites import Sites
from vlpipe.fitting.findings import Findings
from vlpipe.fitting.forecasts import Forecast
from vlpipe.fitting.problem import Problem

_FOLLOWS = 0.05
_SITES = {
    "noise": "noise",
    "spread": "factor_spread",
    "factors": "site_factor",
    "noises": "site_noise",
}


def conclude(problem: Problem, guess: Approximation, chains: Sequence[xr.Dataset]) -> Findings:
    sites, draws, priors = Sites(problem), xr.concat(chains, "chain"), problem.priors
    pooled, scores = xr.concat(chains, "draw"), draws.scores.values
    posterior = xr.Dataset(
        {
            key: (("chain", "draw"), prior.at(scores[..., k]))
            for k, (key, prior) in enumerate(priors.items())
        }
    )
    absent = ["spread"] * (not sites.vary) + ["factors"] * (not (sites.vary or sites.free))
    posterior = posterior.assign(
        {name: np.exp(draws[own]) for own, name in _SITES.items() if own not in absent}
    )
    # Evenly spaced quantiles in a random order, so that a prior's histogram is smooth.
    even = ndtri((np.arange(pooled.draw.size) + 0.5) / pooled.draw.size)
    normal = (
        np.random.default_rng([problem.fit.seed, 3])
        .permuted(np.tile(even, (len(priors), 1)), axis=1)
        .T.reshape(scores.shape)
    )
    prior = xr.Dataset(
        {
            key: (("chain", "draw"), own.at(normal[..., k]))
            for k, (key, own) in enumerate(priors.items())
        }
    )

    prediction, table = predict(problem, pooled), _summary(posterior)
    rest = table.parameter.size - len(priors)
    table["identified"] = (
        "parameter",
        [*~unidentified(guess.mode, pooled.scores.values), *[True] * rest],
    )
    fitted = [float(own.at(z)) for own, z in zip(priors.values(), prediction.scores, strict=True)]
    table["fitted"] = "parameter", [*fitted, *[np.nan] * rest]
    warnings = list(doubts(problem, guess, sites, table, pooled.scores.values))
    if prediction.gap > _FOLLOWS:
        warnings.append(
            "the draws' curves differ so much that none follows their medians: that of "
            f"fitted.yaml is the nearest, and up to {prediction.gap:.0%} off. Ask questions with "
            "`posterior` in an experiment, which takes many draws."
        )
    groups = {
        "posterior": posterior,
        "prior": prior,
        "sample_stats": draws[["lp", "accepted"]],
        "estimates": table,
        "curves": prediction.curves,
    }
    return Findings(groups, prediction.forecast, warnings)


def _summary(posterior: xr.Dataset) -> xr.Dataset:
    rows = {str(name): x.values for name, x in posterior.items() if x.ndim == 2}
    measures: dict[str, Callable] = {
        "median": np.median,
        "lower": lambda x: np.quantile(x, 0.05),
        "upper": lambda x: np.quantile(x, 0.95),
        "mean": np.mean,
        "sd": np.std,
        "r_hat": r_hat,
        "ess": effective_size,
    }
    data = {
        name: ("parameter", [float(f(x)) for x in rows.values()]) for name, f in measures.items()
    }
    return xr.Dataset(data, {"parameter": list(rows)})


def backtest(problem: Problem, origins: list[float]) -> Iterator[Forecast]:
    """Each origin is a fit of its own, with one chain."""
    for origin in origins:
        then = problem.seen_at(origin)
        yield predict(then, run_chain(then, approximate(then), 0)).forecast
