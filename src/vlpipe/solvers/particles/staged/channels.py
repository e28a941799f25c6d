"""One phase's events as the kernels read them. A channel is one kind of event in one cell."""

from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np

from vlpipe.common.numbers import Floats, Ints, Mask
from vlpipe.model.arrays import FREE, QUARANTINED, WAITING, Curves, Model, Phase
from vlpipe.model.disease import AT_CONTACT, AT_RATE, AT_STEP, Disease
from vlpipe.scenario.curves import CurveKind
from vlpipe.solvers.particles.rules import (
    CONTACT,
    KINDS,
    RECOVERY,
    REST,
    RESULT,
    RETEST,
    TEST,
    TRAVEL,
    Rules,
)
from vlpipe.solvers.particles.staged.cells import SUSCEPTIBLE, Cells

STEP, TRANSITION = KINDS, KINDS + 1
SEEN = 32
CHANNEL = np.dtype(
    [
        ("kind", np.int64),
        ("side", np.int64),  # 0 for commuters, and 1 for the others
        ("group", np.int64),
        ("cell", np.int64),  # in node 0, like the two below
        ("way", np.int64),
        ("counted", np.int64),  # 1 if it only moves one from a count to another. If so:
        ("source", np.int64),
        ("target", np.int64),
        ("exposes", np.int64),  # the change in those whom a contact can change
        ("meets", np.int64),  # 1 if it moves a contact's partner, provided that is in the source
    ]
)
STAGE = np.dtype([(name, float) for name in ("least", "range", "gain", "thinning")])
WAY = np.dtype(
    [("curve", np.int64), *((name, float) for name in ("top", "a", "b", "load", "isolates"))]
)


class Channels(NamedTuple):
    rows: np.ndarray  # of CHANNEL
    rate: Floats  # (node, channel): a bound for one person, and for contacts before crowding
    stage: np.ndarray  # (node, stage) of STAGE
    way: np.ndarray  # (node, transition) of WAY
    points: Floats  # of the transitions' tables
    seen: Floats  # (node, transition, slot, 2): recent loads, with their curve's share
    target: Ints  # by transition
    meets: Mask  # (transition, the partner's stage)
    tried: Ints  # (occasion, stage, rank): the transitions in their order, and then -1
    starts: Mask  # by stage: whether its people start contacts
    mutual: bool  # whether a contact can change the one who starts it


