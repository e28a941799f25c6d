"""The workflow's jobs. Each method takes the wildcards of a rule, and remembers its job."""

import json
from collections.abc import Iterable
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

from vlpipe.analysis.lumping import one_town
from vlpipe.common.code import fingerprint
from vlpipe.errors import ScenarioError
from vlpipe.paper.catalogue import CLAIM_FILES, DRAWINGS, FIGURES
from vlpipe.pipeline.fit_jobs import FitJobs
from vlpipe.pipeline.logs import noted
from vlpipe.pipeline.recipes import Job, Recipe
from vlpipe.pipeline.resources import admit_plan, admit_solver
from vlpipe.pipeline.study import Study
from vlpipe.pipeline.workspace import Workspace
from vlpipe.scenario.parameters import with_rate
from vlpipe.scenario.parsing import file_tables, relative_to_here
from vlpipe.scenario.schema import Scenario, canonical
from vlpipe.solvers.core.costs import Cost
from vlpipe.solvers.core.registry import forewarn, module_of, registry, settings_for
from vlpipe.summaries.remarks import shown

_SHORT_SECONDS = 60  # on a cluster, solves shorter than this are submitted together
_LIGHT = Cost(1e9, 30)
_READERS, _GRAVITY = "vlpipe.scenario.readers", "vlpipe.scenario.gravity"
_ENDEMIC, _OUTBREAK = "vlpipe.analysis.endemic", "vlpipe.analysis.outbreak"
Data = dict[str, Any]


def _uncalled(scenarios: Iterable[Data]) -> tuple[str, ...]:
    """The ways of making a network, or of judging it, that none of these scenarios takes."""
    scenarios = list(scenarios)
    parts = [
        x
        for data in scenarios
        for x in (data["network"], *(m["set"] for m in data["interventions"]))
    ]
    tables = [table for part in parts for table in part.values()]
    keys = {key for table in tables if isinstance(table, dict) for key in table}
    used = {
        _READERS: any(file_tables(scenarios, on_disk=False)),
        _GRAVITY: "model" in keys,
        _OUTBREAK: any("stages" in x for x in scenarios),
    }
    return tuple(module for module in used if not used[module])


def _of_scenario(task: str, data: Data, *also: str, **more: Any) -> Recipe:
    return Recipe(task, {"scenario": data, **more}, also, _uncalled([data]))


def _as_shown(scenario: Scenario) -> Data:
    return canonical(relative_to_here(scenario.to_data()))


def _group(cost: Cost) -> str | None:
    return "solves" if cost.seconds < _SHORT_SECONDS else None


