"""The long run of a load whose test probabilities are constant, which is an eigenvalue problem."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from vlpipe.analysis.answer import Analysis, Component, Verdict, drivers_of
from vlpipe.analysis.equilibrium import carried, last_to_leave, reachable, settle
from vlpipe.analysis.growth import Operator, growth_rates, influence
from vlpipe.analysis.reach import MOST_TIED, components, ever_infected
from vlpipe.common.numbers import Floats, Ints, Mask, sums
from vlpipe.common.wording import listed
from vlpipe.model.arrays import QUARANTINED, Model, Phase
from vlpipe.model.equations import Equations, initial_state

UNSEEDED = "no seeded load ever reaches the fastest component, so runs differ."
_NEUTRAL = 1e-9  # of the fastest rate
_TRACE = 1e-60  # the mass left in a node that drains, whose contacts may still count


class Settled(NamedTuple):
    equations: Equations
    live: Mask  # the entries that anyone reaches
    mass: Floats
    operator: Operator  # of the load, on those
    node: Ints  # of each of those
    inhabited: Mask  # by node: whether it keeps any people

    def among_people(self) -> Operator:
        return self.operator.on(self.inhabited[self.node])


def fixed_at(phases: list[Phase], load: float) -> list[Phase]:
    """With each test curve as the constant that it is at this load."""
    return [
        replace(x, isolate=x.isolate.fixed_at(load), release=x.release.fixed_at(load))
        for x in phases
    ]


def equilibrium(model: Model, phases: list[Phase]) -> Settled:
    mass = initial_state(model)[0].ravel()
    for phase in phases[:-1]:
        mass = carried(Equations(model, phase).flow, mass, phase.end - phase.start)
    equations = Equations(model, phases[-1])
    live = reachable(equations.flow, mass > 0)
    flow = equations.flow if live.all() else equations.flow[live][:, live]
    final, closed = settle(flow, mass[live])
    node = np.tile(model.place_node, model.states)[live]
    if model.scaling == "frequency" and not closed.all():
        final[~closed] = _TRACE * last_to_leave(
            flow[~closed][:, ~closed], mass[live][~closed], node[~closed]
        )
    limit = np.zeros_like(mass)
    limit[live] = final
    operator = Operator(*equations.load_operator(limit)).on(live)
    inhabited = sums(node, closed, len(model.nodes)) > 0
    return Settled(equations, live, limit, operator, node, inhabited)


def exactly(model: Model, phases: list[Phase], settled: Settled, brief: bool) -> Analysis:
    equations, live, limit, operator, node, inhabited = settled
    used = live.reshape(equations.shape).sum(axis=0) > 0
    component = components(model, phases[-1], used, inhabited)
    present, group = np.unique(component[node], return_inverse=True)
    guess = limit[live] + 1e-9 / node.size
    rates, vectors = growth_rates(operator, group, guess)
    rounding = _NEUTRAL * equations.fastest_rate
    rates[abs(rates) < rounding] = 0
    peopled = sums(group, inhabited[node]) > 0
    rate = float(rates[peopled].max())
    tied = np.flatnonzero(peopled & (rates >= rate - rounding))
    verdict: Verdict = "grows" if rate > 0 else "eradicated" if rate < 0 else "endemic"
    mass = equations.by_node(np.where(limit < 10 * _TRACE, 0, limit))
    reached = ever_infected(model, phases) if present.size > 1 else np.ones(component.size, bool)
    ids, people = np.array(model.nodes, object), mass.sum(axis=0)
    members = np.split(np.argsort(component, kind="stable"), np.bincount(component).cumsum())
    parts = [
        Component(ids[own].tolist(), float(people[own].sum()), x, bool(reached[own].any()))
        for own, x in zip((members[k] for k in present), rates.tolist(), strict=True)
    ]
    notes = [UNSEEDED] * (not any(parts[k].seeded for k in tied))
    if (faster := np.flatnonzero(rates > rate + rounding)).size:
        names = listed([name for k in faster for name in parts[k].nodes])
        notes.append(
            f"nodes {names} lose all their people, and have no say in the verdict. The load there "
            f"has the growth rate {rates.max():.6g}, which the deterministic solvers follow even "
            "once less than one person is left. Particles do not."
        )
    analysis = Analysis(
        verdict=verdict,
        growth_rate=rate,
        method="exact",
        phase_start=phases[-1].start,
        equilibrium_density=dict(zip(model.nodes, people.tolist(), strict=True)),
        equilibrium_quarantined=dict(zip(model.nodes, mass[QUARANTINED].tolist(), strict=True)),
        components=fastest_first(parts),
        drivers={},
        notes=notes,
    )
    if brief or tied.size > MOST_TIED:
        return analysis
    # Components that grow equally fast share the credit by their people.
    shares = np.zeros(people.size)
    for k in tied.tolist():
        own = influence(operator.on(group == k), vectors.get(k), guess[group == k])
        shares += (parts[k].density or _TRACE) * sums(node[group == k], own, people.size)
    return replace(analysis, drivers=drivers_of(model.nodes, shares / shares.sum(), people))


def fastest_first(parts: list[Component]) -> list[Component]:
    return sorted(parts, key=lambda x: math.inf if x.growth_rate is None else -x.growth_rate)