def make_channels(model: Model, phase: Phase, rules: Rules, cells: Cells, travel: bool) -> Channels:
    """This also tells the cells whom a contact can change in this phase."""
    disease, course, nodes = model.disease, phase.course, cells.nodes
    assert disease and course
    stages, ways = range(cells.stages), range(len(disease.transitions))
    at_risk = np.isin(stages, disease.source[disease.occasion == AT_CONTACT])
    exchanging = disease.loaded & np.any([phase.transmission, phase.decay, phase.noise])
    starts = disease.meets.any(axis=0) | exchanging
    mutual = bool((starts & (at_risk | exchanging)).any())
    cells.susceptible[:] = (cells.state != QUARANTINED) & (mutual | at_risk[cells.stage])
    by_group = cells.size.reshape(2, nodes, -1).sum(axis=0)
    cells.heads[:, SUSCEPTIBLE] = by_group @ cells.susceptible

    way, points = np.zeros((nodes, len(ways)), WAY), [np.zeros((0, 2))]
    for k, curves in enumerate(course.chance):
        shift = (curves.kind == CurveKind.TABLE) * sum(map(len, points))
        top, a, b = curves.parameters.T
        columns = curves.kind, top, a + shift, b + shift, course.load[k], course.isolates[k]
        way[:, k] = np.rec.fromarrays(columns, WAY)
        points.append(curves.points)
    stage, tried = (
        np.zeros((nodes, cells.stages), STAGE),
        np.full((3, cells.stages, len(ways) + 1), -1),
    )
    for k in stages:
        for occasion in AT_RATE, AT_STEP, AT_CONTACT:
            tried[occasion, k, : len(disease.tried(k, occasion))] = disease.tried(k, occasion)
        # Unless it is mutual, a contact is drawn only at the highest chance that it does anything.
        spared = [
            np.prod(1 - way["top"][:, (disease.source == x) & disease.meets[:, k]], 1)
            for x in stages
        ]
        thinning = np.ones(nodes) if mutual else 1 - np.min(spared, axis=0)
        least, gain = (
            course.factor[k] - course.noise[k],
            phase.transmission * course.susceptibility[k],
        )
        stage[:, k] = np.rec.fromarrays([least.clip(0), 2 * course.noise[k], gain, thinning], STAGE)

    rows, rates = [], []
    for side, group in product(range(model.place_node.size == nodes, 2), range(cells.groups)):
        state, own = divmod(group, cells.stages)
        events = [*_own_events(model, phase, state, own)]
        if state != QUARANTINED:
            events += [(CONTACT, 0, phase.contact_rate * stage["thinning"][:, own] * starts[own])]
            events += [(TRAVEL, 0, rules.rate[TRAVEL].reshape(2, nodes)[side] * travel)]
        for kind, k, rate in events:
            if not rate.any():
                continue
            move = 0, 0, 0, 0, 0
            if kind == TRANSITION and side:
                move = _count_move(disease, cells, way, k, group, False)
            elif kind == CONTACT and not (mutual or disease.loaded[own]):
                first = int(cells.susceptible.argmax())
                met = [x for x in disease.tried(first, AT_CONTACT) if disease.meets[x, own]]
                if len(met) == 1 and _certain(way[:, met[0]], stage["thinning"][:, own]):
                    k, move = met[0], _count_move(disease, cells, way, met[0], first, True)
            rows.append((kind, side, group, side * nodes * cells.groups + group, k, *move))
            rates.append(rate)
    return Channels(
        rows=np.array(rows, CHANNEL),
        rate=np.array(rates, float).reshape(-1, nodes).T.copy(),
        stage=stage,
        way=way,
        points=np.concatenate(points),
        seen=np.full((nodes, len(ways), SEEN * bool(way["curve"].any()), 2), np.nan),
        target=disease.target,
        meets=disease.meets,
        tried=tried,
        starts=starts,
        mutual=mutual,
    )


def _certain(way: np.ndarray, thinning: Floats) -> bool:
    """Whether every contact that is drawn makes this transition."""
    constant = (way["curve"] == CurveKind.CONSTANT).all()
    return bool(constant and (abs(way["top"] - thinning) < 1e-15).all())


def _count_move(
    disease: Disease, cells: Cells, ways: np.ndarray, way: int, group: int, meets: bool
) -> tuple[int, int, int, int, int]:
    """A channel's last fields, for a transition of the non-commuters in a group."""
    target = group - disease.source[way] + disease.target[way]
    counted = not (cells.loaded[[group, target]].any() or ways["isolates"][:, way].any())
    exposes = cells.susceptible[target] - cells.susceptible[group]
    first = cells.nodes * cells.groups
    return counted, first + group, first + target, exposes, meets


def _own_events(
    model: Model, phase: Phase, state: int, stage: int
) -> Iterator[tuple[int, int, Floats]]:
    """The kind, the transition and the rate of those that can change something."""
    disease, course = model.disease, phase.course
    assert disease and course
    loaded = disease.loaded[stage]

    def highest(curves: Curves) -> Floats:
        return (curves if loaded else curves.fixed_at(0)).parameters[:, 0]

    if loaded or disease.tried(stage, AT_STEP):
        yield STEP, 0, course.step_rate[stage]
    for way in disease.tried(stage, AT_RATE):
        yield TRANSITION, way, course.rate[way] * highest(course.chance[way])
    yield (
        RECOVERY,
        0,
        phase.recovery_rate * (loaded & (phase.recovery_decay + phase.recovery_noise > 0)),
    )
    if state == FREE:
        yield TEST, 0, phase.test_rate * highest(phase.isolate)
    elif state == WAITING:
        yield RESULT, 0, np.full(len(model.nodes), 1 / model.delay)
    else:
        yield RETEST, 0, phase.retest_rate * highest(phase.release)
        yield (
            REST,
            0,
            phase.rest_rate * (loaded & (phase.quarantine_decay + phase.quarantine_noise > 0)),
        )
