"""What the workflow's rules ask of the package. Copied workflows rely on these names."""

import atexit
import os
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property, partial
from inspect import signature
from pathlib import Path
from typing import Any, TypeVar

from snakemake.settings.enums import Quietness
from snakemake.settings.types import DeploymentMethod
from snakemake.utils import available_cpu_count

from vlpipe.common import machine
from vlpipe.common.code import digest
from vlpipe.fitting.files import ALWAYS
from vlpipe.pipeline import launcher, start, submission
from vlpipe.pipeline.closing import PAGE, closing_lines, ends_a_study
from vlpipe.pipeline.jobs import Jobs
from vlpipe.pipeline.ledger import Receipt
from vlpipe.pipeline.logs import or_exit, warnings_to
from vlpipe.pipeline.recipes import Job
from vlpipe.pipeline.request import NAME
from vlpipe.pipeline.resources import megabytes, minutes
from vlpipe.pipeline.submission import Ticket
from vlpipe.pipeline.workspace import Workspace
from vlpipe.scenario.loading import named
from vlpipe.solvers.core.registry import registry
from vlpipe.summaries.captions import CAPTIONS

T = TypeVar("T")
# Both paths are variables because Snakemake reruns a rule whose command has changed.
COMMAND = '"$VLPIPE_PYTHON" -I -S "$VLPIPE_START" {params.job} {threads} {log:q} {output:q}'
_LONG_AGO = 1e9  # in seconds since 1970
_SNAKEMAKES = 300e6  # bytes: on a cluster's node, two more Snakemake processes start the job
_WARNED: set[str] = set()  # in this run


class Pipeline:
    """Only the main Snakemake process reads the project. The others read what it handed in."""

    command, scenario_pattern, figure_pattern = COMMAND, NAME, "|".join(CAPTIONS)

    def __init__(self, workflow: Any, config: dict[str, Any], folders: list[Path]) -> None:
        self.workflow, self.main = workflow, workflow.is_main_process
        self.results = str(workflow.modifier.modify_path("results", "output"))
        self.workspace = Workspace(config if self.main else {}, *folders)
        self.jobs = Jobs(self.workspace)
        self.solvers = [name for name, solver in registry().items() if not solver.random]
        self.experiments = list(self.workspace.available("experiments"))
        self.fits = list(self.workspace.available("fits"))
        self._said_stale = False
        self._troubled: dict[Job, bool] = {}
        self._answers: list[Job] = []
        self._folder = Path()
        os.environ.update(VLPIPE_PYTHON=sys.executable, VLPIPE_START=start.__file__)
        os.environ.pop(start.VARIABLE, None)  # that of a workflow whose job this one is
        if self.main:
            outlived = getattr(workflow.remote_execution_settings, "immediate_submit", False)
            os.environ[submission.VARIABLE] = str(submission.new_folder(Path.cwd(), outlived))
            workflow.register_envvars(submission.VARIABLE)
            if not outlived:
                atexit.register(self._close)  # `onsuccess` is the user's, and skips an idle run
        # For the project's own rules.
        config.update(or_exit(lambda: submission.shared_config(self.results, config, self.main)))

    @staticmethod
    def config_file(folders: list[Path]) -> Path:
        files = [named(folder, "config") for folder in folders]
        return next((file for file in files if file.exists()), files[-1])

    def environment(self, wildcards: Any) -> str | None:
        """With `--use-conda`, Snakemake's own: jobs must run the very code that it planned."""
        methods = self.workflow.deployment_settings.deployment_method
        return sys.prefix if DeploymentMethod.CONDA in methods else None

    def rule(self, kind: str) -> "Rule":
        """`kind` names a method of Jobs."""
        return Rule(self, kind)

    def caption(self, wildcards: Any) -> str:
        return CAPTIONS[wildcards.figure]

    def paper_targets(self, wildcards: Any = None) -> list[str]:
        files = [f"{figure}.png" for figure in self.workspace.paper_figures()]
        return [f"results/paper/{x}" for x in files + ["claims.md"] * self.workspace.has_claims()]

    def experiment_targets(self, name: str) -> list[str]:
        return [f"results/experiments/{name}/{file}" for file in ("outcomes.nc", "figures", PAGE)]

    def fit_targets(self, name: str) -> list[str]:
        return [f"results/fits/{name}/{file}" for file in (*ALWAYS, "figures", PAGE)]

    def targets(self, wildcards: Any = None) -> list[str]:
        """The paper, and all that config.yaml lists."""
        targets = self.paper_targets()
        for name in self.workspace.scenarios:
            study = self.planned(partial(self.workspace.study, name))
            files = [PAGE, "parameters.html", *(f"{result}.nc" for result in study.results)]
            files += [
                f"regions/{x}.nc" for x in study.results if study.scenario.graph.nodes.regions
            ]
            files += ["analysis.json"] * study.analysable
            files += [f"figures/{figure}.png" for figure in study.figures]
            targets += [f"results/{name}/{file}" for file in files]
        targets += [x for name in self.workspace.fits for x in self.fit_targets(name)]
        return targets + [x for n in self.workspace.experiments for x in self.experiment_targets(n)]

    def planned(self, action: Callable[[], T]) -> T:
        machine.jobs_run_elsewhere = self.remote
        with warnings_to(sys.stderr, said=_WARNED):
            return or_exit(action)

    @cached_property
    def remote(self) -> bool:
        """The executor is not known while the Snakefile is read, so the first job asks."""
        workflow = self.workflow
        if workflow.non_local_exec or (workflow.dryrun and workflow.resource_settings.nodes):
            return True
        # Snakemake keeps to the rules' memory only if it has a limit, and knows no cgroup's cores.
        if "mem_mb" not in workflow.global_resources:
            workflow.register_resource("mem_mb", int(0.9 * or_exit(machine.machine_memory) / 1e6))
        if workflow.resource_settings.cores == available_cpu_count():
            workflow.register_resource("_cores", min(machine.cores(), available_cpu_count()))
        return False

    def receipt(self, job: Job) -> Receipt:
        return Receipt(Path(self.results).absolute(), job.name, job.digest)

    def troubled(self, job: Job) -> bool:
        """Whether it, or a job before it, failed last time. It would hold up a group again."""
        if job not in self._troubled:
            self._troubled[job] = self.receipt(job).unfinished() or any(
                map(self.troubled, job.reads)
            )
        return self._troubled[job]

    def review(self, job: Job) -> None:
        """Have a result remade unless this job made it, whatever the files' times may say."""
        if ends_a_study(job):  # Snakemake has left its working folder by the time that it exits
            self._answers.append(job)
            self._folder = Path(self.results).absolute()
        output, receipt = Path(self.results, job.name), self.receipt(job)
        there = [path for path in (output, *map(output.with_suffix, job.beside)) if path.exists()]
        if job.recipe.task == "compile" or not (there or receipt.path.exists()):
            return
        if self.workflow.touch:
            receipt.finish(there)
        elif not (receipt.holds() and all(output.with_name(x).exists() for x in job.undeclared)):
            self.workflow.dag.forcefiles.add(str(output))
            if there and not self.workflow.executor_plugin:  # as for a report
                self._say_stale(there[0])
            return
        elif output.exists():
            receipt.release()
        # Compiling the kernels again for another job is no reason to repeat this one.
        for marker in (Path(self.results, kernels.name) for kernels in job.kernels):
            with suppress(OSError):
                marker.parent.mkdir(exist_ok=True)
                marker.touch()
                os.utime(marker, (_LONG_AGO, _LONG_AGO))

    def _close(self) -> None:
        workflow = self.workflow
        quiet = Quietness.ALL in (workflow.output_settings.quiet or ())
        if workflow.scheduler and not (workflow.dryrun or workflow.touch or quiet):
            for line in closing_lines(self._answers, self._folder):
                print(line, file=sys.stderr)

    def _say_stale(self, path: Path) -> None:
        if not self._said_stale:
            print(
                f"vlpipe: warning: {path} is out of date, and so may others be. Run the workflow "
                "before you use them or make a report.",
                file=sys.stderr,
            )
        self._said_stale = True


