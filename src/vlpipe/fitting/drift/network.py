"""The model's equations with few unknowns: the mean loads of those who live in each node."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple, Self

import numpy as np
from scipy import sparse
from scipy.linalg import expm
from scipy.sparse.linalg import expm_multiply

from vlpipe.common.numbers import Floats, Ints, ratio
from vlpipe.fitting.lengthening import lasting
from vlpipe.model.arrays import Model, Phase
from vlpipe.model.build import build_model
from vlpipe.model.equations import Equations, initial_state
from vlpipe.scenario.schema import Scenario

_ROUNDS = 4
_SETTLED = 1e-4  # masses that change by less than this share keep their operators


class Rates(NamedTuple):
    """Mean loads v on (state, home) follow v' = own v + gain (transmission * (pool v)).

    The free come first. The other states are left out if nobody is ever quarantined.
    """

    own: Floats
    gain: Floats
    pool: Floats  # rows add up to 1: the mean load of those whom one meets in each node
    present: Floats  # by node and unknown: the mass that is reported there
    neutral: Floats  # the transmission that makes up for each node's losses
    level: Floats  # the loads with that transmission, where the free have 1

    def matrix(self, transmission: Floats) -> Floats:
        return self.own + (self.gain * transmission) @ self.pool


@dataclass(frozen=True, eq=False)
class Mixing:
    """What travel does in one step, while transmission holds the load level."""

    spread: Floats  # (home, home), rows adding up to 1: whose load a node's comes from
    exposure: Floats  # (home, node), rows adding up to 1: where its people have their contacts
    present: Floats


@dataclass(frozen=True, eq=False)
class Network:
    edges: Floats  # the times that part the steps
    mixings: list[Mixing]  # by step. Like steps share one
    shocks: Floats  # (step, home): the growth rate that the scenario's own changes bring
    weight: Floats  # each node's share of the people
    variance: Floats  # of a node's own part, which is less for several nodes taken as one
    rates: list[Rates]  # by step

    def lumped(self, group: Ints) -> Self:
        """With each group of nodes as one."""
        member = np.eye(group.max() + 1)[group]
        weight = self.weight + 1e-300
        mean = (member * weight[:, None]).T / (weight @ member)[:, None]
        small = {
            id(x): Mixing(
                mean @ x.spread @ member, mean @ x.exposure @ member, member.T @ x.present @ member
            )
            for x in dict.fromkeys(self.mixings)
        }
        return replace(
            self,
            mixings=[small[id(x)] for x in self.mixings],
            shocks=self.shocks @ mean.T,
            weight=self.weight @ member,
            variance=mean**2 @ self.variance,
            rates=[],
        )


def edges_around(anchor: float, end: float, every: float) -> Floats:
    """From 0 to `end` or just past it, with one at `anchor`."""
    edges = anchor + every * np.arange(
        -np.ceil(anchor / every), np.ceil((end - anchor) / every - 1e-9) + 1
    )
    return np.append(0.0, edges[edges > 1e-9])


def network_of(scenario: Scenario, edges: Floats) -> Network:
    model = build_model(lasting(scenario, edges[-1], {"outputs.by": "residence"}))
    rates = list(_rates(model, edges, scenario.outputs.by == "residence"))
    mixings: dict[tuple[int, float], Mixing] = {}
    keys = [(id(own), round(length, 9)) for own, length in zip(rates, np.diff(edges), strict=True)]
    for key, own in zip(keys, rates, strict=True):
        mixings[key] = mixings.get(key) or _mixing(own, key[1])
    # All steps are valued at one transmission, so that a measure's end undoes its start.
    neutrals = np.array([own.neutral for own in rates])
    usual = np.where(neutrals > 0, neutrals, np.inf).min(axis=0)
    usual[np.isinf(usual)] = 0
    growth = np.array(
        [
            (own.own @ own.level + own.gain @ (usual * (own.pool @ own.level)))[: usual.size]
            for own in rates
        ]
    )
    shocks = np.diff(growth, axis=0, prepend=growth[:1])
    weight = scenario.graph.nodes.population / scenario.graph.nodes.population.sum()
    return Network(
        edges, [mixings[key] for key in keys], shocks, weight, np.ones(weight.size), rates
    )


def _mixing(rates: Rates, length: float) -> Mixing:
    """For the filter, which follows the free and takes the others' loads to keep in step."""
    count = rates.neutral.size
    matrix = by_home(rates.matrix(rates.neutral)[:count])
    spread = expm((matrix - np.diag(matrix.sum(axis=1))) * length).clip(0)
    return Mixing(
        spread, by_rows(rates.gain[:count] + 1e-300 * np.eye(count)), by_home(rates.present)
    )


