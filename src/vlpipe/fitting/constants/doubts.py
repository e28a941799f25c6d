"""What a reader of the estimates has to be told."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from vlpipe.common.numbers import Floats, Mask
from vlpipe.common.wording import listed
from vlpipe.fitting.constants.approximation import Approximation
from vlpipe.fitting.constants.mode import Mode
from vlpipe.fitting.constants.sites import Sites
from vlpipe.fitting.problem import Problem

MOST_R_HAT, LEAST_DRAWS = 1.05, 100
_SURPRISING = 3.0  # deviations of a prior
_MANY_WILD, _ALIKE = 0.05, 0.3


def unidentified(mode: Mode, scores: Floats) -> Mask:
    """The constants whose doubt lies mostly where the samples say less than the priors."""
    information, ways = np.linalg.eigh(mode.information)
    # Near a bound the slope at the mode misleads, so the draws have to be spread out too.
    flat = (information < 1) & (np.var(scores @ ways, axis=0) > 0.1)
    variances = ways**2 / (1 + information.clip(0))
    return variances[:, flat].sum(axis=1) > variances.sum(axis=1) / 2


def doubts(
    problem: Problem, guess: Approximation, sites: Sites, table: xr.Dataset, scores: Floats
) -> Iterator[str]:
    """`table` is the summary, and `scores` are on (draw, constant)."""
    keys, mode = np.array(list(problem.priors)), guess.mode
    unsettled = table.where((table.r_hat > MOST_R_HAT) | (table.ess < LEAST_DRAWS), drop=True)
    if unsettled.parameter.size:
        yield (
            f"the chains have not converged for {listed(unsettled.parameter.values.tolist())}: "
            f"R-hat is up to {float(unsettled.r_hat.max()):.3g}, and they are worth as few as "
            f"{float(unsettled.ess.min()):.0f} draws. Do not use the intervals. Raise `draws`, or "
            "estimate fewer constants."
        )
    lost, information = unidentified(mode, scores), mode.information.diagonal()
    bare = mode.absorption.weight @ mode.slopes**2
    for k in np.flatnonzero(lost & (information < 1)):
        why = (
            "the sites' unknown factors make up for any change in it"
            if bare[k] > 4
            else "it hardly changes what the samples should show"
        )
        yield f"{keys[k]} is not identified: {why}. Its interval is mostly its prior's."
    if tied := keys[lost & (information >= 1)].tolist():
        what = f"{', '.join(tied[:-1])} and {tied[-1]} are" if tied[1:] else f"{tied[0]} is"
        yield (
            f"{what} not identified: the samples fix only a combination of constants, and the "
            "priors do the rest. Fix one of them under `set`, or read their draws together."
        )
    for key in keys[abs(np.median(scores, axis=0)) > _SURPRISING]:
        yield (
            f"the samples put {key} at the far edge of its prior. Widen that, or check the "
            "scenario."
        )
    if guess.rival.size:
        values = ", ".join(
            f"{key} = {float(prior.at(z)):.3g}"
            for (key, prior), z in zip(problem.priors.items(), guess.rival, strict=True)
        )
        yield (
            f"the samples fit about as well at {values}, which the chains may have missed. Narrow "
            "the priors to one of the two."
        )
    yield from _misfits(sites, mode)


def _misfits(sites: Sites, mode: Mode) -> Iterator[str]:
    pull = sites.pull(mode.logs, mode.state)
    if (wild := np.mean(pull.tame < 0.5)) > _MANY_WILD:
        yield (
            f"{wild:.0%} of the samples are so far from the model that they count as wild values. "
            "Check the seeds and their dates, and look at the figure of the samples."
        )
    order = np.argsort(sites.site, kind="stable")
    scale = np.sqrt(np.bincount(sites.site, pull.slope**2) + 1e-300)[sites.site]
    pushes = (pull.slope / scale * np.sqrt(np.bincount(sites.site))[sites.site])[order]
    products = (pushes[1:] * pushes[:-1])[np.diff(sites.site[order]) == 0]
    if products.size > 10 and products.mean() > max(
        _ALIKE, 3.5 * products.std() / np.sqrt(products.size)
    ):
        yield (
            "the model misses the samples' shape: one miss is like the next, with a correlation "
            f"of {products.mean():.2f}. The intervals and forecasts are then too narrow. Check "
            "the seeds and how the data were read, or let more change: a measure with a strength "
            "to estimate, or for wastewater `drift`."
        )
