"""The filter's settings, and what is believed of them before any data are seen."""

from typing import NamedTuple, Self

import numpy as np
from scipy.special import expit, logit

from vlpipe.common.numbers import Floats


class Settings(NamedTuple):
    """Sizes are in natural logarithms, and rates are per week."""

    shared_step: float = 0.1
    shared_memory: float = 0.6
    shared_pull: float = 0.02
    usual_memory: float = 0.95
    shared_jolt: float = 0.1
    shared_blip: float = 0.1
    node_step: float = 0.05
    node_memory: float = 0.5
    node_pull: float = 0.02
    site_walk: float = 0.05
    site_blip: float = 0.15
    site_memory: float = 0.5
    noise: float = 0.5
    noise_spread: float = 0.3
    noise_slope: float = 0.05
    factor_spread: float = 1.0
    lost_share: float = 0.02
    lost_slope: float = 0.7
    unreported_share: float = 0.8

    def scores(self) -> Floats:
        """On a scale with no bounds."""
        return np.where(_SHARES, logit(np.minimum(self, 1 - 1e-9)), np.log(self))

    @classmethod
    def at(cls, scores: Floats) -> Self:
        return cls(*np.where(_SHARES, expit(scores), np.exp(scores)).tolist())


_SHARES = np.array([name.endswith(("memory", "pull", "share")) for name in Settings._fields])
MEANINGS = {
    "shared_step": "the size of a week's change in the shared growth rate",
    "shared_memory": "the share of the shared growth rate that is left after a week",
    "shared_pull": (
        "how much that rate falls for each e-fold by which the load is above its usual level"
    ),
    "usual_memory": (
        "the share of the gap between the usual level and the load that is left after a week"
    ),
    "shared_jolt": "the size of what is added to the shared growth rate for one week only",
    "shared_blip": "the size of what all sites' samples share for one step only, as after rain",
    "node_step": "the size of a week's change in a node's own part of the growth rate",
    "node_memory": "the share of that part that is left after a week",
    "node_pull": "how much that part falls for each e-fold by which the node is above the others",
    "site_walk": "the size of a week's lasting change in a site's factor",
    "site_blip": "the size of a site's passing departures",
    "site_memory": "the share of those that is left after a week",
    "noise": "the scale of a sample's noise at a typical site",
    "noise_spread": "how much that scale differs between sites",
    "noise_slope": "how much its logarithm falls for each e-fold of the load",
    "factor_spread": "how much the sites' factors differ",
    "lost_share": "the chance that a sample gives no signal by mishap, at a typical load",
    "lost_slope": "how much the log odds of that fall for each e-fold of the load",
    "unreported_share": "the share of the other samples under the limit that are given no number",
}
