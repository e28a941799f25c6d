"""The filter's settings, from how well they let it foresee each step's samples."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from vlpipe.common.numbers import Floats
from vlpipe.common.progress import progress
from vlpipe.fitting.drift.filter import Filter, grouped
from vlpipe.fitting.drift.network import Network
from vlpipe.fitting.drift.settings import Settings
from vlpipe.fitting.samples import Samples

_MOST_SITES = 40  # more would cost time with their cube, and say little more of these few numbers
_PRIOR_SPREAD = 1.5  # of each setting's score
_ROUNDS, _GOOD_ENOUGH, _NUDGE = 15, 0.3, 0.02


def level_of(samples: Samples) -> float:
    """The log value of a typical sample of a typical site."""
    seen = ~samples.censored
    return float(pd.Series(samples.logs[seen]).groupby(samples.site[seen]).median().median())


def learn(network: Network, samples: Samples) -> Settings:
    """Those of the highest posterior density, by scoring steps from the groups' own slopes."""
    level, (network, samples) = level_of(samples), _few(network, samples)
    steps = grouped(samples, network.edges)[: np.searchsorted(network.edges, samples.end.max())]
    prior = Settings().scores()

    def densities(scores: Floats) -> Floats:
        updates = Filter(network, Settings.at(scores), samples, level).through(steps)
        return np.concatenate([x.verdicts.log_density for x, _ in updates if x])

    def height(scores: Floats, own: Floats) -> float:
        return own.sum() - np.sum((scores - prior) ** 2) / (2 * _PRIOR_SPREAD**2)

    scores = _first_guess(samples).scores()
    own = densities(scores)
    with progress("learning the filter's settings", _ROUNDS, "round") as report:
        for number in range(_ROUNDS):
            slopes = (
                np.array([densities(x) - own for x in scores + _NUDGE * np.eye(prior.size)])
                / _NUDGE
            )
            uphill = slopes.sum(axis=1) - (scores - prior) / _PRIOR_SPREAD**2
            centred = slopes - slopes.mean(axis=1, keepdims=True)
            move = np.linalg.solve(
                centred @ centred.T + np.eye(prior.size) / _PRIOR_SPREAD**2, uphill
            )
            move /= max(abs(move).max(), 1)
            before, tried = height(scores, own), []
            for length in 1, 2, 0.4, 0.1:
                there = scores + length * move
                tried.append((height(there, its := densities(there)), there, its))
                if length != 1 and max(x[0] for x in tried) > before:
                    break
            after, there, its = max(tried, key=lambda x: x[0])
            if after > before:
                scores, own = there, its
            report(number + 1)
            if after < before + _GOOD_ENOUGH:
                break
    return Settings.at(scores)


def _first_guess(samples: Samples) -> Settings:
    seen, usual = ~samples.censored, Settings()
    logs = pd.Series(samples.logs[seen]).groupby(samples.site[seen])
    guesses = {"noise": logs.diff().abs().median() * 0.8, "factor_spread": logs.median().std()}
    return usual._replace(
        **{name: max(x, getattr(usual, name) / 10) for name, x in guesses.items() if x > 0}
    )


def _few(network: Network, samples: Samples) -> tuple[Network, Samples]:
    """Some sites, from the busy to the quiet, and nodes that they cannot tell apart as one."""
    counts = np.bincount(samples.site)
    order = np.argsort(-counts, kind="stable")
    if order.size > _MOST_SITES:
        # By samples, so that the sites which say the most are the likeliest to be taken.
        marks = (np.arange(_MOST_SITES) + 0.5) / _MOST_SITES * len(samples)
        ranks = np.searchsorted(counts[order].cumsum(), marks)
        samples = samples.taken(np.isin(samples.site, order[ranks]))
    patterns, group = np.unique(samples.serves.toarray(), axis=1, return_inverse=True)
    return network.lumped(group.ravel()), replace(samples, serves=csr_array(patterns))
