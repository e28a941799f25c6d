"""The initial laws of loads."""

from collections.abc import Callable
from dataclasses import dataclass
from math import exp

import numpy as np

from vlpipe.model.arrays import Floats, Law
from vlpipe.scenario.schema import LAWS, Seed

# Each law's mean and sampler, taking its parameters in the order of LAWS.
_FORMULAS: dict[str, tuple[Callable[..., float], Callable[..., Floats]]] = {
    "point": (lambda value: value, lambda g, n, value: np.full(n, value)),
    "exponential": (lambda mean: mean, lambda g, n, mean: g.exponential(mean, n)),
    "gamma": (lambda k, s: k * s, lambda g, n, k, s: g.gamma(k, s, n)),
    "inverse_gamma": (lambda k, s: s / (k - 1), lambda g, n, k, s: s / g.gamma(k, 1, n)),
    "lognormal": (lambda m, s: m * exp(s * s / 2), lambda g, n, m, s: m * g.lognormal(0, s, n)),
    "uniform": (lambda a, b: (a + b) / 2, lambda g, n, a, b: g.uniform(a, b, n)),
}


@dataclass(frozen=True)
class _NamedLaw:
    name: str
    parameters: tuple[float, ...]

    @property
    def mean(self) -> float:
        return _FORMULAS[self.name][0](*self.parameters)

    def sample(self, generator: np.random.Generator, size: int) -> Floats:
        return _FORMULAS[self.name][1](generator, size, *self.parameters)


def law_of(seed: Seed) -> Law:
    return _NamedLaw(seed.law, tuple(getattr(seed, name) for name in LAWS[seed.law]))
