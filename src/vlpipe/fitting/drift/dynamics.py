"""The filter's unknowns, and how they change from one step to the next."""

from typing import NamedTuple

import numpy as np

from vlpipe.common.numbers import Floats, Ints
from vlpipe.fitting.drift.network import Network
from vlpipe.fitting.drift.settings import Settings
from vlpipe.fitting.schema import WEEK

_FIRST_LEVEL, _FIRST_SPREAD = 3.0, 0.5  # how little is known of the loads at the start


class Growth(NamedTuple):
    """One step of the nodes' log loads."""

    end: Floats
    slopes: Floats  # (node, unknown of the core)


class Transition(NamedTuple):
    """The step from one state's errors to the next one's."""

    core: Floats  # a matrix
    kept: Floats  # by unknown beyond the core
    variance: Floats  # by unknown: what chance adds

    def forward(self, errors: Floats) -> Floats:
        """Of an array on (unknown, ...)."""
        size = len(self.core)
        return np.concatenate([self.core @ errors[:size], (errors[size:].T * self.kept).T])

    def backward(self, errors: Floats) -> Floats:
        return self._replace(core=self.core.T).forward(errors)


class Dynamics:
    """A state holds what is true at the start of a step.

    Its core is the nodes' log loads, their own parts of the weekly growth rate, the shared part,
    its jolt, and the usual level. Then come the blip that all sites share, the sites' factors and
    their own blips.
    """

    def __init__(self, network: Network, settings: Settings, sites: int) -> None:
        self.network, self.settings, self.sites = network, settings, sites
        count = network.weight.size
        self.loads, self.parts = slice(0, count), slice(count, 2 * count)
        self.shared, self.jolt, self.usual, self.core = range(2 * count, 2 * count + 4)
        self.size = self.core + 1 + 2 * sites
        self.weeks = np.diff(network.edges) / WEEK
        # What the scenario's own changes add to the weekly growth fades as the shared part does.
        self.pushes = WEEK * network.shocks
        for k in range(1, len(self.pushes)):
            self.pushes[k] += settings.shared_memory ** self.weeks[k - 1] * self.pushes[k - 1]

    def factors(self, sites: Ints) -> Ints:
        return self.core + 1 + sites

    def offsets(self, sites: Ints) -> list[Ints]:
        """The unknowns that are added to these sites' log loads."""
        return [
            np.full(sites.size, self.core),
            self.factors(sites),
            self.factors(sites) + self.sites,
        ]

    def first_root(self) -> tuple[Floats, Floats]:
        """The first state's deviations: one that several unknowns share, and each one's own."""
        own = self.settings
        common, alone = np.zeros((2, self.size))
        common[self.loads] = common[self.usual] = _FIRST_LEVEL
        alone[self.loads] = _FIRST_SPREAD * np.sqrt(self.network.variance)
        alone[self.parts] = 2 * own.node_step * np.sqrt(self.network.variance)
        alone[[self.shared, self.jolt, self.usual]] = 3 * own.shared_step, own.shared_jolt, 1
        alone[self.core :] = np.repeat(
            [own.shared_blip, own.factor_spread, own.site_blip], [1, self.sites, self.sites]
        )
        return common, alone

    def growth(self, step: int, state: Floats) -> Growth:
        """Half of the growth, then travel, then the other half."""
        mixing, weeks = self.network.mixings[step], self.weeks[step]
        half = (
            weeks
            / 2
            * (
                mixing.exposure @ state[self.parts]
                + state[self.shared]
                + state[self.jolt]
                + self.pushes[step]
            )
        )
        logs = state[self.loads] + half
        flows = mixing.spread * np.exp((logs - logs.max()).clip(-600))
        total = flows.sum(axis=1)
        slopes = np.zeros((total.size, self.core))
        slopes[:, self.loads] = flows / total[:, None]
        slopes[:, self.parts] = (
            weeks / 2 * (slopes[:, self.loads] @ mixing.exposure + mixing.exposure)
        )
        slopes[:, [self.shared, self.jolt]] = weeks
        return Growth(np.log(total) + logs.max() + half, slopes)

    def advance(self, step: int, state: Floats) -> tuple[Floats, Transition]:
        own, weeks, weight = self.settings, self.weeks[step], self.network.weight
        growth, core = self.growth(step, state), np.eye(self.core)
        # The rest is linear in the loads at the step's end, which stand in for those at its start.
        level, shared, parts = core[self.loads].T @ weight, self.shared, self.parts
        core[parts] *= own.node_memory**weeks
        core[parts] -= own.node_pull * min(weeks, 1) * (core[self.loads] - level)
        core[shared] *= own.shared_memory**weeks
        core[shared] -= own.shared_pull * min(weeks, 1) * (level - core[self.usual])
        core[self.usual] += (1 - own.usual_memory**weeks) * (level - core[self.usual])
        core[self.jolt] = 0
        kept = np.repeat([0, 1, own.site_memory**weeks], [1, self.sites, self.sites])
        variance = np.zeros(self.size)
        variance[parts] = _gathered(own.node_step, own.node_memory, weeks) * self.network.variance
        variance[shared] = _gathered(own.shared_step, own.shared_memory, weeks)
        variance[self.jolt] = own.shared_jolt**2 / self.weeks[-1]
        beyond = [
            own.shared_blip**2,
            own.site_walk**2 * weeks,
            own.site_blip**2 * (1 - kept[-1] ** 2),
        ]
        variance[self.core :] = np.repeat(beyond, [1, self.sites, self.sites])

        after = Transition(core, kept, variance).forward(
            np.append(growth.end, state[self.loads.stop :])
        )
        through = core[:, self.loads] @ growth.slopes
        core[:, self.loads] = 0
        return after, Transition(core + through, kept, variance)


def _gathered(step: float, memory: float, weeks: float) -> float:
    """The variance that weekly steps of this size leave after so many weeks."""
    return step**2 * np.expm1(2 * weeks * np.log(memory)) / np.expm1(2 * np.log(memory))
