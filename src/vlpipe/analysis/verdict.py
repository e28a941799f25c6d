"""Will it die out? The phase after the last intervention decides."""

from dataclasses import replace

from vlpipe.analysis.answer import Analysis
from vlpipe.analysis.generations import Generations
from vlpipe.analysis.linear import equilibrium, exactly, fixed_at
from vlpipe.errors import ScenarioError, SolverError
from vlpipe.model.build import for_the_long_run, phases_for_ever
from vlpipe.scenario.parameters import curves_in
from vlpipe.scenario.schema import Scenario
from vlpipe.solvers.core.blas import one_thread
from vlpipe.solvers.core.registry import objection


def judge(scenario: Scenario, brief: bool = False, verdict_only: bool = False) -> Analysis:
    """With `brief`, without the drivers, the generation time and the error estimate."""
    with one_thread():
        if scenario.stages:
            from vlpipe.analysis.outbreak import judge_stages

            analysis = judge_stages(scenario, brief, verdict_only)
        else:
            analysis = _without_stages(scenario, brief, verdict_only)
    if any(measure.trigger for measure in scenario.interventions):
        analysis.notes.append("triggered interventions are taken as off. Only a run shows them.")
    if scenario.time.start:
        return replace(analysis, phase_date=scenario.when(analysis.phase_start))
    return analysis


def reproduction_number(scenario: Scenario, naive: bool = False) -> float:
    """In the last phase. With `naive`, in the first, and with everyone in the first stage."""
    with one_thread():
        if scenario.stages:
            from vlpipe.analysis.outbreak import Invasion

            return Invasion(scenario, naive).generations.reproduction_number
        model = for_the_long_run(scenario)
        small = fixed_at(phases_for_ever(model, scenario)[: 1 if naive else None], 0)
        return Generations(equilibrium(model, small).among_people()).reproduction_number


def first_cases(scenario: Scenario) -> tuple[float, float]:
    """With stages, their growth rate and reproduction number, which take no long run."""
    from vlpipe.analysis.outbreak import Invasion

    with one_thread():
        generations = Invasion(scenario).generations
        return generations.growth_rate(), generations.reproduction_number


def _without_stages(scenario: Scenario, brief: bool, verdict_only: bool) -> Analysis:
    model, numerical = for_the_long_run(scenario), bool(curves_in(scenario))
    phases = phases_for_ever(model, scenario)
    if numerical and (fault := objection(scenario, "kinetic")):
        raise ScenarioError(f"with test curves the verdict needs the kinetic solver, but {fault}")
    settled = equilibrium(model, fixed_at(phases, 0) if numerical else phases)
    if numerical:
        from vlpipe.analysis.numerical import numerically

        analysis = numerically(model, phases, settled, brief)
    else:
        analysis = exactly(model, phases, settled, brief)
    if verdict_only:
        return analysis
    if numerical:
        analysis.notes.append("the reproduction number is that of a load too small for the curves.")
    generations = Generations(settled.among_people())
    try:
        age = None if brief else generations.generation_time()
        return replace(
            analysis, reproduction_number=generations.reproduction_number, generation_time=age
        )
    except SolverError as error:  # the verdict does not rest on it
        return replace(analysis, notes=[*analysis.notes, str(error)])
