"""Hypothesis writes a network in the forms that publishers use, and it is read back."""

import csv
import gzip
import io
import json

import pandas as pd
from files import commuters, network_in, ods, people, tried, xlsx, zipped
from hypothesis import HealthCheck, given, seed, settings
from hypothesis import strategies as st
from replicates import SEED

NAMES = ["Ash, West", "Forlì", "NA", "St Ives", 'Le "Mont"', "Köln;Ost", "x"]
IDS = st.sampled_from([[f"T{k}" for k in range(7)], [f"0{k + 1}00{k}" for k in range(7)], NAMES])
GRIDS = "xlsx", "ods", ",", ";", "\t", "|"
FOOTERS = [
    [[""], ["Source: the census, 2031"]],
    [["__________"], ["© Vale Office, 2031"], ["Printed: 1 May"]],
    [["1) At mid-year, as revised"], ["2) With the isles"]],
]


def sometimes(draw):
    return draw(st.integers(0, 2)) == 2


def with_categories(draw, header, rows, keys):
    """The last cell of each row is its value, which is spread over further rows."""
    if sometimes(draw):
        header = [*header[:-1], "age", header[-1]]
        parts = [("young", 1), ("old", 3), ("Total", 4)]
        rows = [[*row[:-1], age, row[-1] * n / 4] for row in rows for age, n in parts]
        keys |= draw(
            st.sampled_from(
                [{"where": {"age": "Total"}}, {"exclude": {"age": "Tot*"}, "sum_over": "age"}]
            )
        )
    if sometimes(draw):
        header = [*header[:-1], "year", header[-1]]
        rows = [[*row[:-1], year, row[-1] + 2031 - year] for row in rows for year in (2030, 2031)]
        keys["where"] = keys.get("where", {}) | {"year": 2031}
    return header, rows


def published(draw, header, rows, keys, labels):
    """The file's bytes. The first `labels` cells of a row are no values."""
    form = draw(st.sampled_from(GRIDS if "rows" in keys else [*GRIDS, "parquet", "json"]))
    if form not in GRIDS:
        frame = pd.DataFrame(rows, columns=header)
        return frame.to_parquet() if form == "parquet" else frame.to_json(orient="records").encode()
    if form not in ("xlsx", "ods") or sometimes(draw):
        marks = draw(st.sampled_from([",.", ".,", "\u00a0,", "'."]))
        keys["decimal"], spelt = marks[1], str.maketrans(",.", marks)
        grouping, flag = "," * sometimes(draw), draw(st.sampled_from(["", "", " p", " (e)", "*"]))
        rows = [
            [
                *row[:labels],
                *(
                    f"{x:{grouping}.12g}".translate(spelt) + flag if x else ":"
                    for x in row[labels:]
                ),
            ]
            for row in rows
        ]
        keys |= {"missing": ":", "blank": "zero"}
    units = [[""] * labels + ["persons"] * (len(header) - labels)] * sometimes(draw)
    title = [["Table 7. Residents of the Vale"], [""]] * sometimes(draw)
    grid = [*title, header, *units, *rows, *draw(st.sampled_from([[], *FOOTERS]))]
    if form in ("xlsx", "ods"):
        return xlsx(grid) if form == "xlsx" else ods(grid)
    text = io.StringIO()
    quoting = draw(st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]))
    ending = draw(st.sampled_from(["\n", "\r\n", "\r"]))
    csv.writer(text, delimiter=form, quoting=quoting, lineterminator=ending).writerows(grid)
    return text.getvalue().encode(draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"])))


def packed(draw, content):
    return draw(st.sampled_from([bytes, gzip.compress, lambda x: zipped({"t.dat": x})]))(content)


@seed(SEED)
@settings(max_examples=40, database=None, deadline=None, suppress_health_check=list(HealthCheck))
@given(st.data())
def test_any_form_reads_back(tmp_path, data):
    draw = data.draw
    ids = draw(IDS)[: draw(st.integers(3, 7))]
    # No size is near a sum of others.
    sizes = {node: 90_000 + draw(st.integers(0, 30_000)) for node in ids}
    pairs = st.sampled_from([(a, b) for a in ids for b in ids if a != b])
    flows = draw(st.dictionaries(pairs, st.integers(8, 40_000).map(lambda n: n / 4), min_size=2))

    node_keys, flow_keys = {"totals": "keep"} if len(ids) > 4 else {}, {}
    header, rows = ["id", "population"], list(map(list, sizes.items()))
    if ids[0].isdecimal() and sometimes(draw):
        header, rows = (
            ["state", "county", "population"],
            [[int(x[:2]), int(x[2:]), n] for x, n in rows],
        )
        node_keys["id"] = {"state": 2, "county": 3}
    header, rows = with_categories(draw, header, rows, node_keys)
    nodes = packed(draw, published(draw, header, rows, node_keys, len(header) - 1))
    if sometimes(draw):
        across, flow_keys = draw(st.permutations(ids)), {"rows": "origins"}
        names = ["Some town"] * sometimes(draw)
        header, labels = ["", *["name"] * len(names), *across], 1 + len(names)
        rows = [[a, *names, *(flows.get((a, b), 0) for b in across)] for a in ids]
    else:
        rows = [[*pair, count] for pair, count in flows.items()]
        header, rows = with_categories(draw, ["home", "work", "count"], rows, flow_keys)
        labels = len(header) - 1
    edges = packed(draw, published(draw, header, rows, flow_keys, labels))

    keys = {"node_keys": json.dumps(node_keys)[1:-1], "flow_keys": json.dumps(flow_keys)[1:-1]}
    graph, said = tried(network_in(tmp_path, nodes, edges, **keys))
    assert graph, said
    assert (people(graph), commuters(graph)) == (sizes, flows)


def test_a_semicolon_in_most_names_is_no_delimiter(tmp_path):
    nodes = b'id,population\nAsh,900\nBrill,800\n"Cole;East",700\n'
    edges = b"home,work,count\nAsh,Cole;East,2\nBrill,Cole;East,3\n"
    graph, said = tried(network_in(tmp_path, nodes, edges))
    assert graph, said
    assert commuters(graph) == {("Ash", "Cole;East"): 2, ("Brill", "Cole;East"): 3}
