"""The types of parameters, which may differ by node."""

from typing import Annotated, Any, Generic, Literal, Self, TypeVar

from pydantic import Discriminator, Tag, model_validator

from vlpipe.common.fields import Id, Probability, Rate, Section, key
from vlpipe.scenario.curves import Curve
from vlpipe.scenario.file_keys import Matched
from vlpipe.tables.file import File, Label

T = TypeVar("T")


class ByNode(Section, Generic[T]):
    default: T = key("The value in the nodes that are not listed.")
    nodes: dict[Id, T] = key("Values by node or region. The narrower of two holds.", {})


class NodeRows(Matched, File):
    """A table whose rows belong to nodes or regions."""

    level: Literal["nodes", "regions"] | None = key(
        "What `node` holds, where its words are both ids and regions.", None
    )
    unknown: Literal["error", "drop"] = key("What to do with rows of unknown nodes.", "error")


class DatedRows(NodeRows):
    dates: Literal["day_first", "month_first", "year_first", "weeks", "months"] | None = key(
        "How to read a date such as 03/04/2020, or a period such as 2020-10.", None
    )


class ValueFile(DatedRows):
    node: Label | None = key(
        "The column of nodes or regions. Without it, a row holds everywhere.", None
    )
    time: Id | None = key("The column of dates or times. A row holds until its node's next.", None)
    value: Id | None = key("The column of values.", None)
    unit: Literal["percent", "percent_change", "change"] | None = key(
        "A factor of 0.6 is 60 in `percent`, -40 in `percent_change` and -0.4 in `change`.", None
    )
    default: Rate | None = key("The value, after `unit`, wherever the table gives none.", None)

    @model_validator(mode="after")
    def _varies(self) -> Self:
        if not (self.node or self.time):
            raise ValueError("say which column holds the nodes or the times. Add `node` or `time`.")
        return self


def is_table(value: Any) -> bool:
    return isinstance(value, File) or (isinstance(value, dict) and "file" in value)


def _spread(value: Any) -> str:
    if is_table(value):
        return "<table>"
    by_node = isinstance(value, dict) and ("default" in value or "nodes" in value)
    return "<nodes>" if by_node or isinstance(value, ByNode) else "<one>"


def _shape(value: Any) -> str:
    return "<curve>" if isinstance(value, dict | Curve) else "<number>"


Test = Annotated[
    Annotated[Probability, Tag("<number>")] | Annotated[Curve, Tag("<curve>")],
    Discriminator(_shape),
]
_Table = Annotated[ValueFile, Tag("<table>")]
Number = Annotated[
    Annotated[Rate, Tag("<number>")] | Annotated[Curve, Tag("<curve>")], Discriminator(_shape)
]
Setting = Annotated[
    Annotated[Number, Tag("<one>")] | Annotated[ByNode[Number], Tag("<nodes>")] | _Table,
    Discriminator(_spread),
]
Rates = Annotated[
    Annotated[Rate, Tag("<one>")] | Annotated[ByNode[Rate], Tag("<nodes>")] | _Table,
    Discriminator(_spread),
]
Probabilities = Annotated[
    Annotated[Probability, Tag("<one>")] | Annotated[ByNode[Probability], Tag("<nodes>")] | _Table,
    Discriminator(_spread),
]
Tests = Annotated[
    Annotated[Test, Tag("<one>")] | Annotated[ByNode[Test], Tag("<nodes>")] | _Table,
    Discriminator(_spread),
]
Factors = Annotated[Rates, "no rate of events"]
People = Annotated[
    Annotated[Rate, Tag("<one>")] | _Table,
    Discriminator(lambda x: "<table>" if is_table(x) else "<one>"),
]
