"""The building blocks of the YAML formats."""

from collections.abc import Callable, Iterable, Mapping
from typing import Annotated, Any, Literal, Self, TypeVar

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    create_model,
    model_validator,
)

from vlpipe.common.wording import suggest
from vlpipe.errors import ScenarioError


def _whole(value: Any) -> Any:
    return float(value) if isinstance(value, str) and "e" in value.lower() else value


Id = Annotated[str, Field(min_length=1)]
Ids = Annotated[list[Id], Field(min_length=1)]
Rate = Annotated[float, Field(ge=0)]
Positive = Annotated[float, Field(gt=0)]
Probability = Annotated[float, Field(ge=0, le=1)]
Whole = Annotated[int, Field(ge=0, lt=2**63), BeforeValidator(_whole)]
Count = Annotated[int, Field(ge=1, lt=2**63), BeforeValidator(_whole)]


def key(meaning: str, default: Any = ..., alias: str | None = None) -> Any:
    """A key. Its meaning goes into the JSON schema and the docs."""
    return Field(default, description=meaning, alias=alias)


class Section(BaseModel):
    model_config = ConfigDict(
        frozen=True, allow_inf_nan=False, coerce_numbers_to_str=True, extra="forbid"
    )

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        known = [field.alias or name for name, field in cls.model_fields.items()]
        for name in data if isinstance(data, dict) else ():
            if name not in known:
                raise ValueError(f"unknown key {name!r}. {suggest(str(name), known)}")
        return data

    def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:
        """Values are checked when the copy becomes part of a scenario. Names are checked here."""
        known = list(type(self).model_fields)
        if unknown := [name for name in update or () if name not in known]:
            raise ScenarioError(f"unknown key {unknown[0]!r}. {suggest(unknown[0], known)}")
        return super().model_copy(update=update, deep=deep)

    def to_data(self) -> dict[str, Any]:
        """A mapping in the YAML format."""
        return self.model_dump(mode="json", by_alias=True, exclude_none=True)


class Variant(Section):
    """A section in which one key says which of the others it needs."""

    def require(self, name: str, table: Mapping[str, Iterable[str]]) -> None:
        every = {word for words in table.values() for word in words}
        if {word for word in every if getattr(self, word) is not None} != set(table[name]):
            raise ValueError(f"{name} takes exactly these parameters: {', '.join(table[name])}.")


V = TypeVar("V", bound=Variant)


def with_keys(
    choice: str, kinds: Mapping[str, Mapping[str, Any]], meaning: str
) -> Callable[[type[V]], type[V]]:
    """Give a variant the key that chooses among `kinds`, and all of their parameters by type."""
    fields: dict[str, Any] = {choice: (Literal[tuple(kinds)], key(meaning))}
    for name in dict.fromkeys(name for parameters in kinds.values() for name in parameters):
        users = [kind for kind in kinds if name in kinds[kind]]
        if any(kinds[kind][name] != kinds[users[0]][name] for kind in users):
            raise TypeError(f"{name} has different ranges in {users}. Give it another name in one.")
        fields[name] = kinds[users[0]][name] | None, key(f"For `{'`, `'.join(users)}`.", None)
    return lambda base: create_model(
        base.__name__, __base__=base, __module__=base.__module__, **fields
    )


def describe(error: ValidationError) -> str:
    """The first fault, after its key."""
    first = error.errors()[0]
    parts = [f"[{p}]" if isinstance(p, int) else f".{p}" for p in first["loc"]]
    where = "".join(p for p in parts if not p.startswith((".<", ".[key]")))[1:] or "top level"
    if first["type"] == "missing":
        return f"{where}: this key is missing. Add it."
    if first["type"] == "value_error":
        return f"{where}: {first['ctx']['error']}"
    if first["input"] is None:
        return (
            f"{where}: this has no value. Give it one, or leave it out. Only a key that is "
            "inherited can be removed, with `null`."
        )
    return f"{where}: {first['msg']}, not {first['input']!r:.60}."
