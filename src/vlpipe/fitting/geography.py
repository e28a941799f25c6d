"""The nodes as fit.nc keeps them, so that its figures need no other file."""

import numpy as np
import xarray as xr

from vlpipe.scenario.graph import Nodes


def stored(nodes: Nodes) -> xr.Dataset:
    rings = [(node, ring) for node, own in nodes.outlines.items() for ring in own]
    corners = np.concatenate([np.zeros((0, 2)), *(ring for _, ring in rings)])
    variables = {
        "node_name": ("node", list(nodes.names)),
        "population": ("node", nodes.population),
        "position": (("node", "axis"), nodes.position),
        "ring_node": ("ring", np.array([node for node, _ in rings], int)),
        "ring_size": ("ring", np.array([len(ring) for _, ring in rings], int)),
        "outline": (("corner", "axis"), corners.astype(np.float32)),
    }
    return xr.Dataset(variables, attrs={"plane": int(nodes.plane)})


def restored(group: xr.Dataset) -> Nodes:
    rings = np.split(group.outline.values.astype(float), group.ring_size.values.cumsum())[:-1]
    outlines: dict = {}
    for node, ring in zip(group.ring_node.values.tolist(), rings, strict=True):
        outlines.setdefault(node, []).append(ring)
    return Nodes(
        ids=tuple(group.node.values.tolist()),
        names=tuple(group.node_name.values.tolist()),
        population=group.population.values,
        position=group.position.values,
        outlines=outlines,
        plane=bool(group.attrs["plane"]),
    )
