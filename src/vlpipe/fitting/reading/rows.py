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
from vlpipe.tables.dates import days_covered, read_times
from vlpipe.tables.ids import id_columns
from vlpipe.tables.reading import Reading
from vlpipe.tables.repeats import Repeats
from vlpipe.tables.rows import open_table
from vlpipe.tables.table import LARGE_SHARE, Table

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
    if start and (times % 1).any() and not table.cells[when].str.fullmatch(r"[\d.,]+").all():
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
        end = times + lasting
        begin = np.where(lasting > 0, times, end - _periods(table, spec, site, times, lasting))
    else:
        kept = _distinct(repeats)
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
    if (copies := table.cells.duplicated()).mean() > LARGE_SHARE:
        table.warn(
            f"{copies.sum():,} rows are copies of others, which makes the fit too sure. Write "
            "`repeats: once` unless they are samples of their own."
        )
    return np.ones(repeats.group.size, bool)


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
    """By row. A gap in a site's rows is a period that nobody counted."""
    if lasting.all():
        if spec.period:
            table.fail("weeks and months are periods already. Remove `period`.")
        return lasting
    if spec.period:
        return np.full(times.size, spec.period)
    rows = pd.DataFrame({"site": site, "time": times}).drop_duplicates().sort_values("time")
    # The first gaps decide, so that later rows change nothing in a backtest.
    gaps = rows.groupby("site").time.diff().groupby(rows.site).apply(lambda x: x.head(WEEK).min())
    if gaps.isna().any():
        table.fail("a site has only one count, so its period is not known. Give `period`.")
    usual = listed([f"{gap:g}" for gap in np.unique(gaps)])
    table.note(f"each count is of the period that ends at its time, whose length is {usual}")
    return gaps.to_numpy()[site]
