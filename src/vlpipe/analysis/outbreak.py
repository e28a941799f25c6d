"""The verdict with stages: no outbreak, an outbreak that ends, or an endemic level."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from vlpipe.analysis.answer import Analysis, Verdict, drivers_of
from vlpipe.analysis.generations import Generations
from vlpipe.analysis.invasion import Uninfected
from vlpipe.analysis.lasting import lasts
from vlpipe.analysis.lumping import cheap_on_a_grid, one_town
from vlpipe.analysis.reach import MOST_TIED, components, ever_infected
from vlpipe.common.wording import listed
from vlpipe.errors import LoadOverflowError, TooLargeError
from vlpipe.model.arrays import QUARANTINED, Phase
from vlpipe.model.build import for_the_long_run, phases_for_ever
from vlpipe.model.disease import AT_STEP
from vlpipe.model.staged import DEEPEST_TROUGH
from vlpipe.model.timeline import intervals
from vlpipe.scenario.course import onward
from vlpipe.scenario.parameters import curves_in
from vlpipe.scenario.schema import Scenario
from vlpipe.solvers.core.registry import objection
from vlpipe.solvers.kinetic.staged import StagedIntegrator as KineticIntegrator
from vlpipe.solvers.ode.explicit import Explicit as OdeIntegrator

_SETTLED = 1e-6
_HORIZON = 3e4  # in units of the fastest rate's time
_MOST_PLACES = 2000  # on which a long run is made just for the endemic level
_BEYOND = 1e9  # times its start: a load that has grown or fallen this far goes on doing so


class _End(NamedTuple):
    verdict: Verdict
    prevalence: float | None = None
    load: float | None = None


class Invasion:
    """A scenario's last phase, as a few new cases find it."""

    def __init__(self, scenario: Scenario, naive: bool = False, lump: bool = True) -> None:
        town = one_town(scenario) if lump else None
        self.lumped, self.scenario, self.curved = (
            bool(town),
            town or scenario,
            bool(curves_in(scenario)),
        )
        if self.curved and (fault := objection(self.scenario, "kinetic")):
            raise TooLargeError(
                f"with curves, the analysis needs the kinetic grid in every node, but {fault}"
            )
        self.model = model = for_the_long_run(self.scenario)
        assert model.disease
        self.disease, self.phases = model.disease, phases_for_ever(model, self.scenario)
        self.phases = self.phases[: 1 if naive else None]
        self.uninfected = Uninfected(model, naive)
        self.uninfected.settle(self.phases)
        self.generations = self.generations_of(self.uninfected, self.phases[-1])

    def generations_of(self, uninfected: Uninfected, phase: Phase) -> Generations:
        """Of cases, or of the load where that spreads faster."""
        both = [uninfected.cases(phase, self.curved)] if self.disease.meets.any() else []
        if self.disease.exchange or not both:
            both.append(uninfected.loads(phase))
        return max(both, key=lambda generations: generations.reproduction_number)

    def spreads_among(self, uninfected: Uninfected) -> bool:
        return self.generations_of(uninfected, self.phases[-1]).reproduction_number > 1 + 1e-9


