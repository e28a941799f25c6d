"""Rows that repeat an id or a pair: whether they add up, agree, or are yet to be chosen from."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import combinations

import numpy as np
import pandas as pd

from vlpipe.common.numbers import Floats, Ints, Mask
from vlpipe.common.wording import listed
from vlpipe.tables.cells import is_date, is_total, written
from vlpipe.tables.columns import named
from vlpipe.tables.table import Table
from vlpipe.tables.units import statistics_among

# Labels that often stand for all categories, if the numbers agree.
_ALL = re.compile(r"_?T|TOT|persons|both( sexes)?|(all|total)\b.*|.*\b(and|total)\b.*", re.I)
_BAND = re.compile(r"\D*?(\d{1,3})(?:\D+(\d{1,3}))?\D*")


@dataclass
class Repeats:
    """`group` has one number for all the rows of one thing, and `what` names a row's thing."""

    table: Table
    group: Ints
    values: Floats
    used: list[int]  # the columns of the ids and the values
    what: Callable[[int], str]
    hint: str = ""  # a likelier cause, for the message that refuses them

    def settle(
        self, usually_add: bool = False, usually_agree: bool = False, counted: bool = False
    ) -> Mask:
        """The rows to add up by group. The flags say what this kind of table does with no key.

        `counted` rows are records, such as trips, so that repeats are what is being counted.
        """
        table, spec = self.table, self.table.spec
        over = [k for name in spec.sum_over or () for k in named(table, "sum_over", name)]
        kept = np.ones(self.group.size, bool)
        if not _repeated(self.group).any():
            if spec.repeats or over:
                table.note("no row repeats another, so none is added up or left out")
            return kept
        fine = self._split(self.group, over)
        again = pd.Series(fine).duplicated().to_numpy()
        differing = self._differing(fine)
        clash = self.values != pd.Series(self.values).groupby(fine).transform("first").to_numpy()
        agreed = not clash.any() and not usually_add and (usually_agree or self._copies(again))
        if spec.repeats == "once" or (agreed and not spec.repeats and not over):
            if clash.any():
                self._fail(fine, clash, f", with another value. {self._choice(fine, differing)}")
            table.note(f"{again.sum():,} rows repeat another and agree with it, so count once")
            kept, again, differing = ~again, np.zeros_like(again), []
        stated = spec.repeats == "add" or counted or not again.any()
        if not stated and not usually_add:
            once = "If they only say it again, write `repeats: once`. " * (not clash.any())
            self._fail(fine, again, f". {self.hint}{once}{self._choice(fine, differing)}")
        for k in [] if counted else over + differing:
            self._check_categories(k, fine, differing, kept, stated)
        if not stated:
            self._doubt(fine, again, clash, differing)
        if added := kept.sum() - np.unique(self.group).size:
            table.note(f"{added:,} rows repeat another, and are added to it")
        return kept

    def told_apart_by(self) -> list[str]:
        """The columns of categories in which the rows of one thing differ."""
        return [self.table.name_of(k) for k in self._differing(self.group)]

    def _copies(self, again: Mask) -> bool:
        return bool(self.table.cells.duplicated().to_numpy()[again].all())

    def _split(self, group: Ints, columns: Iterable[int]) -> Ints:
        """Groups that share these columns too."""
        for k in columns:
            codes, distinct = pd.factorize(self.table.cells[k])
            group = pd.factorize(group * len(distinct) + codes)[0]
        return group

    def _differing(self, group: Ints) -> list[int]:
        """The fewest columns of categories that tell the rows of each group apart."""
        cells, found = self.table.cells, {}

        def count(columns: Iterable[int]) -> int:
            return pd.unique(self._split(group, columns)).size

        groups = count([])
        for k in cells.columns.difference(self.used):
            distinct = cells[k].unique()
            # Row numbers and margins of error differ from row to row, and are no categories.
            many = len(distinct) > min(max(len(cells) / 2, 10), 150) and not self._dated(k)
            many = many or not (self.table.header or [])[k]
            measure = many and cells[k].str.fullmatch(r"[-+\d.,e]*").all()
            if not measure and count([k]) > groups:
                found[k] = (not self._dated(k), "" in distinct, len(distinct), k)
        columns, most = sorted(found), count(found)
        for k in sorted(found, key=found.__getitem__, reverse=True):
            if count(set(columns) - {k}) == most:
                columns.remove(k)
        return columns

    def _dated(self, k: int) -> bool:
        return all(map(is_date, self.table.cells[k].unique()))

    def _fail(self, group: Ints, rows: Mask, rest: str) -> None:
        row, lines = int(rows.argmax()), self.table.cells.index
        first = f"{self.table.unit} {lines[(group == group[row]).argmax()]}"
        self.table.fail(f"{self.what(row)} is on {first} too{rest}", lines[row])

    def _choice(self, group: Ints, differing: list[int]) -> str:
        """The keys that would leave one row in each group."""
        if not differing:
            return "Keep one row for each, or write `repeats: add` to add them up."
        table, where, over = self.table, dict(self.table.spec.where or {}), []
        for k in differing:
            name, (total, _) = table.name_of(k), self._total(k, self._rest(group, differing, k))
            if total is None and not self._dated(k):
                over.append(k)
            else:
                where[name] = [
                    max(table.cells[k].unique(), key=_by_year) if total is None else total
                ]
        conditions = ", ".join(f"{written(name)}: {written(x)}" for name, x in where.items())
        keys = [f"`where: {{{conditions}}}` to choose rows"] * (len(over) < len(differing))
        if over:
            names = [*(table.spec.sum_over or ()), *map(table.name_of, over)]
            one = f"{written(table.name_of(over[0]))}: {written(table.cells[over[0]].iloc[0])}"
            keys += [
                f"`sum_over: {written(names)}` to add rows up, or keep one kind ({one}) by `where`"
            ]
        kinds = (
            f"{table.name_of(k)!r} ({listed(list(table.cells[k].unique()), 4)})" for k in differing
        )
        return f"The rows differ in {' and '.join(kinds)}. Write {', and '.join(keys)}."

    def _rest(self, group: Ints, columns: list[int], k: int) -> Ints:
        return self._split(group, [other for other in columns if other != k])

    def _total(self, k: int, group: Ints) -> tuple[str | None, bool]:
        """The category that holds the others, if any, and whether its name says so."""
        rows = _repeated(group)
        frame = pd.DataFrame({"group": group, "kind": self.table.cells[k].array, "n": self.values})
        frame = frame[rows]
        sums = frame.groupby("kind").n.sum()
        if len(sums) < 2:
            return None, False
        if called := [kind for kind in sums.index if is_total(kind)]:
            return called[0], True
        top = sums.idxmax()
        own, others = frame[frame.kind == top], frame[frame.kind != top]
        whole, parts = own.groupby("group").n.sum().align(others.groupby("group").n.sum(), "inner")
        if not whole.sum():
            return None, False
        # With overlapping parts, such as two sets of age bands, they hold it more than once.
        times = max(round(parts.sum() / whole.sum()), 1)
        close = np.isclose(parts, times * whole, rtol=0.05).mean() >= 0.5
        summed = close and np.isclose(parts.sum(), times * whole.sum(), rtol=0.01)
        largest = 2 * sums[top] >= sums.sum() and (whole >= 0.95 * parts).all()
        if _ALL.fullmatch(top) and (summed or (largest and " and " not in top)) and len(sums) > 2:
            return top, True
        return (top if summed and times == 1 and len(sums) > 2 else None), False

    def _check_categories(
        self, k: int, fine: Ints, differing: list[int], kept: Mask, stated: bool
    ) -> None:
        """Refuse to add a total to its parts, or one year to another."""
        table, name = self.table, self.table.name_of(k)
        cells = table.cells[k][kept & _repeated(self.group)]
        total, called = self._total(k, self.group)
        if total is not None:
            condition = f"{{{written(name)}: {written(total)}}}"
            fault = (
                f"in column {name!r}, {total!r} {'is' if called else 'seems to be'} the total of "
                f"the other rows, so adding them counts people twice. Write `where: {condition}`"
            )
            if called or not stated:
                anyway = f" If it is no total, write `sum_over: {written(name)}`." * (not called)
                table.fail(f"{fault} to keep it alone.{anyway}", (cells == total).idxmax())
            table.warn(f"{fault} if it is.")
        elif statistics := statistics_among(cells.unique()):
            before = dict(table.spec.exclude or {})
            before[name] = [*before.get(name, ()), *statistics]
            keys = ", ".join(f"{written(key)}: {written(x)}" for key, x in before.items())
            table.warn(
                f"in column {name!r}, {statistics[0]!r} is added to the other rows, but seems to "
                f"be no count of people. Write `exclude: {{{keys}}}` to leave it out."
            )
        elif overlap := overlapping(cells.unique()):
            table.warn(
                f"in column {name!r}, {overlap[0]!r} and {overlap[1]!r} overlap, so adding them "
                "counts people twice. Keep one set of bands with `where` or `exclude`."
            )
        elif k in differing and stated and self._dated(k):
            table.warn(f"rows of different dates are added up. {self._choice(fine, differing)}")

    def _doubt(self, fine: Ints, again: Mask, clash: Mask, differing: list[int]) -> None:
        """Rows are about to be added up, though no key asks for it."""
        table, row = self.table, int(again.argmax())
        yearly = [k for k in differing if table.cells[k].str.fullmatch(r"(19|20)\d\d").all()]
        # A scale may turn the sum of the years into their mean.
        if yearly and getattr(table.spec, "scale", 1) == 1:
            name = written(table.name_of(yearly[0]))
            choice = self._choice(fine, differing)
            self._fail(fine, again, f". {choice} To add the years up, write `sum_over: {name}`.")
        start = f"rows that repeat are added up, as for {self.what(row)}"
        start += f" on {table.unit} {table.cells.index[row]}."
        if differing:
            names = written([*(table.spec.sum_over or ()), *map(table.name_of, differing)])
            dated = f" To add them up, write `sum_over: {names}`." * any(
                map(self._dated, differing)
            )
            table.warn(f"{start} {self._choice(fine, differing)}{dated}")
        elif clash[again].mean() < 0.1 and self.values[again].max() > 1:
            table.warn(
                f"{start} They have the same values. Write `repeats: once` if they are copies, "
                "and `repeats: add` if not."
            )


def _repeated(group: Ints) -> Mask:
    return pd.Series(group).duplicated(keep=False).to_numpy()


def _by_year(date: str) -> tuple[str, str]:
    return max(re.findall(r"\d{4}", date)), date


def overlapping(labels: Iterable[str]) -> tuple[str, str] | None:
    """Two age bands of which one lies within the other, such as Y15-64 and Y20-24."""
    bands = {}
    for label in list(labels)[:500]:
        if found := _BAND.fullmatch(label):
            low, high = int(found[1]), int(found[2] or found[1])
            if not found[2] and re.search(r"\+|>|GE\d|over|older|plus|mehr", label):
                high = 999
            elif re.search(r"<|LT\d|under|unter", label):
                low, high = (low if found[2] else 0), high - 1
            # "Males 0-4" and "Females 0-4" are alike, so equal bands say nothing.
            if low <= high and (found[2] or low < high or re.match(r"(Y|Aged? ?)\d+$", label)):
                bands[label] = low, high
    for (a, (a0, a1)), (b, (b0, b1)) in combinations(bands.items(), 2):
        if (a0, a1) != (b0, b1) and (a0 <= b0 <= b1 <= a1 or b0 <= a0 <= a1 <= b1):
            return a, b
    return None
