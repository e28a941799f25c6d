"""The compiled model that every solver takes, and the solution that every solver returns."""

from dataclasses import dataclass
from enum import IntEnum
from typing import Literal, Protocol

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]

LABELS = ("free", "quarantined")


class CurveKind(IntEnum):
    """The shape of a test probability p(v), with its parameters (max, a, b)."""

    CONSTANT = 0  # max
    SATURATING = 1  # max (1 - exp(-v / a))
    FADING = 2  # max exp(-v / a)
    ABOVE = 3  # max where v >= a, else 0
    BELOW = 4  # max where v < a, else 0
    LOGISTIC = 5  # max / (1 + (v / a) ** -b)
    TABLE = 6  # max times the line through points[a:b], level beyond its ends


@dataclass(frozen=True)
class Curves:
    """One test probability for each node. `max` bounds it, so solvers can thin."""

    kind: Ints  # (node,)
    parameters: Floats  # (node, 3)
    points: Floats  # (point, 2): load, and probability over max, for all tables end to end


@dataclass(frozen=True)
class Phase:
    """A span [start, end) with constant parameters. Vectors have one value for each node."""

    start: float
    end: float
    travel: csr_array  # (origin place, destination place): rate per free person; no diagonal
    contact_rate: Floats
    decay: Floats
    transmission: Floats
    noise: Floats
    test_rate: Floats
    isolate: Curves
    release: Curves
    quarantine_decay: Floats
    quarantine_noise: Floats


class Law(Protocol):
    """A distribution of loads."""

    @property
    def mean(self) -> float: ...

    def sample(self, generator: np.random.Generator, size: int) -> Floats: ...


@dataclass(frozen=True)
class Seeding:
    """A share of everyone in some nodes starts with loads from a law. Shares never overlap."""

    nodes: Ints
    fraction: Floats  # one for each of `nodes`
    law: Law


@dataclass(frozen=True)
class Sampling:
    """How the particle solver runs."""

    count: int
    seed: int
    scheme: Literal["split", "exact"]
    window: float | None  # the split's longest window; None chooses it from the fastest rate


@dataclass(frozen=True)
class Model:
    """A scenario as arrays.

    Place i < len(nodes) holds node i's non-commuters. Then each route has two places, home and
    work. Everyone starts free.
    """

    nodes: tuple[str, ...]
    place_node: Ints  # (place,)
    place_mass: Floats  # (place,), summing to 1
    seedings: tuple[Seeding, ...]
    scaling: Literal["density", "frequency"]
    phases: tuple[Phase, ...]  # end to end, from 0 to times[-1]
    times: Floats  # output times, from 0
    sampling: Sampling


@dataclass(frozen=True)
class Solution:
    """Mass and total load (mass times mean load), each on (time, node, label)."""

    mass: Floats
    load: Floats