def judge_stages(scenario: Scenario, brief: bool, verdict_only: bool) -> Analysis:
    found = Invasion(scenario)
    model, generations, notes = found.model, found.generations, list(_caveats(found))
    number = generations.reproduction_number
    end, sure = _End("eradicated"), True
    if number > 1 + 1e-9:
        stays, sure = lasts(found.uninfected, found.phases[-1], found.spreads_among)
        end = _End("endemic" if stays else "outbreak")
    # With the exchange, a load may grow for ever, or take off only when it is large enough.
    unsure = found.disease.exchange and (end.verdict == "endemic" or (found.curved and number <= 1))
    small = model.place_node.size <= _MOST_PLACES
    # Whether a load takes off then depends on how closely its seeds lie together.
    diluted = unsure and found.lumped and number <= 1 and len(scenario.node_ids) > 1
    if diluted and cheap_on_a_grid(scenario):
        end = _long_run(Invasion(scenario, lump=False), end.verdict)
    elif unsure or (end.verdict == "endemic" and small and not verdict_only):
        end = _long_run(found, end.verdict)
        notes += ["the seeds were spread over all nodes. Together they may take off."] * diluted
    if end.verdict == "endemic" and end.prevalence is None:
        notes.append("no run to the endemic level settled within its limits. Make a long run.")
    if not sure and end.prevalence is None:
        notes.append(
            "whether it ends or stays cannot be told for sure: that depends on where people fall "
            "ill, and these nodes differ. The verdict takes their mean rates. Make a long run."
        )
    if end.verdict == "outbreak" and _at_risk_again(found):
        notes.append(
            "some who recover can be infected again. It ends only once enough people are out of "
            "its reach for good, which can take very long. Make a long run."
        )
    whole = found.uninfected
    if found.lumped and (not brief or end.prevalence):
        whole = Uninfected(for_the_long_run(scenario))
        whole.settle(phases_for_ever(whole.model, scenario))
    if not brief or end.prevalence:
        end, more = _where_seeds_reach(end, found, scenario, whole)
        notes += more
    mass, nodes = whole.by_node(), whole.model.nodes
    analysis = Analysis(
        verdict=end.verdict,
        growth_rate=math.nan if verdict_only else generations.growth_rate(),
        method="numerical" if unsure or (found.curved and not found.disease.ladder) else "exact",
        phase_start=list(intervals(scenario, math.inf))[-1][0],
        equilibrium_density=dict(zip(nodes, mass.sum(axis=0).tolist(), strict=True)),
        equilibrium_quarantined=dict(zip(nodes, mass[QUARANTINED].tolist(), strict=True)),
        components=[],
        drivers={},
        endemic_level=end.load,
        endemic_prevalence=end.prevalence,
        reproduction_number=number,
        staged=True,
        notes=notes,
    )
    if brief:
        return analysis
    first = found.generations_of(Uninfected(model), found.phases[0]).reproduction_number
    if (first > 1) != (number > 1):
        notes.append(
            f"at t = 0 the reproduction number is {first:.3g}. The verdict is on what follows."
        )
    return replace(
        analysis,
        generation_time=generations.generation_time(),
        extinction_probability=_extinction(found),
        drivers={} if found.lumped else _drivers(found),
    )


def _drivers(found: Invasion) -> dict[str, float]:
    """Groups of nodes whose reproduction numbers tie share the credit by their people."""
    model, phase, generations = found.model, found.phases[-1], found.generations
    people, number = found.uninfected.by_node().sum(axis=0), generations.reproduction_number
    group = components(model, phase, np.ones(model.place_node.size, bool), people > 0)
    shares, others = np.zeros(people.size), people > 0
    for _ in range(MOST_TIED):
        forces = generations.shares * abs(generations.whole.spread).sum(axis=0)
        cases = forces.reshape(-1, people.size).sum(axis=0) * others
        if not cases.any() or not math.isclose(generations.reproduction_number, number):
            break
        own = group == group[cases.argmax()]
        shares[own], others = people[own].sum() * cases[own] / cases[own].sum(), others & ~own
        if not others.any():
            break
        generations = found.generations_of(found.uninfected.only_in(others), phase)
    else:
        return {}
    return drivers_of(model.nodes, shares / (shares.sum() or 1), people)


def _unprompted(found: Invasion) -> list[str]:
    """The transitions that infect without a contact."""
    disease, course = found.disease, found.phases[-1].course
    assert course
    infects = (disease.infects | disease.carrying[disease.target]) & ~disease.carrying[
        disease.source
    ]
    return [
        name
        for way, name in enumerate(disease.transitions)
        if infects[way] and np.any(course.rate[way] * course.chance[way].at(np.zeros(1))[:, 0])
    ]


def _caveats(found: Invasion) -> list[str]:
    disease = found.disease
    notes = [
        f"{name} infects without a contact. The verdict is on spread alone."
        for name in _unprompted(found)
    ]
    for name, source, meets in zip(disease.transitions, disease.source, disease.meets, strict=True):
        if not disease.carrying[source] and (meets & ~disease.carrying).any():
            notes.append(f"{name} spreads among the uninfected, which the verdict leaves out.")
    if absent := np.compress(disease.carrying & ~disease.occupied, disease.stages).tolist():
        notes.append(f"no seed leads to {listed(absent)}, so these figures leave that out.")
    return notes


def _at_risk_again(found: Invasion) -> bool:
    """Whether a case can return to the first stage."""
    disease, course = found.disease, found.phases[-1].course
    assert course
    alone = (disease.occasion == AT_STEP) | np.any(course.rate, axis=1)
    links = zip(disease.source[alone].tolist(), disease.target[alone].tolist(), strict=True)
    return 0 in onward(np.flatnonzero(disease.carrying).tolist(), links)