def by_home(matrix: Floats) -> Floats:
    """From (node, unknown) to (node, home)."""
    return matrix.reshape(len(matrix), -1, len(matrix)).sum(axis=1)


def by_rows(matrix: Floats) -> Floats:
    return matrix / matrix.sum(axis=1, keepdims=True).clip(1e-300)


def _rates(model: Model, edges: Floats, by_residence: bool) -> Iterator[Rates]:
    """Each step's mean. Masses do not depend on loads, so they are known beforehand."""
    mass, settled = initial_state(model)[0].ravel(), False
    equations = Equations(model, _unit(model.phases[0]))
    states = (
        model.states
        if any((x.test_rate * x.isolate.parameters[:, 0]).any() for x in model.phases)
        else 1
    )
    current, rates = model.phases[0], None
    for start, end in pairwise(edges):
        parts, lengths = [], []
        for phase in (x for x in model.phases if x.start < end and x.end > start):
            lengths.append(min(phase.end, end) - max(phase.start, start))
            if phase is not current:
                current, equations, settled = phase, Equations(model, _unit(phase)), False
            if rates is None or not settled:
                before, mass = mass, expm_multiply(equations.flow * lengths[-1], mass).clip(0)
                settled = bool(
                    (abs(mass - before) <= _SETTLED * lengths[-1] * (mass + 1e-12)).all()
                )
                # Commuters settle within hours, and so the end of a step stands for it.
                rates = _lumped(equations, mass, by_residence, states)
            parts.append(rates)
        yield (
            parts[0]
            if len(parts) == 1
            else Rates._make(
                np.average(values, axis=0, weights=lengths) for values in zip(*parts, strict=True)
            )
        )


def _unit(phase: Phase) -> Phase:
    return replace(phase, transmission=np.ones_like(phase.transmission))


def _lumped(equations: Equations, mass: Floats, by_residence: bool, states: int) -> Rates:
    """As if all in one state who live in one node had one mean load, as fast trips bring about."""
    model, cells = equations.model, np.arange(states * equations.model.place_node.size)
    count = len(model.nodes)
    assert model.place_home is not None

    def summing(node: Ints, apart: bool) -> sparse.csr_array:
        rows = (node + apart * count * np.arange(states)[:, None]).ravel()
        return sparse.csr_array(
            (np.ones(cells.size), (rows, cells)), (count * states**apart, mass.size)
        )

    group, there = summing(model.place_home, True), summing(model.place_node, False)
    members, loads = (group @ mass).clip(1e-300)[:, None], sparse.diags_array(mass) @ group.T
    own, spread, pool = equations.load_operator(mass)
    own, met = (
        own - sparse.diags_array(ratio(equations.flow @ mass, mass.clip(1e-300))),
        (pool @ loads).toarray(),
    )
    rates = Rates(
        own=(group @ own @ loads).toarray() / members,
        gain=(group @ spread).toarray() * met.sum(axis=1) / members,
        pool=by_rows(met),
        present=((summing(model.place_home, False) if by_residence else there) @ loads).toarray(),
        neutral=np.zeros(count),
        level=np.ones(len(members)),
    )
    level = rates.level  # it depends on the neutral transmission, and that on it
    for _ in range(1 if states == 1 else _ROUNDS):
        lost, gained = (
            -(there @ (own @ (loads @ level))),
            (there @ spread).diagonal() * (met @ level),
        )
        rates = rates._replace(
            neutral=np.divide(lost, gained, out=np.zeros(count), where=gained > 0).clip(0)
        )
        others = rates.matrix(rates.neutral)[count:]
        level[count:] = np.linalg.solve(
            1e-9 * np.eye(len(others)) - others[:, count:], others[:, :count].sum(axis=1)
        ).clip(0, 1)
    return rates
