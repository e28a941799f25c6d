"""Values by node and over time, from a table."""

from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd

from vlpipe.common.numbers import Floats, Ints, sums
from vlpipe.common.wording import counted
from vlpipe.errors import ScenarioError
from vlpipe.scenario.dates import as_date, date_at
from vlpipe.scenario.graph import Nodes
from vlpipe.scenario.readers.members import members_of
from vlpipe.scenario.selecting import meant
from vlpipe.scenario.values import ValueFile
from vlpipe.tables import columns
from vlpipe.tables.cells import is_date, is_number, written
from vlpipe.tables.dates import read_times
from vlpipe.tables.ids import id_columns, read_ids
from vlpipe.tables.reading import Reading
from vlpipe.tables.repeats import Repeats
from vlpipe.tables.rows import open_table
from vlpipe.tables.table import Table

_REGULAR = 0.7  # the share of a table's steps or cells from which the others count as gaps
_FRACTION = 2  # percentages that all lie below this are more likely fractions


def read_values(
    spec: ValueFile, nodes: Nodes, start: str | None, counts: bool
) -> tuple[Floats, Floats, Reading]:
    """The times, and the values on (time, node). With `counts`, rows are events, which add up."""
    keys = {"node": spec.node, "time": spec.time, "value": spec.value}
    table = open_table(spec, [], {key: x for key, x in keys.items() if x or key == "value"})
    used = id_columns(table, "node", spec.node) if spec.node else []
    when = [columns.column(table, "time", spec.time)] if spec.time else []
    _doubt_layout(table, spec, nodes, [*used, *when])
    amount = (
        columns.column(table, "value", spec.value)
        if spec.value
        else columns.number_column(table, "value", [*used, *when])
    )
    _without_percent_signs(table, spec, amount)
    values = _in_units(table, spec, table.values([amount], signed=True)[:, 0], counts)
    labels = (
        read_ids(table, "node", spec.node, used) if spec.node else pd.Series("", table.cells.index)
    )
    code, distinct = pd.factorize(labels)
    members = (
        members_of(table, spec, nodes, labels, used) if spec.node else [list(range(len(nodes.ids)))]
    )
    known = np.array(list(map(bool, members)))[code]
    table.cells, code, values = table.cells[known], code[known], values[known]
    moments = (
        read_times(table, when[0], as_date(start) if start else None, spec.dates)
        if when
        else np.full(code.size, -np.inf)
    )
    times, step = np.unique(moments, return_inverse=True)

    def at(time: float) -> str:
        return date_at(start, time) if start else f"t = {time:g}"

    def what(row: int) -> str:
        return " at ".join(
            [f"node {distinct[code[row]]!r}"] * bool(used)
            + [at(x) for x in moments[[row] * len(when)]]
        )

    cell = step * len(distinct) + code
    kept = Repeats(table, pd.factorize(cell)[0], values, [*used, *when, amount], what).settle(
        usually_add=counts
    )
    given = np.full((times.size, len(distinct)), np.nan)
    given.flat[cell] = sums(cell[kept], values[kept], given.size)[cell]
    table.note(counted(kept.sum(), "value") + f" at {counted(times.size, 'time')}" * bool(when))
    if counts:
        return times, _shared(np.nan_to_num(given), members, nodes), table.reading
    for gap in _gaps(times, given, distinct.tolist(), at):
        table.warn(gap)
    held = _spread(table, pd.DataFrame(given).ffill().to_numpy(), members, distinct.tolist(), nodes)
    if spec.default is None:
        return times, held, table.reading
    if when:
        times, held = (
            np.append(-np.inf, times),
            np.pad(held, [(1, 0), (0, 0)], constant_values=np.nan),
        )
    return times, np.where(np.isnan(held), spec.default, held), table.reading


def _doubt_layout(table: Table, spec: ValueFile, nodes: Nodes, used: list[int]) -> None:
    """Dates or nodes that no key names would be passed over."""
    if not (spec.time or spec.value) and sum(map(is_date, table.header or ())) > 1:
        table.fail(
            "it has a column for each date. Give it a row for each date, and name that column "
            "with `time`."
        )
    chosen = {*(spec.where or ()), *(spec.sum_over or ()), spec.value}
    for k in [] if spec.node else table.cells.columns.difference(used):
        labels, name = table.cells[k].unique().tolist(), table.name_of(k)
        if name not in chosen and len(labels) > 1 and all(_is_place(nodes, x) for x in labels):
            table.fail(f"column {name!r} holds nodes. Write `node: {written(name)}`.")


