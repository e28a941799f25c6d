"""A file of samples, row by row."""

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from vlpipe.common.numbers import Floats, Ints, Mask, sums
from vlpipe.common.wording import counted, listed
from vlpipe.fitting.reading.amounts import censoring, read_amounts
from vlpipe.fitting.reading.sites import read_sites
from vlpipe.fitting.samples import Samples
from vlpipe.fitting.schema import WEEK, SampleFile
from vlpipe.scenario.dates import as_date
from vlpipe.scenario.schema import Scenario
from vlpipe.tables import columns
from vlpipe.tables.dates import PLAIN_TIMES, days_covered, read_times
from vlpipe.tables.ids import id_columns
from vlpipe.tables.reading import Reading
from vlpipe.tables.repeats import Repeats
from vlpipe.tables.rows import open_table
from vlpipe.tables.table import LARGE_SHARE, Table

_MANY_REPEATS = 0.1  # of the samples
_SIGNS_OF_TOTALS = 8  # so many counts that never fall are more likely running totals


def read_samples(spec: SampleFile, scenario: Scenario) -> tuple[Samples, list[Reading]]:
    """All that the file holds, whatever their times. The first reading is this file's."""
    nodes, start = scenario.graph.nodes, scenario.time.start
    keys = {"site": spec.site, "node": spec.node, "time": spec.time, "value": spec.value}
    readings: list[Reading] = []
    table = open_table(spec, readings, {key: x for key, x in keys.items() if x})
    when, amount = (columns.column(table, key, str(keys[key])) for key in ("time", "value"))
    values, below = read_amounts(table, spec, amount)
    labels, served = read_sites(table, spec, nodes, readings)
    known = labels.isin(served).to_numpy(bool)
    if not known.all():
        report = table.warn if 1 - known.mean() > LARGE_SHARE else table.note
        names = listed(list(map(repr, labels[~known].unique())))
        report(f"{counted((~known).sum(), 'sample')} with no known node are left out: {names}")
    table.cells, values, below = table.cells[known], values[known], below[known]
    site, sites = pd.factorize(labels[known], sort=True)
    times = read_times(table, when, as_date(start) if start else None, spec.dates)
    lasting = days_covered(table, when, spec.dates)
    dated = bool(start) and PLAIN_TIMES not in table.reading.notes
    if dated and (times % 1).any():
        table.note("times of day are taken off the dates")
        times = np.floor(times)

    cell = pd.factorize(pd.factorize(times)[0] * len(sites) + site)[0]
    place = [k for key in ("site", "node") if keys[key] for k in id_columns(table, key, keys[key])]
    repeats = Repeats(
        table,
        cell,
        values,
        [*place, when, amount],
        lambda row: f"site {sites[site[row]]!r} at {scenario.when(times[row])}",
    )
    if spec.counts:
        kept, values = _added_up(repeats)
        censored, limit = np.zeros(values.size, bool), np.full(values.size, np.nan)
        _doubt_counts(table, site[kept], times[kept], values[kept])
        end = times + np.maximum(lasting, dated)  # a date's count includes that day
        begin = np.where(lasting > 0, times, end - _periods(table, spec, site, times, lasting))
    else:
        kept = _distinct(repeats)
        _doubt_loads(table, spec, scenario, values)
        values, censored, limit = censoring(table, spec, values, below)
        begin = end = times + np.maximum(lasting - 1, 0) // 2
    day = times + np.maximum(lasting - 1, 0)
    pairs = [(k, node) for k, name in enumerate(sites) for node in served[name]]
    serves = csr_array(
        (np.ones(len(pairs)), tuple(np.transpose(pairs))), (len(sites), len(nodes.ids))
    )
    samples = Samples(
        tuple(sites), serves, spec.counts, site, day, begin, end, values, censored, limit
    )
    order = np.lexsort([limit, values, site, day])
    return samples.taken(order[kept[order]]), readings