class Jobs(FitJobs):
    def __init__(self, workspace: Workspace) -> None:
        self.workspace, self.study = workspace, workspace.study

    @cache
    def compile(self, solver: str, kernels: str, code: str = "") -> Job:
        """Its file's name holds the code's fingerprint, so it is never out of date."""
        recipe = Recipe("compile", {"kernels": kernels}, (module_of(solver),))
        code = code or fingerprint([module_of(solver)], [_READERS, _GRAVITY])
        return Job(f".kernels/{solver}.{kernels}.{code}", recipe, _LIGHT)

    @cache
    def solve(self, scenario: str, solver: str) -> Job:
        study, entry = self.study(scenario), registry()[solver]
        try:
            admit_solver(study, solver)
        except ScenarioError as error:
            raise error.at(self.workspace.path("scenarios", scenario)) from None
        data, cost = settings_for(study.scenario, solver), study.costs[solver]
        return Job(
            f"{scenario}/{solver}.nc",
            _of_scenario("solve", data, module_of(solver), solver=solver),
            cost,
            kernels=[self.compile(solver, k) for k in [entry.kernels(study.scenario)] if k],
            threads=entry.threads(study.scenario),
            group=_group(cost),
        )

    @cache
    def replicate(self, scenario: str, replicate: str) -> Job:
        name, own = f"{scenario}/particles/{replicate}.nc", {"replicate": int(replicate)}
        return replace(self.solve(scenario, "particles"), name=name, own=own)

    @cache
    def aggregate(self, scenario: str) -> Job:
        study, data = self.study(scenario), self.solve(scenario, "particles").recipe.settings
        reads = [
            self.replicate(scenario, str(k)) for k in range(study.scenario.particles.replicates)
        ]
        level = {"arrival_above": study.scenario.outputs.arrival_above}
        data = data["scenario"] | {"outputs": data["scenario"]["outputs"] | level}
        recipe = _of_scenario("aggregate", data)
        return Job(f"{scenario}/ensemble.nc", recipe, study.costs["ensemble"], reads)

    @cache
    def analyse(self, scenario: str) -> Job:
        study, name = self.study(scenario), f"{scenario}/analysis.json"
        if study.scenario.stages:
            return self._analyse_stages(scenario)
        if not study.has_curves:
            recipe = _of_scenario("analyse", self._analysed(scenario))
            recipe, cost = replace(recipe, without=(*recipe.without, _ENDEMIC)), study.costs["ode"]
            return Job(name, recipe, cost, group=_group(cost))
        # A numerical verdict takes two long kinetic runs.
        kinetic = self.solve(scenario, "kinetic")
        cost = kinetic.cost._replace(seconds=60 + 10 * kinetic.cost.seconds)
        recipe = _of_scenario("analyse", self._analysed(scenario), *kinetic.recipe.also)
        return Job(name, recipe, cost, kernels=kinetic.kernels)

    @cache
    def export(self, scenario: str, result: str) -> Job:
        cost, reads = self.study(scenario).costs["reading"], [self._result(scenario, result)]
        return Job(f"{scenario}/{result}.csv", Recipe("export", {}), cost, reads)

    @cache
    def sum_regions(self, scenario: str, result: str) -> Job:
        study, whole = self.study(scenario), self._result(scenario, result)
        if not study.scenario.graph.nodes.regions:
            raise ScenarioError(f"{scenario} has no regions. Give its nodes a `region`.")
        recipe = Recipe("sum_regions", {"replicates": bool(whole.reads)})
        cost = study.costs["ensemble" if whole.reads else "reading"]
        return Job(
            f"{scenario}/regions/{result}.nc",
            recipe,
            cost,
            whole.reads or [whole],
            beside=(".csv",),
        )

    @cache
    def draw(self, scenario: str, figure: str) -> Job:
        recipe = _of_scenario("draw", self._drawn(scenario), name=scenario, figure=figure)
        cost, reads = self.study(scenario).costs["reading"], self._shown(scenario, figure)
        return Job(
            f"{scenario}/figures/{figure}.png",
            recipe,
            cost,
            reads,
            beside=(".pdf",),
            group="figures",
        )

    @cache
    def animate(self, scenario: str) -> Job:
        recipe = _of_scenario("animate", self._drawn(scenario), name=scenario)
        cost, reads = self.study(scenario).costs["reading"], self._shown(scenario, "maps")
        return Job(f"{scenario}/figures/maps.gif", recipe, cost, reads)

    @cache
    def list_parameters(self, scenario: str) -> Job:
        data = _as_shown(self.study(scenario).scenario)
        # As text, since the page shows the files' folders, which a recipe's digest leaves out.
        recipe = Recipe("list_parameters", {"name": scenario, "text": json.dumps(data)})
        return Job(f"{scenario}/parameters.html", recipe, _LIGHT, group="figures")

    @cache
    def summarise(self, scenario: str) -> Job:
        study = self.study(scenario)
        reads = [self._result(scenario, x) for x in study.results + ["analysis"] * study.analysable]
        reads += [self.draw(scenario, figure) for figure in study.figures]
        with noted(shown=False) as said:
            for solver in study.solvers:
                forewarn(study.scenario, solver)
        found = study.scenario.contact.rate is None
        settings = {
            "name": scenario,
            "text": json.dumps(_as_shown(study.scenario)),
            "changes": self.workspace.changes("scenarios", scenario),
            "rate": with_rate(study.scenario).contact.rate if found else None,
            "warnings": shown([*self.workspace.warnings["scenarios", scenario], *said]),
        }
        recipe = Recipe("summarise", settings, (), _uncalled([self._drawn(scenario)]))
        return Job(f"{scenario}/summary.html", recipe, study.costs["reading"], reads)

    @cache
    def summarise_outcomes(self, experiment: str) -> Job:
        reads = [self.collect(experiment), self.draw_outcomes(experiment)]
        source = self.workspace.source(experiment)
        scenarios = {name: _as_shown(x) for name, x in source.scenarios.items()}
        settings = {
            "name": experiment,
            "text": json.dumps({"vary": source.data.get("vary") or {}, "scenarios": scenarios}),
            "warnings": shown(self.workspace.warnings["experiments", experiment]),
        }
        recipe = Recipe("summarise_outcomes", settings, (), _uncalled(scenarios.values()))
        memory = max(
            _LIGHT.memory, *(Study(x).costs["reading"].memory for x in source.scenarios.values())
        )
        name, cost = f"experiments/{experiment}/summary.html", _LIGHT._replace(memory=memory)
        return Job(name, recipe, cost, reads)

    @cache
    def draw_paper(self, figure: str) -> Job:
        scenarios, limit = {n: self._drawn(n) for n in FIGURES[figure]}, "hydrodynamic_limit"
        also = (module_of("limit"), module_of("ode")) * (figure == limit)
        settings = {"figure": figure, "scenarios": scenarios}
        recipe = Recipe("draw_paper", settings, also, _uncalled(scenarios.values()))
        kind = "distribution" if figure == "distributions" else "timeseries"
        shown = () if figure in (*DRAWINGS, limit) else scenarios
        reads = [job for name in shown for job in self._shown(name, kind)]
        return Job(f"paper/{figure}.png", recipe, _LIGHT, reads, beside=(".pdf",), group="figures")

    @cache
    def check_claims(self) -> Job:
        scenarios = {name: self._analysed(name) for name in CLAIM_FILES}
        recipe = Recipe("check_claims", {"scenarios": scenarios}, (), _uncalled(scenarios.values()))
        reads = [
            self._result(name, Path(file).stem)
            for name in CLAIM_FILES
            for file in CLAIM_FILES[name]
        ]
        return Job("paper/claims.md", recipe, _LIGHT, reads, beside=(".json", ".html"))

    @cache
    def run_batch(self, experiment: str, batch: str) -> Job:
        plan = self.workspace.plan(experiment)
        if batch not in plan.batches:
            raise ScenarioError(f"{experiment} has no batch {batch}. Ask for its outcomes.nc.")
        solver, (runs, cost, threads) = plan.experiment.solver, plan.batches[batch]
        parsed = {name: (json.loads(text), replicate) for name, (text, replicate) in runs.items()}
        settings = {"runs": parsed, "solver": solver, "curves": bool(plan.experiment.compare)}
        without = _uncalled(data for data, _ in parsed.values()) + (_ENDEMIC,) * (
            solver != "kinetic"
        )
        return Job(
            f"experiments/{experiment}/runs/{batch}.nc",
            Recipe("run_batch", settings, (module_of(solver),), without),
            cost,
            kernels=[self.compile(solver, kernels) for kernels in plan.kernels],
            threads=threads,
            group=_group(cost),
        )

    @cache
    def collect(self, experiment: str) -> Job:
        plan = self.workspace.plan(experiment)
        try:
            admit_plan(plan)
        except ScenarioError as error:
            raise error.at(self.workspace.path("experiments", experiment)) from None
        recipe = Recipe("collect", {"name": experiment, "plan": plan.to_json()})
        reads = [self.run_batch(experiment, batch) for batch in plan.batches]
        return Job(f"experiments/{experiment}/outcomes.nc", recipe, _LIGHT, reads, beside=(".csv",))

    @cache
    def draw_outcomes(self, experiment: str) -> Job:
        reads = [self.collect(experiment)]
        return Job(f"experiments/{experiment}/figures", Recipe("draw_outcomes", {}), _LIGHT, reads)

    def _analyse_stages(self, name: str) -> Job:
        """Of one town if that will do, and then perhaps for a long time."""
        study = self.study(name)
        solver = "kinetic" if study.has_curves else "ode"
        town = one_town(study.scenario)
        memory, seconds = (Study(town) if town else study).costs[solver]
        cost = Cost(
            max(2 * memory, study.costs["ode"].memory),
            30 + 10 * seconds + study.costs["ode"].seconds,
        )
        return Job(
            f"{name}/analysis.json",
            _of_scenario("analyse", self._analysed(name)),
            cost,
            group=_group(cost),
        )

    def _result(self, scenario: str, name: str) -> Job:
        others = {"ensemble": self.aggregate, "analysis": self.analyse}
        return others[name](scenario) if name in others else self.solve(scenario, name)

    def _shown(self, scenario: str, figure: str) -> list[Job]:
        job = self.sum_regions if figure == "regions" else self._result
        return [job(scenario, name) for name in self.study(scenario).shown_in(figure)]

    def _analysed(self, name: str) -> Data:
        study = self.study(name)
        return settings_for(study.scenario, "kinetic" if study.has_curves else None)

    def _drawn(self, name: str) -> Data:
        scenario = self.study(name).scenario
        return settings_for(scenario, None) | {"outputs": scenario.outputs.to_data()}
