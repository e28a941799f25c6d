"""When triggered measures are on."""

import numpy as np
from xarray import Dataset


def spans_by_node(result: Dataset) -> dict[int, list[tuple[float, float]]]:
    """Of a run, those of triggers that watch each node. Of an ensemble, where most runs agree."""
    spans: dict[int, list[tuple[float, float]]] = {}
    time = result.time.values
    if "switch_time" in result:
        rank = {node: k for k, node in enumerate(result.node.values.tolist())}
        since: dict[tuple[int, int], float] = {}
        columns = (result[f"switch_{x}"].values.tolist() for x in ("time", "trigger", "node", "on"))
        for when, trigger, node, on in zip(*columns, strict=True):
            if node in rank and on:
                since[rank[node], trigger] = when
            elif node in rank:
                spans.setdefault(rank[node], []).append((since.pop((rank[node], trigger)), when))
        for (node, _), start in since.items():
            spans.setdefault(node, []).append((start, time[-1]))
    elif "triggered" in result:
        on = (result.triggered.values > 0.5).any(axis=1)
        nodes, steps = np.nonzero(np.diff(on, axis=0, prepend=False, append=False).T)
        ends = time[steps.clip(max=time.size - 1)].reshape(-1, 2).tolist()
        for node, (start, end) in zip(nodes[::2].tolist(), ends, strict=True):
            spans.setdefault(node, []).append((start, end))
    return spans
