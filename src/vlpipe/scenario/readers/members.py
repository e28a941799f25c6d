"""The nodes that a table's labels stand for."""

import numpy as np
import pandas as pd

from vlpipe.common.wording import listed
from vlpipe.errors import ScenarioError
from vlpipe.scenario.graph import UNKNOWN, Nodes
from vlpipe.scenario.readers.matching import TOTAL, matcher_for
from vlpipe.scenario.selecting import also_a_region, meant
from vlpipe.scenario.values import NodeRows
from vlpipe.tables.cells import is_total
from vlpipe.tables.table import LARGE_SHARE, Table


def members_of(
    table: Table, spec: NodeRows, nodes: Nodes, labels: pd.Series, used: list[int]
) -> list[list[int]]:
    """Each distinct label's nodes: its own, or by its name, or its region's. None for a total."""
    if (labels == "").any():
        table.fail(
            f"the node is empty. Fill it in, or write `exclude: {{{table.name_of(used[0])}: ''}}`.",
            (labels == "").idxmax(),
        )
    matcher, first = matcher_for(table, nodes), labels.drop_duplicates()
    members = []
    if _holds_regions(table, spec, nodes, first.tolist()):
        first = ("region:" + first).mask(first.map(is_total), first)
    for (line, label), node in zip(first.items(), matcher.match(first).tolist(), strict=True):
        try:
            members.append([node] if node not in (UNKNOWN, TOTAL) else meant(nodes, label))
        except ScenarioError as error:
            table.fail(str(error), line)
        if members[-1]:
            matcher.unknown.pop(label, None)
        elif node == TOTAL:
            table.note(f"skipped the rows of {label!r}, a total")
    if unknown := list(matcher.unknown):
        known = np.array(list(map(bool, members)))[pd.factorize(labels)[0]]
        names, share = listed(list(map(repr, unknown))), 1 - known.mean()
        if spec.unknown == "error" or not any(members):
            mend = matcher.cause(used) or (
                "Add them to the nodes, or write `unknown: drop`."
                if any(members)
                else f"No row is a node's, whose ids are such as {nodes.ids[0]!r}. Check `node`."
            )
            table.fail(f"unknown nodes {names}. {mend}", matcher.unknown[unknown[0]])
        reached = len({node for own in members for node in own})
        report = table.warn if share > LARGE_SHARE and reached < len(nodes.ids) else table.note
        report(f"dropped the unknown nodes {names}, with {share:.0%} of the rows")
    if not any(members):
        table.fail("every row is a total. Check `node`.")
    return members


def _holds_regions(table: Table, spec: NodeRows, nodes: Nodes, labels: list[str]) -> bool:
    """Offices often number both levels from 1."""
    labels = [label for label in labels if not is_total(label)]
    if spec.level or spec.match or not all(meant(nodes, f"region:{x}") for x in labels):
        return spec.level == "regions"
    if both := [label for label in labels if also_a_region(nodes, label)]:
        table.fail(
            f"{both[0]!r} is both a node's id and a region. Write `level: regions` or "
            "`level: nodes`."
        )
    return False
