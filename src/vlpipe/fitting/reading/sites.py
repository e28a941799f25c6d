"""The site of each sample, and the nodes that each site serves."""

import re

import pandas as pd

from vlpipe.common.wording import counted, listed, suggest
from vlpipe.fitting.schema import SampleFile, SiteFile
from vlpipe.scenario.graph import Nodes
from vlpipe.scenario.readers.members import members_of
from vlpipe.scenario.selecting import meant
from vlpipe.scenario.values import NodeRows
from vlpipe.tables.cells import composed, unpadded
from vlpipe.tables.file import Label
from vlpipe.tables.ids import id_columns, read_ids
from vlpipe.tables.reading import Reading
from vlpipe.tables.rows import open_table
from vlpipe.tables.table import Table

WHOLE = "all"  # the site of samples that name no place
Served = dict[str, list[int]]


def read_sites(
    table: Table, spec: SampleFile, nodes: Nodes, readings: list[Reading]
) -> tuple[pd.Series, Served]:
    """Each row's site, and the nodes of the sites that are known."""
    key, label = ("site", spec.site) if spec.site else ("node", spec.node)
    everywhere = list(range(len(nodes.ids)))
    if label is None:
        table.note("with no `site` or `node`, all samples are of one site and the whole network")
        return pd.Series(WHOLE, table.cells.index), {WHOLE: everywhere}
    sites = _labels(table, key, label)
    if spec.sites:
        return sites, _from_file(table, spec, spec.sites, sites, nodes, readings)
    if spec.node:
        places = _labels(table, "node", spec.node)
        _refuse_wandering(table, sites, places)
        return sites, _served(
            table, spec, nodes, sites, places, id_columns(table, "node", spec.node)
        )
    if len(nodes.ids) > 1 and any(meant(nodes, site) for site in sites.unique()):
        table.fail("the sites have the names of nodes. Name their column as `node` too.")
    report = table.note if len(nodes.ids) == 1 else table.warn
    report("with neither `node` nor `sites`, every site serves the whole network.")
    return sites, dict.fromkeys(sites.unique(), everywhere)


def _labels(table: Table, key: str, label: Label | None) -> pd.Series:
    used = id_columns(table, key, label)
    labels = read_ids(table, key, label, used).map(composed)
    if (labels == "").any():
        mend = f"`exclude: {{{table.name_of(used[0])}: ''}}`"
        table.fail(f"the {key} is empty. Fill it in, or write {mend}.", (labels == "").idxmax())
    return labels


def _refuse_wandering(table: Table, sites: pd.Series, places: pd.Series) -> None:
    first = places.groupby(sites).transform("first")
    if (moved := places != first).any():
        line = moved.idxmax()
        table.fail(
            f"site {sites[line]!r} serves {first[line]!r} above and {places[line]!r} here. If it "
            "serves both, list them in a file under `sites`. If these are two sites, list both "
            "columns under `site`.",
            line,
        )


def _served(
    table: Table, spec: NodeRows, nodes: Nodes, sites: pd.Series, places: pd.Series, used: list[int]
) -> Served:
    """A cell may list several nodes."""

    def parts(cell: str) -> list[str]:
        several = [part for part in re.split(r"\s*[,;|]\s*", cell) if part]
        listing = (
            len(several) > 1 and not meant(nodes, cell) and any(meant(nodes, x) for x in several)
        )
        return several if listing else [cell]

    each = places.map({cell: parts(cell) for cell in places.unique()}).explode().astype(str)
    members = dict(zip(each.unique(), members_of(table, spec, nodes, each, used), strict=True))
    served: dict[str, set[int]] = {}
    for site, place in set(zip(sites[each.index], each, strict=True)):
        served.setdefault(site, set()).update(members[place])
    return {site: sorted(own) for site, own in served.items() if own}


def _from_file(
    samples: Table,
    spec: SampleFile,
    own: SiteFile,
    sites: pd.Series,
    nodes: Nodes,
    readings: list[Reading],
) -> Served:
    label = own.id or spec.site
    table = open_table(own, readings, {"id": label, "node": own.node})
    listed_sites = read_ids(table, "id", label, id_columns(table, "id", label)).map(composed)
    if (listed_sites == "").all():
        table.fail("the column of sites is empty. Check `id`.")
    exact, sampled = set(listed_sites), sites.unique().tolist()
    # A spreadsheet takes the zeros off a code, perhaps in one file only.
    padded = {unpadded(site): site for site in sampled if site not in exact}
    ids = listed_sites.where(
        listed_sites.isin(sampled), listed_sites.map(lambda x: padded.get(unpadded(x), x))
    )
    unknown = sorted(set(sampled) - set(ids))
    if unknown and (spec.unknown == "error" or len(unknown) == len(sampled)):
        samples.fail(
            f"unknown sites {listed(list(map(repr, unknown)))}: {own.file} lacks them. "
            f"{suggest(unknown[0], sorted(exact))} Add them there, or write `unknown: drop`.",
            (sites == unknown[0]).idxmax(),
        )
    used = ids.isin(sampled)
    table.note(
        f"{counted(ids[used].nunique(), 'site')} with samples, and {ids[~used].nunique():,} without"
    )
    table.cells = table.cells[used]
    places = _labels(table, "node", own.node)
    return _served(table, own, nodes, ids[used], places, id_columns(table, "node", own.node))
