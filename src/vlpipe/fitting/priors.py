"""Priors of constants. A prior is one entry of PRIORS: its keys and its quantiles."""

from collections.abc import Callable
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import model_validator

from vlpipe.common.fields import Positive, Variant, with_keys
from vlpipe.common.numbers import Floats, special


class Entry(NamedTuple):
    parameters: dict[str, Any]  # the type of each key
    at: Callable[..., Floats]  # from a standard normal score, then the parameters in their order
    bounded: bool = False


PRIORS = {
    "lognormal": Entry({"median": Positive, "sigma": Positive}, lambda z, m, s: m * np.exp(s * z)),
    "normal": Entry({"mean": float, "sigma": Positive}, lambda z, m, s: m + s * z),
    "uniform": Entry(
        {"low": float, "high": float}, lambda z, a, b: a + (b - a) * special().ndtr(z), True
    ),
    "loguniform": Entry(
        {"low": float, "high": float}, lambda z, a, b: a * (b / a) ** special().ndtr(z), True
    ),
    "beta": Entry(
        {"alpha": Positive, "beta": Positive},
        lambda z, a, b: special().betaincinv(a, b, special().ndtr(z)),
        True,
    ),
    "gamma": Entry(
        {"shape": Positive, "scale": Positive},
        lambda z, k, s: s * special().gammaincinv(k, special().ndtr(z)),
    ),
}
_KEYS = {name: entry.parameters for name, entry in PRIORS.items()}


@with_keys("prior", _KEYS, "What is believed of the constant before the data are seen.")
class Prior(Variant):
    prior: str

    @model_validator(mode="after")
    def _complete(self) -> Self:
        self.require(self.prior, _KEYS)
        if "low" in _KEYS[self.prior]:
            low, high = self._parameters()
            if low >= high:
                raise ValueError("high must exceed low.")
            if self.prior == "loguniform" and low <= 0:
                raise ValueError("loguniform needs low above 0.")
        return self

    def _parameters(self) -> list[float]:
        return [getattr(self, name) for name in _KEYS[self.prior]]

    def at(self, score: ArrayLike) -> Floats:
        """The value that is as far into this prior as `score` is into a standard normal."""
        return PRIORS[self.prior].at(np.asarray(score, float), *self._parameters())

    def ends(self) -> list[float]:
        """What has to be in a parameter's range: all of a bounded prior, and 90% of another."""
        reach = 6 if PRIORS[self.prior].bounded else 1.645
        return self.at([-reach, reach]).tolist()

    def __str__(self) -> str:
        parts = zip(_KEYS[self.prior], self._parameters(), strict=True)
        return f"{self.prior} with {' and '.join(f'{name} {value:g}' for name, value in parts)}"