def _is_place(nodes: Nodes, label: str) -> bool:
    try:
        return bool(not is_number(label) and meant(nodes, label))
    except ScenarioError:
        return True


def _without_percent_signs(table: Table, spec: ValueFile, amount: int) -> None:
    cells = table.cells[amount]
    if (signed := cells.str.fullmatch(r".*\d\s?%")).any():
        if spec.unit not in ("percent", "percent_change"):
            table.fail(
                f"{cells[signed].iloc[0]!r} is in percent. Write `unit: percent`, or "
                "`unit: percent_change` if it is a change.",
                signed.idxmax(),
            )
        table.cells[amount] = cells.mask(signed, cells.str[:-1].str.rstrip())


def _in_units(table: Table, spec: ValueFile, values: Floats, counts: bool) -> Floats:
    if counts and (spec.unit or spec.default is not None):
        table.fail("a table of people takes neither `unit` nor `default`. Remove it.")
    unit = spec.unit or ""
    scaled = ("change" in unit) + values / (100 if "percent" in unit else 1)
    if "percent" in unit and 0 < abs(values).max(initial=0) <= _FRACTION:
        mend = "Write `unit: change`" if "change" in unit else "Remove `unit`"
        table.warn(
            f"no value exceeds {_FRACTION}%. A spreadsheet shows 0.6 as 60%, and stores 0.6. "
            f"{mend} if these are such fractions."
        )
    if (scaled < 0).any():
        mend = (
            "If these are changes in percent, write `unit: percent_change`."
            if not (spec.unit or counts)
            else "Correct it."
        )
        table.fail(
            f"{values[scaled < 0][0]:g} makes a negative value. {mend}",
            table.cells.index[(scaled < 0).argmax()],
        )
    return scaled


def _shared(given: Floats, members: list[list[int]], nodes: Nodes) -> Floats:
    """People are shared among a region's nodes by population."""
    people = np.zeros((len(given), len(nodes.ids)))
    for column, own in zip(given.T, members, strict=True):
        weight = nodes.population[own] + 1e-300
        people[:, own] += np.outer(column, weight / weight.sum())
    return people


def _spread(
    table: Table, held: Floats, members: list[list[int]], labels: list[str], nodes: Nodes
) -> Floats:
    """A node's own rows override its region's, from their first time on."""
    values = np.full((len(held), len(nodes.ids)), np.nan)
    seen: dict[tuple[int, ...], str] = {}
    for k in sorted(range(len(members)), key=lambda k: -len(members[k])):
        own: Ints = np.array(members[k], np.int64)
        if own.size and seen.setdefault(tuple(members[k]), labels[k]) != labels[k]:
            table.fail(
                f"{seen[tuple(members[k])]!r} and {labels[k]!r} are the same nodes. Use one."
            )
        values[:, own] = np.where(np.isnan(held[:, [k]]), values[:, own], held[:, [k]])
    return values


def _gaps(
    times: Floats, given: Floats, labels: list[str], at: Callable[[float], str]
) -> Iterator[str]:
    """In a table that is otherwise regular. One that lists only the changes has no gaps."""
    if times.size > 3:
        steps = np.diff(times)
        usual = np.median(steps)
        if (abs(steps / usual - 1) < 0.15).mean() > _REGULAR and (
            long := steps > 1.5 * usual
        ).any():
            first = long.argmax()
            yield (
                f"it has no rows between {at(times[first])} and {at(times[first + 1])}"
                f"{f', nor at {long.sum() - 1} later gaps' * bool(long.sum() > 1)}, so the values "
                "before are held. Add rows if that is not right."
            )
    present = ~np.isnan(given)
    for k in np.flatnonzero(~present[-1] & (present.sum(axis=0) > 2)):
        own = times[present[:, k]]
        if times[-1] - own[-1] > 2 * np.diff(own).max():
            yield (
                f"the rows of node {labels[k]!r} end at {at(own[-1])}, long before the others', "
                "and its last value is held. Add rows if that is not right."
            )
            break
    missing = ~present & present.any(axis=0)
    if missing.any() and present.sum() > _REGULAR * (present.sum() + missing.sum()):
        step, k = np.argwhere(missing)[0]
        yield (
            f"node {labels[k]!r} has no value at {at(times[step])}, and {missing.sum():,} such are "
            "missing in all. A node's last value, if it has one, is held. Add rows if that is not "
            "right."
        )