class Rule:
    """The directives of one rule, as functions of its wildcards."""

    def __init__(self, pipeline: Pipeline, kind: str) -> None:
        self._pipeline, self._kind = pipeline, kind
        self._tickets: dict[str, Ticket] = {}
        self._unsent: dict[str, Job] = {}
        self.params = {"job": self._key, "recipe": lambda wildcards: self._ticket(wildcards).digest}
        self.resources = {"mem_mb": self._memory, "runtime": self._runtime}

    def input(self, wildcards: Any) -> list[str]:
        ticket = self._ticket(wildcards)
        return [f"results/{name}" for name in (*ticket.reads, *ticket.kernels)]

    def group(self, wildcards: Any) -> str | None:
        return self._ticket(wildcards).group

    def threads(self, wildcards: Any) -> int:
        return self._ticket(wildcards).threads

    def _memory(self, wildcards: Any, attempt: int) -> int:
        ticket, key = self._ticket(wildcards), self._key(wildcards)
        # Snakemake asks this before it starts any job, and seldom of one that it will not start.
        if (job := self._unsent.pop(key, None)) and not self._pipeline.workflow.dryrun:
            or_exit(lambda: submission.hand_in(key, ticket, job.recipe))
            if not ticket.remote:
                launcher.provide()
            elif ticket.group:
                atexit.register(self._pipeline.receipt(job).release)
        return megabytes(ticket.cost[0] + _SNAKEMAKES * ticket.remote, attempt)

    def _runtime(self, wildcards: Any, attempt: int) -> int:
        return minutes(self._ticket(wildcards).cost[1], attempt)

    def _key(self, wildcards: Any) -> str:
        return digest([self._pipeline.results, self._kind, sorted(wildcards.items())])

    def _ticket(self, wildcards: Any) -> Ticket:
        key, pipeline = self._key(wildcards), self._pipeline
        if key not in self._tickets and not pipeline.main:
            # Or one job's failure would keep the rest of its group from starting.
            pipeline.workflow.execution_settings.keep_going = True
            self._tickets[key] = or_exit(lambda: submission.read_ticket(key))
        if key not in self._tickets:
            method = getattr(pipeline.jobs, self._kind)
            # By position, as jobs ask for one another, so that both find one cached job.
            values = [wildcards.get(name) for name in signature(method).parameters]
            job = self._unsent[key] = pipeline.planned(lambda: method(*values))
            pipeline.review(job)
            group = None if pipeline.remote and pipeline.troubled(job) else job.group
            self._tickets[key] = submission.ticket_of(job, pipeline.results, group, pipeline.remote)
        return self._tickets[key]
