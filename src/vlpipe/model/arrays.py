"""The compiled model that every solver takes, and the solution that every solver returns."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Literal, NamedTuple

import numpy as np

from vlpipe.common.numbers import Floats, Ints, Mask
from vlpipe.model.disease import Disease
from vlpipe.model.laws import Law
from vlpipe.scenario.curves import CurveKind, shares_at

if TYPE_CHECKING:
    from scipy.sparse import csr_array

LABELS = ("free", "quarantined")
# A person's state. Those who wait for a positive result still mix, and are reported as free.
FREE, QUARANTINED, WAITING = range(3)


@dataclass(frozen=True)
class Curves:
    """One test probability for each node. `max` bounds it, so solvers can thin."""

    kind: Ints  # (node,): a CurveKind
    parameters: (
        Floats  # (node, 3): max, then a formula's parameters or a table's first and end point
    )
    points: Floats  # (point, 2): load, and probability over max, for all tables end to end

    def at(self, loads: Floats) -> Floats:
        """The probability on (node, load). Nodes with the same curve share the work."""
        if (self.kind == CurveKind.CONSTANT).all():
            return self.parameters[:, :1].repeat(loads.size, axis=1)
        shapes = np.column_stack([self.kind, self.parameters[:, 1:]])
        distinct, row = np.unique(shapes, axis=0, return_inverse=True)
        shares = np.ones((len(distinct), loads.size))
        for share, (kind, a, b) in zip(shares, distinct.tolist(), strict=True):
            if kind == CurveKind.TABLE:
                share[:] = np.interp(loads, *self.points[int(a) : int(b)].T)
            elif kind != CurveKind.CONSTANT:
                share[:] = shares_at(CurveKind(int(kind)).name.lower(), a, b, loads)
        return self.parameters[:, :1] * shares[row.ravel()]

    def fixed_at(self, load: float) -> "Curves":
        """The constants that they are at this load."""
        if load not in self._fixed:
            parameters = np.pad(self.at(np.array([load])), [(0, 0), (0, 2)])
            kind = np.full_like(self.kind, CurveKind.CONSTANT)
            self._fixed[load] = Curves(kind, parameters, self.points)
        return self._fixed[load]

    @cached_property
    def _fixed(self) -> dict[float, "Curves"]:
        return {}


@dataclass(frozen=True)
class Course:
    """One phase's stages and transitions. Each list has a vector by node for each of them."""

    step_rate: list[Floats] = field(metadata={"key": "stages.rate"})
    factor: list[Floats] = field(metadata={"key": "stages.factor"})
    noise: list[Floats] = field(metadata={"key": "stages.noise"})
    susceptibility: list[Floats] = field(metadata={"key": "stages.susceptibility"})
    rate: list[Floats] = field(metadata={"key": "transitions.rate"})
    chance: list[Curves] = field(metadata={"key": "transitions.probability"})
    load: list[Floats] = field(metadata={"key": "transitions.load"})  # NaN where it is kept
    isolates: list[Floats] = field(metadata={"key": "transitions.isolates"})


@dataclass(frozen=True)
class Phase:
    """A span [start, end) with constant parameters. Vectors have one value for each node.

    A field with a key holds that parameter of the scenario.
    """

    start: float
    end: float
    travel: "csr_array"  # (origin place, destination place): rate per free person; no diagonal
    contact_rate: Floats = field(metadata={"key": "contact.rate"})
    decay: Floats = field(metadata={"key": "contact.decay"})
    transmission: Floats = field(metadata={"key": "contact.transmission"})
    noise: Floats = field(metadata={"key": "contact.noise"})
    test_rate: Floats = field(metadata={"key": "quarantine.test_rate"})
    isolate: Curves = field(metadata={"key": "quarantine.isolate"})
    release: Curves = field(metadata={"key": "quarantine.release"})
    quarantine_decay: Floats = field(metadata={"key": "quarantine.decay"})
    quarantine_noise: Floats = field(metadata={"key": "quarantine.noise"})
    retest_rate: Floats = field(metadata={"key": "quarantine.retest_rate"})
    rest_rate: Floats = field(metadata={"key": "quarantine.rest_rate"})
    rests_at_contact_rate: Mask
    recovery_rate: Floats = field(metadata={"key": "recovery.rate"})
    recovery_decay: Floats = field(metadata={"key": "recovery.decay"})
    recovery_noise: Floats = field(metadata={"key": "recovery.noise"})
    restricted: Mask  # where an intervention acts on travel or contacts
    course: Course | None = None