def _distinct(repeats: Repeats) -> Mask:
    """Two samples of one day are two measurements, unless the file is said to repeat itself."""
    table = repeats.table
    if table.spec.repeats:
        return repeats.settle()
    if again := repeats.group.size - np.unique(repeats.group).size:
        table.note(
            f"{counted(again, 'sample')} share their site and day with another, and are used too"
        )
    if again > _MANY_REPEATS * repeats.group.size and (apart := repeats.told_apart_by()):
        table.warn(
            f"{again:,} samples share their site and day with another, and differ in column "
            f"{apart[0]!r}. They are pooled. Unless they are repeats of one measurement, keep one "
            "kind with `where`, or list that column under `site`."
        )
    if (copies := table.cells.duplicated()).mean() > LARGE_SHARE:
        table.warn(
            f"{copies.sum():,} rows are copies of others, which makes the fit too sure. Write "
            "`repeats: once` unless they are samples of their own."
        )
    return np.ones(repeats.group.size, bool)


def _doubt_loads(table: Table, spec: SampleFile, scenario: Scenario, values: Floats) -> None:
    if {"log", "log10", "log2", "ln", "lg", "ct", "cq"} & set(columns.words(spec.value)):
        table.warn(
            f"{spec.value!r} sounds like a logarithm, and is taken as a concentration. Give the "
            "concentrations themselves."
        )
    if scenario.transitions and "measures" not in spec.model_fields_set and not (values % 1).any():
        table.warn(
            "the values are whole numbers, and are taken as concentrations. If they count cases, "
            "name their transition with `measures`. If not, write `measures: mean_load`."
        )


def _added_up(repeats: Repeats) -> tuple[Mask, Floats]:
    """One row for each site and time, and in every row its site's sum then."""
    used, cell = repeats.settle(), repeats.group
    return ~pd.Series(cell).duplicated().to_numpy(), sums(cell, repeats.values * used)[cell]


def _doubt_counts(table: Table, site: Ints, times: Floats, values: Floats) -> None:
    if (broken := values % 1 != 0).any():
        table.fail(
            f"{values[broken][0]:g} is no whole number. Give counts of people, and no rates or "
            "averages."
        )
    order = np.lexsort([times, site])
    steps = np.diff(values[order])[np.diff(site[order]) == 0]
    if (steps > 0).sum() >= _SIGNS_OF_TOTALS and not (steps < 0).any():
        table.warn("the counts never fall. If they are running totals, give their differences.")


def _periods(table: Table, spec: SampleFile, site: Ints, times: Floats, lasting: Floats) -> Floats:
    """By row."""
    if lasting.all():
        if spec.period:
            table.fail("weeks and months are periods already. Remove `period`.")
        return lasting
    if isinstance(spec.period, float):
        return np.full(times.size, spec.period)
    rows = pd.DataFrame({"site": site, "time": times})
    distinct = rows.drop_duplicates().sort_values("time")
    gaps = distinct.groupby("site").time.diff()
    # The first gaps decide, so that later rows change next to nothing in a backtest.
    usual = gaps.groupby(distinct.site).apply(lambda x: x.head(WEEK + 1).min()).to_numpy()[site]
    if np.isnan(usual).any():
        table.fail("a site has only one count, so its period is not known. Give `period`.")
    own = rows.merge(distinct.assign(gap=gaps), how="left").gap.to_numpy()
    own = np.where(np.isnan(own), usual, own)
    if spec.period:
        table.note("each count is of all the time since its site's row before")
        return own
    lengths = listed([f"{gap:g}" for gap in np.unique(usual)])
    table.note(f"each count is of the period that ends with its time, whose length is {lengths}")
    if (odd := ~np.isclose(own, usual)).any():
        table.warn(
            f"{odd.sum():,} counts, from {table.unit} {table.cells.index[odd.argmax()]} on, do "
            f"not come {lengths} after their site's row before. If each holds all cases since "
            f"that row, write `period: gaps`. If rows are missing, write `period: {usual[0]:g}`."
        )
    return usual
