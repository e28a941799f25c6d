"""A job, and the recipe that says all that its result depends on."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from vlpipe.common.code import digest, fingerprint
from vlpipe.scenario.parsing import placeless
from vlpipe.solvers.core.costs import Cost

TASKS = "vlpipe.pipeline.tasks"


@dataclass(frozen=True, eq=False)
class Recipe:
    task: str  # a module of TASKS, whose `run` takes the settings by name
    settings: dict[str, Any]  # resolved, with each data file's hash
    # The task's code is found from its imports, with these changes.
    also: tuple[str, ...] = ()  # the solvers, which are imported by name
    without: tuple[str, ...] = ()  # what these settings never call

    @property
    def roots(self) -> list[str]:
        return [f"{TASKS}.{self.task}", *self.also]

    @cached_property
    def code(self) -> str:
        return fingerprint(self.roots, self.without)

    @cached_property
    def digest(self) -> str:
        return digest([self.task, placeless(self.settings), self.code])


@dataclass(frozen=True, eq=False)
class Job:
    name: str  # its first output, under results/
    recipe: Recipe
    cost: Cost
    reads: list["Job"] = field(default_factory=list)
    own: dict[str, Any] = field(default_factory=dict)  # settings beside a recipe that jobs share
    kernels: list["Job"] = field(default_factory=list)  # to be compiled first
    beside: tuple[str, ...] = ()  # the endings of its other outputs
    threads: int = 1
    group: str | None = None  # on a cluster, the jobs of a group may be submitted together
    undeclared: tuple[str, ...] = ()  # files in its folder that only some of its rule's jobs write

    @cached_property
    def digest(self) -> str:
        """It covers the results that the job reads, and so all that those depend on."""
        return digest([self.name, self.recipe.digest, self.own, [job.digest for job in self.reads]])
