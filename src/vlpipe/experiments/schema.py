"""The experiment format."""

from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Discriminator, Field, Tag, model_validator

from vlpipe.common.fields import Count, Id, Section, Whole, key
from vlpipe.common.numbers import Floats
from vlpipe.common.wording import suggest
from vlpipe.solvers.core.registry import registry

OUTCOMES = {
    "growth_rate": "growth rate of the load",
    "endemic_level": "endemic mean load",
    "endemic_prevalence": "endemic prevalence",
    "final_load": "mean load at the end",
    "peak_load": "peak mean load",
    "cumulative_load": "cumulative load",
    "peak_prevalence": "peak prevalence",
    "peak_time": "time of the peak",
    "attack_rate": "attack rate",
    "reproduction_number": "reproduction number",
    "quarantine_time": "time in quarantine per person",
    "restricted_time": "time under restrictions per person",
    "tests": "tests per person",
}
Numbers = Annotated[list[float], Field(min_length=1)]


def solver_names() -> list[str]:
    """All but `limit`, whose loads may be infinite."""
    return [name for name in registry() if name != "limit"]


class Range(Section):
    low: float = key("The first value.", alias="from")
    high: float = key("The last value.", alias="to")
    points: Annotated[Count, Field(ge=2)] | None = key("How many, in a grid or a list.", None)
    spacing: Literal["linear", "log"] = key("The scale on which values are even.", "linear")

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.low >= self.high:
            raise ValueError("`to` must exceed `from`.")
        if self.spacing == "log" and self.low <= 0:
            raise ValueError("log spacing needs `from` above 0.")
        return self

    def at(self, shares: Floats) -> list[float]:
        """The values at these shares of the way, rounded so that a longer grid meets them."""
        if self.spacing == "log":
            values = self.low * (self.high / self.low) ** shares
        else:
            values = self.low * (1 - shares) + self.high * shares
        return [float(f"{value:.12g}") for value in values]

    def values(self) -> list[float]:
        return self.at(np.linspace(0, 1, self.points or 2))


Axis = Annotated[
    Annotated[Numbers, Tag("<list>")] | Annotated[Range, Tag("<range>")],
    Discriminator(lambda value: "<range>" if isinstance(value, dict | Range) else "<list>"),
]


class Equal(Section):
    outcome: Literal["tests", "quarantine_time", "restricted_time"] = key("The cost to hold equal.")
    along: Id = key("The varied parameter that is adjusted to meet it.")
    values: Numbers = key("The budgets.")


class Experiment(Section):
    base: Id = key("The name of a file in `../scenarios/`, or a path.")
    compare: Annotated[list[Id], Field(min_length=1)] | None = key(
        "Scenarios to compare with `base`, in place of `vary`.", None
    )
    solver: str = key("For every point.", "ode")
    set: dict[str, Any] = key("Changes to every point, by dotted key such as `time.end`.", {})
    vary: dict[str, Axis] = key("Values, by dotted key such as `interventions[0].start`.", {})
    design: Literal["grid", "list", "latin_hypercube", "sobol"] = key(
        "All combinations, the lists side by side, or a sample of the ranges.",
        "grid",
    )
    samples: Count | None = key("A sample's size. For `sobol`, a power of 2.", None)
    seed: Whole | None = key("A sample's seed: 1 if left out.", None)
    equal: Equal | None = key("In a grid, also give the outcomes at equal cost.", None)
    posterior: Id | None = key(
        "A fit's name, or the folder of its results. Each point is run for each of its draws.", None
    )
    draws: Annotated[Count, Field(ge=2)] | None = key(
        "How many of them: 100, or all if there are fewer, if left out.", None
    )

    @property
    def sampled(self) -> bool:
        return self.design in ("latin_hypercube", "sobol")

    @model_validator(mode="after")
    def _coherent(self) -> Self:
        if self.solver not in solver_names():
            raise ValueError(f"solver: {suggest(self.solver, solver_names())}")
        if bool(self.vary) == bool(self.compare):
            raise ValueError("give either `vary` or `compare`.")
        if self.draws and not self.posterior:
            raise ValueError("draws are those of a fit. Name it with `posterior`.")
        if self.posterior and self.equal:
            raise ValueError("equal cannot take a posterior. Remove one of the two.")
        if self.compare and (self.design != "grid" or self.equal):
            raise ValueError("design and equal do not apply to `compare`. Remove them.")
        if len({self.base, *(self.compare or [])}) <= len(self.compare or []):
            raise ValueError("compare repeats a scenario, or the base. Name each once.")
        if self.sampled != (self.samples is not None) or (
            self.seed is not None and not self.sampled
        ):
            raise ValueError(
                "latin_hypercube and sobol need `samples`. No other takes it, or `seed`."
            )
        if self.design == "sobol" and (self.samples or 0).bit_count() != 1:
            raise ValueError("for sobol, samples must be a power of 2, such as 256.")
        if self.design == "sobol" and len(self.vary) < 2:
            raise ValueError("sobol compares parameters. Vary two or more.")
        if self.equal and (self.design != "grid" or self.equal.along not in self.vary):
            raise ValueError("equal needs a grid, and `along` must be a key of `vary`.")
        for name, axis in self.vary.items():
            if name in self.set:
                raise ValueError(f"{name} is both set and varied. Keep one.")
            if self.sampled != (isinstance(axis, Range) and axis.points is None):
                form = "{from, to}" if self.sampled else "a list, or {from, to, points}"
                raise ValueError(f"for a {self.design}, write vary.{name} as {form}.")
            if self.design == "grid" and isinstance(axis, list) and len({*axis}) < len(axis):
                raise ValueError(f"vary.{name} repeats a value. Give each once.")
        return self
