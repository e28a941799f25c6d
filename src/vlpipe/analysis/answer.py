"""What `analyse` returns, and how it reads."""

import math
from dataclasses import asdict, dataclass, field
from typing import Any, Literal

import numpy as np

from vlpipe.common.numbers import Floats
from vlpipe.common.wording import listed

Verdict = Literal["eradicated", "outbreak", "endemic", "grows"]
_MEANINGS = {
    "eradicated": "A few cases lead to no outbreak.",
    "outbreak": "A few cases can start an outbreak, which ends for want of susceptible people.",
    "endemic": "A few cases can start an outbreak, and the infection then stays.",
    "grows": "The load grows without bound.",
}
_LEAST_DRIVER = 0.01
_EVEN = 0.002  # shares that are this near to the people's, all told, single out no node
_SHOWN = 8


@dataclass(frozen=True)
class Component:
    """Nodes that can all reach one another."""

    nodes: list[str]
    density: float
    growth_rate: float | None
    seeded: bool = True  # whether a seeded load can reach it


@dataclass(frozen=True)
class Search:
    """A search for the values of a parameter at which the verdict flips."""

    parameter: str
    low: float
    high: float
    flips: list[float]
    below: list[Verdict]  # the verdict just under each flip, then the one above the last
    error: float


@dataclass(frozen=True)
class Analysis:
    verdict: Verdict
    growth_rate: float  # the largest of the components' that keep any people
    method: Literal["exact", "numerical"]
    phase_start: float
    equilibrium_density: dict[str, float]
    equilibrium_quarantined: dict[str, float]
    components: list[Component]
    drivers: dict[str, float]  # each node's share in the growth rate, largest first
    endemic_level: float | None = None  # the population's mean load
    endemic_level_error: float | None = None
    threshold: float | None = None  # the flip nearest to the parameter's present value
    search: Search | None = None
    notes: list[str] = field(default_factory=list)
    reproduction_number: float | None = None
    generation_time: float | None = None
    extinction_probability: float | None = None  # of the chain from one new case
    endemic_prevalence: float | None = None
    staged: bool = False
    phase_date: str | None = None  # of `phase_start`

    @property
    def seeds_die_out(self) -> bool:
        """Whether the seeded infection does, whatever would happen where it never gets."""
        rates = [x.growth_rate or 0 for x in self.components if x.seeded and x.density]
        unseeded = any(not x.seeded for x in self.components)
        return self.verdict == "eradicated" or (unseeded and max(rates, default=-1) < -1e-6)

    @property
    def doubling_time(self) -> float | None:
        rises = self.verdict == "grows"
        if self.staged:
            rises = self.growth_rate > 0 and self.verdict != "eradicated"
        return math.log(2) / self.growth_rate if rises else None

    @property
    def halving_time(self) -> float | None:
        falls = self.verdict == "eradicated" and self.growth_rate < 0
        return -math.log(2) / self.growth_rate if falls else None

    def to_data(self) -> dict[str, Any]:
        """For JSON. It has `threshold` and `search` only if they were asked for."""
        data = asdict(self) | {
            "doubling_time": self.doubling_time,
            "halving_time": self.halving_time,
        }
        if self.reproduction_number == math.inf:  # which JSON cannot hold
            data["reproduction_number"] = None
            data["notes"].append("the reproduction number is infinite: nothing ends an infection.")
        unasked: tuple[str, ...] = ("staged",) if self.search else ("staged", "threshold", "search")
        unasked += ("phase_date",) * (not self.phase_date)
        return {key: value for key, value in data.items() if key not in unasked}

    def __repr__(self) -> str:
        number = self.reproduction_number
        spread = "" if number is None else f"; reproduction number {number:.4g}"
        return f"<Analysis: {self.verdict}; growth rate {self.growth_rate:.4g}{spread}>"

    def __str__(self) -> str:
        how = " (numerical" + ", from the kinetic solver" * (not self.staged) + ")"
        how *= self.method == "numerical"
        since = self.phase_date or f"t = {self.phase_start:g}"
        lines = [f"Verdict: {self.verdict}{how}, in the phase from {since}."]
        lines += [_MEANINGS[self.verdict]] * self.staged + self._generations()
        if self.endemic_prevalence is not None:
            lines.append(f"Endemic prevalence: {self.endemic_prevalence:.6g}.")
        if self.endemic_level or (self.endemic_level is not None and not self.staged):
            error = f" ± {self.endemic_level_error:.1g}" if self.endemic_level_error else ""
            lines.append(f"Endemic mean load: {self.endemic_level:.6g}{error}.")
        if time := self.doubling_time or self.halving_time:
            change = "doubles" if self.doubling_time else "halves"
            what = "At first the infection" if self.staged else "The load"
            lines.append(f"Growth rate: {self.growth_rate:.6g}. {what} {change} every {time:.4g}.")
        if self.drivers:
            shares = [f"{node} ({share:.0%})" for node, share in self.drivers.items()]
            lines.append(f"Driven by nodes: {listed(shares, _SHOWN)}.")
        densities = [f"{node}: {mass:.6g}" for node, mass in self.equilibrium_density.items()]
        lines.append(f"Equilibrium density: {listed(densities, _SHOWN)}.")
        if held := sum(self.equilibrium_quarantined.values()):
            lines.append(f"In quarantine{', with no infection' * self.staged}: {held:.1%}.")
        if len(self.components) > 1:
            lines.append(f"{len(self.components):,} components, the fastest first:")
            for part in self.components[:_SHOWN]:
                rate = f"growth rate {part.growth_rate:.6g}" + ", not seeded" * (not part.seeded)
                lines.append(f"  nodes {listed(part.nodes)}: density {part.density:.6g}, {rate}")
        return "\n".join([*lines, *self._thresholds(), *(f"Note: {note}" for note in self.notes)])

    def _generations(self) -> list[str]:
        if (number := self.reproduction_number) is None:
            return []
        if number == math.inf:
            return ["Reproduction number: infinite, since nothing ends an infection."]
        age = f" Generation time: {self.generation_time:.6g}." if self.generation_time else ""
        lines = [f"Reproduction number: {number:.7g}.{age}"]
        if number > 1 and self.extinction_probability is not None:
            lines.append(
                f"One new case dies out with probability {self.extinction_probability:.6g}."
            )
        return lines

    def _thresholds(self) -> list[str]:
        if (search := self.search) is None:
            return []
        name, error = search.parameter, f" ± {search.error:.1g}" * bool(search.error)
        lines = [
            f"Threshold of {name}: {flip:.6g}{error}. Below it: {under}. Above it: {over}."
            for flip, under, over in zip(search.flips, search.below, search.below[1:], strict=False)
        ]
        return lines or [f"No threshold of {name} exists from {search.low:g} to {search.high:g}."]


def drivers_of(nodes: tuple[str, ...], shares: Floats, people: Floats) -> dict[str, float]:
    """None, if each node's share is just its share of the people."""
    if abs(shares - people / (people.sum() or 1)).sum() < _EVEN:
        return {}
    order = np.argsort(-shares, kind="stable")
    count = max(int(np.sum(shares >= _LEAST_DRIVER)), min(5, np.count_nonzero(shares)))
    return {nodes[i]: float(shares[i]) for i in order[:count]}
