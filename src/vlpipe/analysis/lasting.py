"""Whether an infection that can spread then stays, judged for each group of connected nodes."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse

from vlpipe.analysis.equilibrium import settle
from vlpipe.analysis.invasion import Uninfected
from vlpipe.analysis.reach import components
from vlpipe.common.numbers import Floats, Ints, Mask, sums
from vlpipe.model.arrays import FREE, LABELS, QUARANTINED, Curves, Phase
from vlpipe.model.disease import AT_CONTACT, AT_RATE, AT_STEP, Disease

_RARE = 1e-6  # a prevalence
_NOBODY = 1e-12


class Lasting(NamedTuple):
    stays: bool
    sure: bool = True  # or else it rests on rates that were averaged over unlike nodes


class _Way(NamedTuple):
    """A flow of people. Its ends are (label, stage)."""

    source: tuple[int, int]
    target: tuple[int, int]
    rate: Floats  # by node
    clears: bool  # whether it takes a case on its course, with no other cases about


def lasts(before: Uninfected, phase: Phase, spreads: Callable[[Uninfected], bool]) -> Lasting:
    """It stays in cases who never recover, or as those who had it can spread it again."""
    model, disease, people = before.model, before.disease, before.by_node().sum(axis=0)
    assert phase.course
    group = components(model, phase, np.ones(model.place_node.size, bool), people > 0)

    def stuck(stages: Mask) -> bool:
        """Whether people end in these stages, in a group where an outbreak can happen."""
        there = sums(group, left.by_stage()[stages].sum(axis=0))[group] > _NOBODY
        return bool(there.any() and (there.all() or spreads(before.only_in(there))))

    ways, weight = _ways(disease, phase), people + _NOBODY * (people == 0)
    means = [sums(group, x.rate * weight) / sums(group, weight) for x in ways]
    shares = _after_repeated_infection(ways, means, len(disease.stages), group.max() + 1)
    left = before.moved(shares[group])
    if stuck(disease.carrying):
        return Lasting(True)
    left.settle([phase])
    if stuck(disease.infected & (np.arange(len(disease.stages)) > 0)):
        return Lasting(True)
    present = left.by_stage().sum(axis=1) > _NOBODY
    gaining = np.any(phase.transmission * phase.course.susceptibility, axis=1)
    if not (
        present[disease.source[disease.occasion == AT_CONTACT]].any() or any(present & gaining)
    ):
        return Lasting(False)
    if np.allclose(left.mass, before.mass, rtol=1e-9, atol=0):
        return Lasting(True)
    alike = all(
        np.allclose(x.rate, mean[group], atol=0) for x, mean in zip(ways, means, strict=True)
    )
    return Lasting(spreads(left), alike or not _divided(left, before, group))


def _divided(left: Uninfected, before: Uninfected, group: Ints) -> bool:
    """Whether infection leaves a group's people in several stages, in shares that rates decide."""
    now, then = (np.array([sums(group, row) for row in x.by_stage()]) for x in (left, before))
    changed = abs(now - then).sum(axis=0) > 1e-3 * then.sum(axis=0)
    return bool(np.any(changed & (now.max(axis=0) < 0.999 * now.sum(axis=0))))


def _ways(disease: Disease, phase: Phase) -> list[_Way]:
    """Curves are at their highest, but in a stage with no loads."""
    course, ways = phase.course, []
    assert course

    def chance(curves: Curves, stage: int) -> Floats:
        return (curves if disease.loaded[stage] else curves.fixed_at(0)).parameters[:, 0]

    for k, (source, target) in enumerate(zip(disease.source, disease.target, strict=True)):
        meets = disease.meets[k]
        if meets.any() and not disease.occupied[meets].any():
            continue
        needs_cases = meets.any() and disease.carrying[meets].all()
        tries = {
            AT_RATE: course.rate[k],
            AT_STEP: course.step_rate[source],
            AT_CONTACT: phase.contact_rate * (_RARE if needs_cases else 1),
        }
        rate = tries[disease.occasion[k]] * course.chance[k].parameters[:, 0]
        clears, held = disease.carrying[source] and not needs_cases, course.isolates[k]
        ways.append(_Way((FREE, source), (FREE, target), rate * (1 - held), clears))
        ways.append(_Way((FREE, source), (QUARANTINED, target), rate * held, clears))
        if not meets.any():
            ways.append(_Way((QUARANTINED, source), (QUARANTINED, target), rate, clears))
    for stage in range(len(disease.stages) * disease.isolating):
        free, quarantined = (FREE, stage), (QUARANTINED, stage)
        ways.append(_Way(free, quarantined, phase.test_rate * chance(phase.isolate, stage), False))
        ways.append(
            _Way(quarantined, free, phase.retest_rate * chance(phase.release, stage), False)
        )
    return ways


def _after_repeated_infection(
    ways: list[_Way], rates: list[Floats], stages: int, groups: int
) -> Floats:
    """Where people are once they have often had it, and it has cleared.

    On (group, label at the end, stage at the end, label at the start, stage at the start).
    """
    size = len(LABELS) * stages
    first = size * np.arange(groups)

    def flow(kept: list[bool]) -> sparse.csr_array:
        total = sparse.csr_array((size * groups,) * 2)
        for way, rate, keep in zip(ways, rates, kept, strict=True):
            ends = tuple(first + label * stages + x for label, x in (way.target, way.source))
            if keep and way.source != way.target and rate.any():
                total += sparse.csr_array((rate, ends), shape=total.shape)
        total = (total - sparse.diags_array(total.sum(axis=0))).tocsr()
        total.eliminate_zeros()
        return total

    flows = flow([True] * len(ways)), flow([way.clears for way in ways])
    shares = np.zeros((groups, size, size))
    for start in range(size):
        mass = np.tile(np.eye(size)[start], groups)
        for each in flows:
            mass = settle(each, mass)[0]
        shares[:, :, start] = mass.reshape(groups, size)
    return shares.reshape(groups, *(len(LABELS), stages) * 2)
