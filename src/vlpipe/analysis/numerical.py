"""The verdict with test curves, from long runs of the kinetic solver."""

import math
from dataclasses import replace

import numpy as np

from vlpipe.analysis.answer import Analysis, Component, drivers_of
from vlpipe.analysis.endemic import LongRun, long_run
from vlpipe.analysis.linear import UNSEEDED, Settled, equilibrium, exactly, fastest_first, fixed_at
from vlpipe.common.numbers import Mask
from vlpipe.model.arrays import QUARANTINED, Model, Phase, Seeding
from vlpipe.model.laws import Law

_GRAVITY = ("eradicated", "endemic", "grows")
_SPARK = 0.01  # of the least load at which a curve changes
_UNSETTLED = "the load had not settled, so the verdict and any level rest on its trend."


def numerically(model: Model, phases: list[Phase], settled: Settled, brief: bool) -> Analysis:
    """`settled` is the equilibrium of a load too small for the curves."""
    small = exactly(model, fixed_at(phases, 0), settled, brief)
    # What a vanishing remnant of people passes on must not decide.
    last = replace(phases[-1], transmission=phases[-1].transmission * settled.inhabited)
    whole, phases = phases, [*phases[:-1], last]
    rank = {node: k for k, node in enumerate(model.nodes)}
    given, run = model, _judged(model, phases)
    waiting = np.zeros(len(rank), bool)
    for part in small.components:
        own = [rank[node] for node in part.nodes]
        waiting[own] = part.density and (part.growth_rate or 0) >= 0 and not run.load[own].any()
    if waiting.any():
        other = _judged(sparked := _sparked(model, waiting), phases)
        if _GRAVITY.index(other.verdict) > _GRAVITY.index(run.verdict) or other.verdict == "grows":
            model, run = sparked, other
    unsettled = [_UNSETTLED] * (not run.settled)
    if run.verdict == small.verdict == "eradicated":  # it ends as a small load does
        return replace(small, method="numerical", notes=small.notes + unsettled)
    notes = [note for note in small.notes if note != UNSEEDED] + unsettled

    def measured(part: Component) -> Component:
        own = [rank[node] for node in part.nodes]
        now, before = run.load[own].sum(), run.earlier_load[own].sum()
        if not (part.density and now and before):
            return part
        rate = math.log(now / before) / run.interval
        return replace(part, density=run.mass[:, own].sum().item(), growth_rate=rate)

    parts, people = fastest_first(list(map(measured, small.components))), run.mass.sum(axis=0)
    lead = next(part for part in parts if part.density)
    if not lead.seeded:
        notes.append(UNSEEDED)
    analysis = Analysis(
        verdict=run.verdict,
        growth_rate=lead.growth_rate or 0.0,
        method="numerical",
        phase_start=last.start,
        equilibrium_density=dict(zip(model.nodes, people.tolist(), strict=True)),
        equilibrium_quarantined=dict(zip(model.nodes, run.mass[QUARANTINED].tolist(), strict=True)),
        components=parts,
        drivers=drivers_of(model.nodes, run.load / (run.load.sum() or 1), people),
        notes=notes,
    )
    if (
        run.verdict == "grows"
        and (last.recovery_decay < 1).all()
        and (last.quarantine_decay < 1).all()
    ):
        # It ends as a huge load does. The run may have stopped before its people had settled.
        large = _when_large(given, whole, brief)
        if large.verdict == "grows":
            return replace(large, method="numerical", notes=large.notes + unsettled)
    if run.verdict != "endemic":
        return analysis
    level = float(run.load.sum())
    # Richardson's extrapolation from a grid of twice the step.
    step = 0 if brief else (level - float(long_run(model, phases, coarse=True).load.sum())) / 3
    return replace(
        analysis,
        growth_rate=0.0,
        endemic_level=level + step,
        endemic_level_error=abs(step),
        endemic_prevalence=run.prevalence,
    )


def _judged(model: Model, phases: list[Phase]) -> LongRun:
    run = long_run(model, phases)
    # A slow climb ends at a level, unless loads would still grow were they all large.
    slow = run.verdict == "grows" and not run.settled
    if slow and _when_large(model, phases, brief=True).verdict != "grows":
        return run._replace(verdict="endemic")
    return run


def _when_large(model: Model, phases: list[Phase], brief: bool) -> Analysis:
    large = fixed_at(phases, math.inf)
    return exactly(model, large, equilibrium(model, large), brief)


def _sparked(model: Model, nodes: Mask) -> Model:
    """With a small load for everyone in these nodes, in place of any seeds there."""
    others = (
        replace(x, nodes=x.nodes[~nodes[x.nodes]], fraction=x.fraction[~nodes[x.nodes]])
        for x in model.seedings
    )
    law = Law("point", (_SPARK * min(model.curve_scales, default=1),))
    spark = Seeding(np.flatnonzero(nodes), np.ones(nodes.sum()), law)
    return replace(model, seedings=(*others, spark))