def _where_seeds_reach(
    end: _End, found: Invasion, scenario: Scenario, whole: Uninfected
) -> tuple[_End, list[str]]:
    """With notes on the nodes that empty, and on those that no seed reaches."""
    model, people, notes = whole.model, whole.by_node().sum(axis=0), []
    if (drained := (people == 0) & (np.bincount(model.place_node, model.place_mass) > 0)).any():
        names = listed(np.compress(drained, model.nodes).tolist())
        notes.append(
            f"nodes {names} lose all their people, and have no say in the verdict. Only a run "
            "shows an outbreak there before they do."
        )
    if end.verdict == "eradicated" or _unprompted(found):
        return end, notes
    reached = ever_infected(model, phases_for_ever(model, scenario))
    if not (spared := ~reached & (people > 0)).any():
        return end, notes
    names = listed(np.compress(spared, model.nodes).tolist())
    notes.append(
        f"no seed ever reaches nodes {names}. The verdict counts them, but a run and any endemic "
        "level do not."
    )
    if found.lumped and end.prevalence is not None and end.load is not None:
        share = float(people[reached].sum() / people.sum())
        end = end._replace(prevalence=share * end.prevalence, load=share * end.load)
    return end, notes


def _long_run(found: Invasion, expected: Verdict) -> _End:
    model, infected, final = found.model, found.disease.infected, found.phases[-1]
    run = KineticIntegrator(model) if found.curved else OdeIntegrator(model)

    def state() -> np.ndarray:
        stages = run.census(binned=False).stages
        assert stages
        mass = stages.mass.sum(axis=(0, 2))
        return np.array(
            [mass[infected].sum(), stages.load.sum(), mass[found.disease.carrying].sum()]
        )

    start = now = peak = state()
    if not start.any():
        return _End(expected)
    usual = max([start[1], *model.curve_scales, *found.disease.loads]) or math.inf
    unit = 1 / max(found.generations.fastest, abs(found.generations.growth_rate()))
    try:
        for phase in found.phases[:-1]:
            list(run.advance(phase, phase.start, [phase.end]))
        time, calm = 0.0, 0
        while time < _HORIZON * unit and calm < 3:
            stretch = max(5 * unit, time / 16)
            list(run.advance(final, final.start + time, [final.start + time + stretch]))
            time, before, now = time + stretch, now, state()
            peak, calm = np.maximum(peak, now), (calm + 1) * np.allclose(now, before, _SETTLED, 0)
            if found.disease.exchange and now[1] > _BEYOND * usual:
                return _End("grows")
            if expected == "eradicated" and (now * _BEYOND <= peak).all():
                return _End("outbreak" if peak[1] > 2 * start[1] else expected)
            if now.max() < DEEPEST_TROUGH:
                return _End(expected)
    except LoadOverflowError:
        return _End("grows")
    if calm < 3:
        return _End("grows" if found.disease.exchange and not found.curved else expected)
    return _End("endemic", *now[:2].tolist())


def _extinction(found: Invasion) -> float | None:
    """Of one new case where the scenario's own are. Contacts must not change the carrier."""
    model, phase, disease = found.model, found.phases[-1], found.disease
    if not disease.meets.any() or np.any([phase.transmission, phase.decay, phase.noise]):
        return None
    spread, nodes = found.generations.whole.spread, len(model.nodes)
    kinds = found.generations.shares.reshape(-1, nodes).sum(axis=1) + 1e-300
    born, lasting = (
        kinds @ (x @ spread).reshape(-1, nodes)
        for x in (np.ones(spread.shape[0]), found.generations.survival())
    )
    people, weight = np.bincount(model.place_node, model.place_mass), np.zeros(nodes)
    for seeding in model.seedings:
        weight[seeding.nodes] += seeding.fraction * disease.carrying[seeding.stage]
    cases = people * weight if (people * weight).any() else people
    if found.generations.reproduction_number <= 1:
        return 1.0
    # A node in which nobody can be infected has no new cases to speak of.
    if not (fertile := (cases > 0) & (born > 0)).any():
        return None
    return float(1 - np.average(lasting[fertile] / born[fertile], weights=cases[fertile]))
