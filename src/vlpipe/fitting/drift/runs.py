"""Runs of surprises, which are too large for the filter's normal steps.

A site whose samples keep missing on one side has a flare-up in its nodes, or a new factor, as after
a change of laboratory. Both are then set free, and the samples that follow tell them apart.
"""

from typing import NamedTuple, Self

import numpy as np

from vlpipe.common.numbers import Floats, Ints, sums

_MOST = 3.0  # deviations that one miss counts for, so that one wild value makes no run
_BEGINS, _FULL = 3.0, 3.8  # deviations of a run's sum
_MEMORY = 0.6  # from one of a site's groups to its next
_SUDDEN = 2.5  # e-folds: a run that opens with more is likelier a new factor than a flare-up
_PRICE = 3.0  # in log density, of taking something so rare to have happened


class Release(NamedTuple):
    """The variances that are added."""

    nodes: Floats  # to their log loads
    factors: Floats
    price: Floats  # by group


class Runs(NamedTuple):
    """By site."""

    total: Floats  # of its recent misses, in deviations
    variance: Floats  # of that, were they by chance
    last: Floats  # its last miss, in e-folds

    def after(self, sites: Ints, misses: Floats, deviations: Floats) -> Self:
        total, variance, last = (x.copy() for x in self)
        total[sites] = _MEMORY * total[sites] + (misses / deviations).clip(-_MOST, _MOST)
        variance[sites], last[sites] = _MEMORY**2 * variance[sites] + 1, misses
        return type(self)(total, variance, last)

    def release(self, before: Self, sites: Ints, serves: Floats) -> Release:
        """`serves` is on (group, node). It sets in gradually, so that learning finds slopes."""
        now, earlier = self.last[sites], before.last[sites]
        score = abs(self.total[sites]) / np.sqrt(self.variance[sites])
        strength = ((score - _BEGINS) / (_FULL - _BEGINS)).clip(0, 1) * (now * earlier > 0)
        size = strength * np.sign(now) * np.minimum(abs(now), 4 * abs(earlier))
        natural = 1 / (1 + (earlier / _SUDDEN) ** 4)
        # A node's other sites speak against it, if they see nothing.
        nodes = (natural * size) @ serves / serves.sum(axis=0).clip(1)
        factors = sums(sites, size**2 * (1 - 0.9 * natural), self.last.size)
        return Release(nodes**2, factors, _PRICE * strength)
