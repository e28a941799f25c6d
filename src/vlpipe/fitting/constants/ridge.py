"""Coordinates in which the posterior is nearly normal.

Where samples fix only a combination of constants, the posterior is a thin ridge that may bend. The
*loose* coordinates run along it, and the *tight* ones are measured from its crest, in its width.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy.interpolate import RBFInterpolator

from vlpipe.common.numbers import Floats
from vlpipe.fitting.constants.forward import Expectation
from vlpipe.fitting.constants.mode import Mode, descend, normal_design
from vlpipe.fitting.constants.sites import Sites

_LOOSE = 25  # times the prior's precision: a direction with less information may bend in its length
_KNOTS = 20  # for each loose direction
_REACH = 1.5  # of the knots, over the posterior's deviation


@dataclass(frozen=True)
class Ridge:
    ways: Floats  # (constant, direction), orthonormal, with the loose ones first
    knots: Floats  # (knot, loose): none, if the ridge is straight
    crest: Floats  # (knot, tight + 1): the tight coordinates, then the logarithm of the width

    @cached_property
    def _crest(self) -> Any:
        return RBFInterpolator(self.knots, self.crest, kernel="cubic", smoothing=1e-9)

    def scores(self, point: Floats) -> tuple[Floats, float]:
        """With the logarithm of the change of volume."""
        if not len(self.knots):
            return self.ways @ point, 0.0
        loose, tight = np.split(point, [self.knots.shape[1]])
        *centre, width = self._crest(loose[None])[0]
        width = np.clip(width, -3, 3)
        return self.ways @ np.append(loose, centre + tight * np.exp(width)), tight.size * width


def ridge_of(
    expect: Expectation, sites: Sites, mode: Mode, rng: Generator
) -> tuple[Ridge, Floats, Floats]:
    """With the mode and its deviations in those coordinates."""
    information, ways = np.linalg.eigh(mode.information)
    centre, deviation = ways.T @ mode.scores, (1 + information.clip(0)) ** -0.5
    loose = int(np.sum(information < _LOOSE))
    straight = Ridge(ways, np.empty((0, 0)), np.empty((0, 0))), centre, deviation
    pull = sites.pull(mode.logs, mode.state)
    wanted = mode.logs + mode.state.factors[sites.site] + pull.slope / (pull.information + 1e-300)

    def misses(scores: Floats) -> Floats | None:
        return None if (logs := expect(scores)) is None else mode.absorption.whitened(logs - wanted)

    def bends(k: int, side: float) -> bool:
        there = misses(scores := mode.scores + side * deviation[k] * ways[:, k])
        if there is None:
            return False
        across = np.array([mode.absorption.whitened(x) for x in (mode.slopes @ ways[:, loose:]).T])
        return bool(
            np.linalg.norm(deviation[loose:] * (across @ there + ways[:, loose:].T @ scores)) > 1.5
        )

    if loose == centre.size or not any(bends(k, side) for k in range(loose) for side in (-2, 2)):
        return straight
    design = normal_design(_KNOTS * loose, loose, rng)
    knots, crest = [centre[:loose]], [np.append(centre[loose:], 0)]
    # From the middle outward, so that each search starts from a neighbour's end.
    for knot in (
        centre[:loose] + _REACH * deviation[:loose] * design[np.argsort((design**2).sum(axis=1))]
    ):
        near = np.linalg.norm((knots - knot) / deviation[:loose], axis=1).argmin()
        if found := descend(
            misses, ways @ np.append(knot, crest[near][:-1]), ways[:, loose:], 8, 0.02
        ):
            scores, _, curvature = found
            width = -np.linalg.slogdet(curvature)[1] / 2 - np.log(deviation[loose:]).sum()
            knots.append(knot)
            crest.append(np.append(ways[:, loose:].T @ scores, width / len(curvature)))
    if len(knots) < 3 * (loose + 1):
        return straight
    return (
        Ridge(ways, np.array(knots), np.array(crest)),
        np.append(centre[:loose], 0 * centre[loose:]),
        deviation,
    )
