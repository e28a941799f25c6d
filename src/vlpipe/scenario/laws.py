"""The laws of initial loads. A law is one entry of LAWS: its keys and its formulas."""

from collections.abc import Callable
from math import exp
from typing import Annotated, Any, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from vlpipe.common.fields import Id, Ids, Positive, Probability, Rate, Variant, key, with_keys
from vlpipe.common.numbers import Floats, special
from vlpipe.scenario.dates import When
from vlpipe.scenario.values import People, ValueFile


class Entry(NamedTuple):
    """Each formula takes the law's parameters last, in their order."""

    parameters: dict[str, Any]  # the type of each key
    mean: Callable[..., float]
    sample: Callable[..., Floats]  # from a generator and a count
    tail: Callable[..., tuple[Floats, Floats]]  # the shares of people and of load above each load
    is_point: Callable[..., bool] = lambda *_: False  # whether everyone has the same load
    fault: Callable[..., str | bool] = lambda *_: False


def _gamma_tail(v: Floats, shape: float, scale: float) -> tuple[Floats, Floats]:
    return special().gammaincc(shape, v / scale), special().gammaincc(shape + 1, v / scale)


def _inverse_gamma_tail(v: Floats, shape: float, scale: float) -> tuple[Floats, Floats]:
    return special().gammainc(shape, scale / v), special().gammainc(shape - 1, scale / v)


def _lognormal_tail(v: Floats, median: float, sigma: float) -> tuple[Floats, Floats]:
    score = np.log(median / v) / sigma
    return special().ndtr(score), special().ndtr(score + sigma)


def _uniform_tail(v: Floats, low: float, high: float) -> tuple[Floats, Floats]:
    start = v.clip(low, high)
    share = (high - start) / (high - low)
    return share, share * (high + start) / (high + low)


LAWS = {
    "point": Entry(
        {"value": Rate},
        mean=lambda value: value,
        sample=lambda g, n, value: np.full(n, value),
        tail=lambda v, value: (1.0 * (v < value), 1.0 * (v < value)),
    ),
    "exponential": Entry(
        {"mean": Positive},
        mean=lambda mean: mean,
        sample=lambda g, n, mean: g.exponential(mean, n),
        tail=lambda v, mean: (np.exp(-v / mean), special().gammaincc(2, v / mean)),
    ),
    "gamma": Entry(
        {"shape": Positive, "scale": Positive},
        mean=lambda k, s: k * s,
        sample=lambda g, n, k, s: g.gamma(k, s, n),
        tail=_gamma_tail,
    ),
    "inverse_gamma": Entry(
        {"shape": Positive, "scale": Positive},
        mean=lambda k, s: s / (k - 1),
        sample=lambda g, n, k, s: s / g.gamma(k, 1, n),
        tail=_inverse_gamma_tail,
        fault=lambda k, s: k <= 1 and "this inverse_gamma law has no mean. Raise shape above 1.",
    ),
    "lognormal": Entry(
        {"median": Positive, "sigma": Annotated[float, Field(ge=0, le=30)]},
        mean=lambda m, s: m * exp(s * s / 2),
        sample=lambda g, n, m, s: m * g.lognormal(0, s, n),
        tail=_lognormal_tail,
        is_point=lambda m, s: s == 0,
    ),
    "uniform": Entry(
        {"low": Rate, "high": Rate},
        mean=lambda a, b: (a + b) / 2,
        sample=lambda g, n, a, b: g.uniform(a, b, n),
        tail=_uniform_tail,
        is_point=lambda a, b: a == b,
        fault=lambda a, b: a > b and "low exceeds high. Swap them.",
    ),
}
LAW_KEYS = {name: entry.parameters for name, entry in LAWS.items()}


@with_keys("law", LAW_KEYS, "The distribution of their loads.")
class Seed(Variant):
    nodes: Ids | None = key(
        "Where these people are. A table of `people` may name them itself.", None
    )
    fraction: Probability = key("Their share of each node. Rows for one node add up.", 1.0)
    people: People | None = key(
        "In place of `fraction`: a number, shared by population, or a table of importations.", None
    )
    time: When | None = key("Makes it an importation, of free people in the first stage.", None)
    stage: Id | None = key(
        "Their stage. Give this, a `law`, or both: the defaults are the first stage and load 0.",
        None,
    )
    law: str

    @model_validator(mode="before")
    @classmethod
    def _stage_alone(cls, data: Any) -> Any:
        bare = isinstance(data, dict) and data.get("stage") and not {"law", "value"} & data.keys()
        return data | {"law": "point", "value": 0} if bare else data

    def parameters(self) -> tuple[float, ...]:
        return tuple(getattr(self, name) for name in LAW_KEYS[self.law])

    @model_validator(mode="after")
    def _complete(self) -> Self:
        self.require(self.law, LAW_KEYS)
        if self.people is not None and self.fraction != 1:
            raise ValueError("give either fraction or people.")
        table = self.people if isinstance(self.people, ValueFile) else None
        if not (self.nodes or (table and table.node)):
            raise ValueError("say where these people are. Add nodes.")
        if table and table.time and self.time is not None:
            raise ValueError("the table gives the times. Remove `time` beside it.")
        if fault := LAWS[self.law].fault(*self.parameters()):
            raise ValueError(fault)
        return self
