"""Samples as arrays."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy.sparse import csr_array

from vlpipe.common.numbers import Floats, Ints, Mask

_BY_SAMPLE = ("site", "day", "begin", "end", "value", "censored", "limit")


@dataclass(frozen=True, eq=False)
class Samples:
    """In the order of their days. A count of cases is a sample too."""

    sites: tuple[str, ...]  # sorted, so that the order of a file's rows changes nothing
    serves: csr_array  # (site, node): 1 where it does
    counts: bool
    site: Ints
    day: Floats  # its time, or the last day of its week or month
    begin: Floats  # a count is of the time from `begin` to `end`. For a load the two are equal
    end: Floats
    value: Floats  # as reported, and 0 where a non-detect has no number
    censored: Mask
    limit: Floats  # of the censored. NaN where it is not known

    def __len__(self) -> int:
        return self.site.size

    def taken(self, rows: Mask | Ints) -> Self:
        """Sites that lose all their samples go."""
        kept, site = np.unique(self.site[rows], return_inverse=True)
        columns = {name: getattr(self, name)[rows] for name in _BY_SAMPLE} | {"site": site}
        names = tuple(self.sites[k] for k in kept)
        return replace(self, sites=names, serves=self.serves[kept], **columns)

    def until(self, day: float) -> Self:
        return self.taken(self.day <= day)

    def with_limits(self, known_by: float) -> Self:
        """A limit that is not given is the site's lowest positive value, or else any site's.

        Only values up to `known_by` count, or up to the sample's own day if that is later.
        """
        limit, horizon = self.limit.copy(), np.maximum(self.day, known_by)
        positive = np.where(self.value > 0, self.value, np.inf)
        lacking = self.censored & np.isnan(limit)
        limit[lacking] = np.inf
        own_first = [self.site == k for k in np.unique(self.site[lacking])]
        for rows in *own_first, np.ones(len(self), bool):
            needy = rows & np.isinf(limit)
            last = np.searchsorted(self.day[rows], horizon[needy], "right") - 1
            limit[needy] = np.minimum.accumulate(positive[rows])[last]
        return replace(self, limit=limit)

    @cached_property
    def logs(self) -> Floats:
        """Of the values, and for the censored of their limits."""
        return np.log(np.where(self.censored, self.limit, self.value))
