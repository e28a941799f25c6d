"""The ways to make a scenario. Whichever is taken, the same checks run."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, Self

from pydantic import ValidationError, ValidationInfo

from vlpipe.common.fields import Section, describe
from vlpipe.errors import ScenarioError
from vlpipe.scenario.objects import plain

# The checks that span sections. They need the schema, so `checks` adds them.
CHECKS: list[Callable[[Any], None]] = []
_KEYS_ONLY = {"keys only": True}


class Checked(Section):
    """A section whose validator ends with `through_checks`."""

    def __init__(self, /, **data: Any) -> None:
        with _unwrapped():
            super().__init__(**data)

    # Or pydantic would validate everything a second time, through this method.
    __init__.__pydantic_base_init__ = True  # type: ignore[attr-defined]

    @classmethod
    def model_validate(cls, obj: Any, **options: Any) -> Self:
        with _unwrapped():
            return super().model_validate(obj, **options)

    @classmethod
    def model_validate_json(cls, json_data: Any, **options: Any) -> Self:
        with _unwrapped():
            return super().model_validate_json(json_data, **options)

    @classmethod
    def unchecked(cls, data: Mapping[str, Any]) -> Self:
        """For the package's own use: from plain data, with each key checked but not the whole."""
        try:
            return super().model_validate(data, context=_KEYS_ONLY)
        except ValidationError as error:
            raise ScenarioError(describe(error)) from None

    def with_sections(self, **sections: Section) -> Self:
        """For the package's own use: a copy with these sections, and no checks."""
        return super().model_copy(update=sections)

    def checked(self) -> Self:
        for check in CHECKS:
            check(self)
        return self


def through_checks(data: Any, make: Callable[[Any], Any], info: ValidationInfo) -> Any:
    return make(data) if info.context == _KEYS_ONLY else make(plain(data)).checked()


@contextmanager
def _unwrapped() -> Iterator[None]:
    """Pydantic would bury our own message, and lose its class."""
    try:
        yield
    except ValidationError as error:
        first = error.errors()[0]
        if not first["loc"] and isinstance(own := first.get("ctx", {}).get("error"), ScenarioError):
            raise own from None
        raise