@dataclass(frozen=True)
class Trigger:
    """When a triggered intervention is on."""

    intervention: int  # its number in the scenario
    readings: list[float]  # the times at which it looks at the mean load
    end: float
    watched: Mask | None  # the nodes whose load is pooled; None for each node by itself
    targets: Mask
    above: float
    below: float
    min_duration: float
    delay: float
    measures: str = "mean_load"
    baseline: float = 0.0  # when it notes the infections so far, for its first reading


@dataclass(frozen=True)
class Seeding:
    """A share of everyone in some nodes starts with loads from a law. Shares never overlap."""

    nodes: Ints
    fraction: Floats  # one for each of `nodes`
    law: Law
    stage: int = 0
    time: float = 0.0  # if later, as many are taken from the free people of the first stage


@dataclass(frozen=True)
class Sampling:
    """How the particle solver runs."""

    count: int
    seed: int
    scheme: Literal["split", "exact"]
    window: float | None  # the split's longest window; None chooses it from the fastest rate
    population: float = 0.0  # of all nodes, in the scenario's own unit
    in_people: bool = False  # whether that unit is known to be a person


@dataclass(frozen=True)
class Outputs:
    """What is reported of the distribution of loads."""

    prevalence_above: float
    bin_edges: Floats  # without the outer two, 0 and infinity
    snapshots: Floats  # the output times at which the bins are counted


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
    phases: tuple[Phase, ...]  # end to end, from 0 to times[-1], with no trigger on
    times: Floats  # output times, from 0
    sampling: Sampling
    delay: float  # the mean wait for a positive result
    triggers: tuple[Trigger, ...]
    # The phase on [start, end), given where each triggered intervention is on.
    phase_under: Callable[[float, float, Mapping[int, Mask]], Phase]
    grid_step: float
    curve_scales: tuple[float, ...]  # the loads around which any test curve changes
    outputs: Outputs
    disease: Disease | None = None
    importations: tuple[Seeding, ...] = ()  # in the order of their times
    place_home: Ints | None = None  # where each place's people live, if they are reported there

    @property
    def states(self) -> int:
        return 3 if self.delay else 2

    @property
    def reported_node(self) -> Ints:
        """By place."""
        return self.place_node if self.place_home is None else self.place_home


class Switch(NamedTuple):
    """A triggered intervention starts or lifts."""

    time: float
    intervention: int
    node: int | None  # None for the whole measure
    on: bool


class ByStage(NamedTuple):
    """A solution's part with stages."""

    mass: Floats  # (time, node, stage)
    load: Floats
    infected: Floats  # (time, node, label): the mass in infected stages
    transitioned: Floats  # (time, node, transition)
    binned: Floats | None  # (snapshot, node, stage, bin)


@dataclass(frozen=True)
class Solution:
    """Mass and total load (mass times mean load), each on (time, node, label)."""

    mass: Floats
    load: Floats
    above: Floats | None = None  # the mass whose load counts for prevalence
    binned: Floats | None = None  # mass on (snapshot, node, label, bin)
    running_totals: dict[str, Floats] = field(default_factory=dict)  # on (time, node)
    triggered: Mask | None = None  # (time, trigger, node)
    switches: list[Switch] = field(default_factory=list)
    coarse: "Solution | None" = None  # from a grid of twice the step, to estimate the error
    by_stage: ByStage | None = None
