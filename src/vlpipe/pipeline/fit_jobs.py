"""The jobs of a fit. As in `jobs`, each method takes the wildcards of a rule."""

import json
from dataclasses import replace
from functools import cache
from typing import Any

from vlpipe.errors import ScenarioError
from vlpipe.pipeline.recipes import Job, Recipe
from vlpipe.pipeline.workspace import Workspace
from vlpipe.solvers.core.costs import Cost
from vlpipe.solvers.core.registry import module_of
from vlpipe.summaries.remarks import shown

_CALIBRATION = "vlpipe.analysis.calibration"  # a scenario reaches it by a hook, not an import


class FitJobs:
    workspace: Workspace

    @cache
    def start_chains(self, fit: str) -> Job:
        return self._step(
            fit, "start", "parts/start.nc", unread=("forecast", "backtest", "chains", "draws")
        )

    @cache
    def run_chain(self, fit: str, chain: str) -> Job:
        unread, reads = ("forecast", "backtest", "chains"), [self.start_chains(fit)]
        return self._step(fit, "chain", f"parts/chain_{chain}.nc", reads, unread, number=int(chain))

    @cache
    def run_backtest(self, fit: str, block: str) -> Job:
        if int(block) >= len(self.workspace.problem(fit).origins()):
            raise ScenarioError(f"the backtest of {fit} has no part {block}. Ask for its fit.nc.")
        return self._step(
            fit, "backtest", f"parts/backtest_{block}.nc", unread=("chains",), number=int(block)
        )

    @cache
    def finish_fit(self, fit: str) -> Job:
        problem = self.workspace.problem(fit)
        chains = (
            []
            if problem.fit.drift
            else [self.run_chain(fit, str(k)) for k in range(problem.fit.chains)]
        )
        backtests = [self.run_backtest(fit, str(k)) for k in range(len(problem.origins()))]
        # fitted.yaml names its data files' folders, which a recipe's digest leaves out.
        folders = json.dumps(problem.scenario.to_data())
        job = self._step(
            fit,
            "finish",
            "fit.nc",
            [*(chains[0].reads if chains else ()), *chains, *backtests],
            folders=folders,
        )
        return replace(job, undeclared=problem.fit.further_files)

    @cache
    def summarise_fit(self, fit: str) -> Job:
        finish = self.finish_fit(fit)
        settings = {"name": fit, "warnings": shown(self.workspace.warnings["fits", fit])}
        recipe = Recipe("summarise_fit", self.workspace.problem(fit).to_data() | settings)
        return Job(f"fits/{fit}/summary.html", recipe, Cost(finish.cost.memory, 60), [finish])

    def _step(
        self,
        fit: str,
        step: str,
        name: str,
        reads: list[Job] | None = None,
        unread: tuple[str, ...] = (),
        **own: Any,
    ) -> Job:
        from vlpipe.fitting.needs import afford

        problem = self.workspace.problem(fit)
        try:
            if step not in (costs := afford(problem)):
                raise ScenarioError("`drift` has no chains. Ask for its fit.nc.")
        except ScenarioError as error:
            raise error.at(self.workspace.path("fits", fit)) from None
        settings = problem.to_data() | {"step": step}
        settings["fit"] = {key: x for key, x in settings["fit"].items() if key not in unread}
        recipe = Recipe("fit", settings, (module_of(problem.solver), _CALIBRATION))
        return Job(f"fits/{fit}/{name}", recipe, costs[step], reads or [], own)
