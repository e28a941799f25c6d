"""The `network` section of the scenario format."""

from typing import Annotated, Any, Literal, Self

from pydantic import Discriminator, Field, Tag, ValidationInfo, field_validator, model_validator

from vlpipe.common.fields import Count, Id, Probability, Rate, Section, key
from vlpipe.common.numbers import PRINTED, ROUNDING
from vlpipe.common.wording import counted
from vlpipe.scenario.file_keys import FlowFile, NodeFile, Share, transposed
from vlpipe.tables.file import File


class Node(Section):
    id: Id = key("Text, quoted or not.")
    population: Rate = key("In any unit.")
    name: str | None = key("Shown in figures in place of the id.", None)
    longitude: float | None = key(
        "Degrees east, or a projected x, for maps and modelled flows.", None
    )
    latitude: float | None = key("Degrees north, or a projected y.", None)
    region: Id | None = key("The group of nodes that it belongs to.", None)


class Move(Section):
    origin: Id = key("The node left.", alias="from")
    destination: Id = key("The node reached.", alias="to")
    probability: Probability = key("At each chance to travel. Whoever does not move stays.")


class Route(Section):
    home: Id = key("One end.")
    work: Id = key("The other end.")
    at_home: Rate = key("People at home at time 0. They count in its population.")
    at_work: Rate = key("People at work at time 0. They count in its population.", 0.0)
    leave: Probability = key("Of going to work, at each chance to travel.")
    return_: Probability = key("Of going home, at each chance to travel.", alias="return")


class Matrix(Section):
    matrix: list[list[Probability]] = key("Probabilities, in the order of the nodes.")
    rows: Literal["origins"] | None = key("Says that each row is an origin.", None)
    columns: Literal["origins"] | None = key("Says that each column is, as in the paper.", None)

    def moves(self, ids: list[str]) -> list[dict[str, Any]]:
        if (self.rows is None) == (self.columns is None):
            raise ValueError("give the matrix either `rows: origins` or `columns: origins`.")
        if {len(self.matrix), *map(len, self.matrix)} != {len(ids)}:
            raise ValueError(f"the matrix must be {len(ids)} x {len(ids)}, as there are nodes.")
        rows, columns = self.matrix, [list(column) for column in zip(*self.matrix, strict=True)]
        origins, others = (rows, columns) if self.rows else (columns, rows)
        if max(map(sum, origins)) > PRINTED >= max(map(sum, others)):
            raise ValueError(transposed(by_rows=bool(self.rows)))
        origins = [list(row) for row in origins]
        for k, row in enumerate(origins):
            # As in a file, those who stay make up for rounding.
            if 1 + ROUNDING < sum(row) <= PRINTED:
                row[k] = max(row[k] + 1 - sum(row), 0)
        return [
            {"from": origin, "to": destination, "probability": probability}
            for origin, row in zip(ids, origins, strict=True)
            for destination, probability in zip(ids, row, strict=True)
            if probability
        ]


class FlowModel(Section):
    model: Literal["gravity", "radiation"] = key("Flows from populations and coordinates.")
    share: Share = key(
        "The share of each node's people that flows out, or a column of the nodes' file."
    )
    exponent: Rate | None = key("Gravity falls with distance to this power: 2 if left out.", None)
    destinations: Count | None = key("Keep only this many of each node's largest flows.", None)

    @model_validator(mode="after")
    def _exponent_applies(self) -> Self:
        if self.exponent is not None and self.model == "radiation":
            raise ValueError("the radiation model has no exponent. Remove it.")
        return self


class Commuting(Section):
    leave: Probability = key("Of going to work, at each chance to travel.", 1.0)
    return_: Probability = key("Of going home, at each chance to travel.", 1.0, "return")


class RouteFile(Commuting, FlowFile):
    pass


class RouteModel(Commuting, FlowModel):
    pass


def _form(table: Any) -> str:
    if isinstance(table, FlowModel) or (isinstance(table, dict) and "model" in table):
        return "<model>"
    return "<file>" if isinstance(table, dict | File) else "<rows>"


_FORM = Discriminator(_form, "form", custom_error_message="Input should be rows or a file")
NodeTable = Annotated[
    Annotated[list[Node], Field(min_length=1), Tag("<rows>")] | Annotated[NodeFile, Tag("<file>")],
    _FORM,
]
MoveTable = Annotated[
    Annotated[list[Move], Tag("<rows>")]
    | Annotated[FlowFile, Tag("<file>")]
    | Annotated[FlowModel, Tag("<model>")],
    _FORM,
]
RouteTable = Annotated[
    Annotated[list[Route], Tag("<rows>")]
    | Annotated[RouteFile, Tag("<file>")]
    | Annotated[RouteModel, Tag("<model>")],
    _FORM,
]


class Network(Section):
    nodes: NodeTable = key("The places where people meet.")
    moves: MoveTable = key("Random jumps of those who do not commute.", [])
    commuters: RouteTable = key("Routes whose people go to and fro.", [])
    merge: Literal["region"] | None = key("Makes each region one node.", None)

    @field_validator("moves", mode="before", json_schema_input_type=MoveTable | Matrix)
    @classmethod
    def _from_matrix(cls, moves: Any, info: ValidationInfo) -> Any:
        if not isinstance(moves, dict) or "matrix" not in moves or "nodes" not in info.data:
            return moves
        nodes = info.data["nodes"]
        if isinstance(nodes, NodeFile):
            from vlpipe.scenario.readers.nodes import read_nodes

            ids = list(read_nodes(nodes, []).ids)
        else:
            ids = [node.id for node in nodes]
        return Matrix.model_validate(moves).moves(ids)

    def __repr_args__(self) -> Any:
        """Rows are counted, since there may be thousands."""
        return [
            (name, counted(len(x), "row") if isinstance(x, list) else x)
            for name, x in super().__repr_args__()
            if x
        ]

    def files(self) -> list[File]:
        """The data files that this network reads."""
        tables = [
            self.nodes,
            *(getattr(self.nodes, x, None) for x in ("coordinates", "region")),
            self.moves,
            self.commuters,
        ]
        return [table for table in tables if isinstance(table, File)]
