"""The scenario format."""

import json
import math
from difflib import get_close_matches
from itertools import pairwise
from typing import Annotated, Any, Generic, Literal, Self, TypeVar

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Discriminator,
    Field,
    Tag,
    ValidationInfo,
    field_validator,
    model_validator,
)

T = TypeVar("T")
ROUNDING = 1e-9


def _whole(value: Any) -> Any:
    return float(value) if isinstance(value, str) and "e" in value.lower() else value


Id = Annotated[str, Field(min_length=1)]
Ids = Annotated[list[Id], Field(min_length=1)]
Rate = Annotated[float, Field(ge=0)]
Positive = Annotated[float, Field(gt=0)]
Probability = Annotated[float, Field(ge=0, le=1)]
Whole = Annotated[int, BeforeValidator(_whole), Field(lt=2**63)]


class Section(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False, coerce_numbers_to_str=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        known = [field.alias or name for name, field in cls.model_fields.items()]
        for key in data if isinstance(data, dict) else ():
            if key not in known:
                raise ValueError(f"unknown key {key!r}. {suggest(str(key), known)}")
        return data


def suggest(word: str, known: list[str]) -> str:
    close = get_close_matches(word, known, n=1)
    return f"Did you mean {close[0]!r}?" if close else f"Use one of: {', '.join(known[:12])}."


class Variant(Section):
    """A section in which one key says which of the others it needs."""

    def require(self, name: str, table: dict[str, tuple[str, ...]]) -> None:
        every = {key for keys in table.values() for key in keys}
        if {key for key in every if getattr(self, key) is not None} != set(table[name]):
            raise ValueError(f"{name} takes exactly these parameters: {', '.join(table[name])}.")


CURVES: dict[str, tuple[str, ...]] = {
    "saturating": ("max", "scale"),
    "fading": ("max", "scale"),
    "above": ("max", "limit"),
    "below": ("max", "limit"),
    "logistic": ("max", "midpoint", "slope"),
    "table": ("points",),
}
LAWS: dict[str, tuple[str, ...]] = {
    "point": ("value",),
    "exponential": ("mean",),
    "gamma": ("shape", "scale"),
    "inverse_gamma": ("shape", "scale"),
    "lognormal": ("median", "sigma"),
    "uniform": ("low", "high"),
}


class Curve(Variant):
    curve: Literal["saturating", "fading", "above", "below", "logistic", "table"]
    max: Probability | None = None
    scale: Positive | None = None
    limit: Rate | None = None
    midpoint: Positive | None = None
    slope: float | None = None
    points: Annotated[list[tuple[Rate, Probability]], Field(min_length=1)] | None = None

    @model_validator(mode="after")
    def _complete(self) -> Self:
        self.require(self.curve, CURVES)
        if any(a[0] >= b[0] for a, b in pairwise(self.points or [])):
            raise ValueError("points must be [load, probability] pairs in rising order of load.")
        return self


class Seed(Variant):
    nodes: Ids
    fraction: Probability = 1.0
    law: Literal["point", "exponential", "gamma", "inverse_gamma", "lognormal", "uniform"]
    value: Rate | None = None
    mean: Positive | None = None
    shape: Positive | None = None
    scale: Positive | None = None
    median: Positive | None = None
    sigma: Annotated[float, Field(ge=0, le=30)] | None = None
    low: Rate | None = None
    high: Rate | None = None

    @model_validator(mode="after")
    def _complete(self) -> Self:
        self.require(self.law, LAWS)
        if self.law == "inverse_gamma" and (self.shape or 0) <= 1:
            raise ValueError("this inverse_gamma law has no mean. Raise shape above 1.")
        if (self.low or 0) > (self.high or 0):
            raise ValueError("low exceeds high. Swap them.")
        return self


class ByNode(Section, Generic[T]):
    default: T
    nodes: dict[Id, T] = {}


def _spread(value: Any) -> str:
    by_node = isinstance(value, dict) and ("default" in value or "nodes" in value)
    return "<nodes>" if by_node or isinstance(value, ByNode) else "<one>"


def _shape(value: Any) -> str:
    return "<curve>" if isinstance(value, dict | Curve) else "<number>"


Test = Annotated[
    Annotated[Probability, Tag("<number>")] | Annotated[Curve, Tag("<curve>")],
    Discriminator(_shape),
]
Setting = Annotated[
    Annotated[Rate, Tag("<number>")] | Annotated[Curve, Tag("<curve>")], Discriminator(_shape)
]
Rates = Annotated[
    Annotated[Rate, Tag("<one>")] | Annotated[ByNode[Rate], Tag("<nodes>")], Discriminator(_spread)
]
Probabilities = Annotated[
    Annotated[Probability, Tag("<one>")] | Annotated[ByNode[Probability], Tag("<nodes>")],
    Discriminator(_spread),
]
Tests = Annotated[
    Annotated[Test, Tag("<one>")] | Annotated[ByNode[Test], Tag("<nodes>")], Discriminator(_spread)
]


class Node(Section):
    id: Id
    population: Rate
    name: str | None = None
    longitude: float | None = None
    latitude: float | None = None


class Move(Section):
    origin: Id = Field(alias="from")
    destination: Id = Field(alias="to")
    probability: Probability


class Route(Section):
    home: Id
    work: Id
    at_home: Rate
    at_work: Rate = 0.0
    leave: Probability
    return_: Probability = Field(alias="return")


class Matrix(Section):
    matrix: list[list[Probability]]
    rows: Literal["origins"] | None = None
    columns: Literal["origins"] | None = None

    def moves(self, ids: list[str]) -> list[dict[str, Any]]:
        if (self.rows is None) == (self.columns is None):
            raise ValueError("give the matrix either `rows: origins` or `columns: origins`.")
        if {len(self.matrix), *map(len, self.matrix)} != {len(ids)}:
            raise ValueError(f"the matrix must be {len(ids)} x {len(ids)}, as there are nodes.")
        rows, columns = self.matrix, [list(column) for column in zip(*self.matrix, strict=True)]
        origins, others = (rows, columns) if self.rows else (columns, rows)
        if max(map(sum, origins)) > 1 + ROUNDING >= max(map(sum, others)):
            raise ValueError(
                "the matrix looks transposed: probabilities out of a node exceed 1. "
                f"Write `{'columns' if self.rows else 'rows'}: origins`."
            )
        return [
            {"from": origin, "to": destination, "probability": probability}
            for origin, row in zip(ids, origins, strict=True)
            for destination, probability in zip(ids, row, strict=True)
            if probability
        ]


class Network(Section):
    nodes: Annotated[list[Node], Field(min_length=1)]
    moves: list[Move] = []
    commuters: list[Route] = []

    @field_validator("moves", mode="before")
    @classmethod
    def _from_matrix(cls, moves: Any, info: ValidationInfo) -> Any:
        if not isinstance(moves, dict) or "nodes" not in info.data:
            return moves
        return Matrix.model_validate(moves).moves([node.id for node in info.data["nodes"]])

    @field_validator("nodes", "moves", "commuters", mode="before")
    @classmethod
    def _inline(cls, table: Any) -> Any:
        if isinstance(table, dict) and "file" in table:
            raise ValueError("tables in files are not read. Write the rows in the YAML.")
        return table


class Mobility(Section):
    rate: Rates = 1.0


class Contact(Section):
    rate: Rates
    decay: Probabilities
    transmission: Probabilities
    noise: Probabilities = 0.0
    scaling: Literal["density", "frequency"] = "density"


class Quarantine(Section):
    test_rate: Rates
    isolate: Tests
    release: Tests
    decay: Probabilities
    noise: Probabilities = 0.0


class Intervention(Section):
    start: Rate
    end: Rate | None = None
    nodes: Ids | None = None
    cordon: list[Id] = []
    blocked: Literal["stay", "reroute"] = "stay"
    set: dict[str, Setting] = {}
    scale: dict[str, Rate] = {}

    @model_validator(mode="after")
    def _takes_effect(self) -> Self:
        if self.end is not None and self.end <= self.start:
            raise ValueError("end must come after start.")
        if not (self.cordon or self.set or self.scale):
            raise ValueError("this does nothing. Add cordon, set or scale.")
        if self.nodes and not (self.set or self.scale):
            raise ValueError("nodes applies to set and scale only. List a cordon's under cordon.")
        if self.blocked == "reroute" and not self.cordon:
            raise ValueError("blocked applies to a cordon only. Add cordon, or remove it.")
        return self


class Time(Section):
    end: Positive
    every: Positive = 1.0


class Particles(Section):
    count: Annotated[Whole, Field(ge=1)] = 100_000
    replicates: Annotated[Whole, Field(ge=1)] = 8
    seed: Annotated[Whole, Field(ge=0)] = 1
    scheme: Literal["split", "exact"] = "split"
    window: Positive | None = None

    @model_validator(mode="after")
    def _window_applies(self) -> Self:
        if self.window and self.scheme == "exact":
            raise ValueError("the exact scheme has no window. Remove it, or use scheme: split.")
        return self


class Scenario(Section):
    network: Network
    initial: list[Seed]
    mobility: Mobility = Mobility()
    contact: Contact
    quarantine: Quarantine | None = None
    interventions: list[Intervention] = []
    time: Time
    particles: Particles = Particles()

    @property
    def node_ids(self) -> tuple[str, ...]:
        return tuple(node.id for node in self.network.nodes)

    def output_times(self) -> list[float]:
        """Multiples of time.every, and time.end."""
        steps = max(math.ceil(self.time.end / self.time.every - ROUNDING), 1)
        return [float(f"{k * self.time.every:.15g}") for k in range(steps)] + [self.time.end]

    def to_json(self) -> str:
        """The resolved scenario, which `parse` takes back."""
        data = self.model_dump(mode="json", by_alias=True, exclude_none=True)
        return json.dumps(data, sort_keys=True)
