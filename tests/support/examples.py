"""Scenarios that several tests use."""

from pathlib import Path

import pandas as pd

import vlpipe
from vlpipe.scenario import assembly, parse, varied

ROOT = Path(__file__).parents[2]
SUMMARIES = ROOT / "tests" / "data" / "summaries"
REFERENCE = pd.read_csv(ROOT / "tests" / "data" / "reference.csv", dtype={"node": str})


def paper(name, changes=None):
    """A shipped scenario, with changes by dotted key."""
    return varied(vlpipe.load(ROOT / "config" / "scenarios" / f"{name}.yaml"), changes or {})


def one_town(changes=None, **contact):
    """Everyone has load 2, beside an empty node."""
    nodes = [{"id": "town", "population": 5}, {"id": "empty", "population": 0}]
    seed = {"nodes": ["town"], "law": "point", "value": 2}
    data = {"network": {"nodes": nodes}, "initial": [seed], "contact": contact}
    return varied(parse({**data, "time": {"end": 10}}), changes or {})


def ring(count, changes=None, reach=1):
    """Nodes in a circle, each sending movers to the next `reach`."""
    moves = [
        {"from": i, "to": (i + k) % count, "probability": 0.5 / reach}
        for i in range(count)
        for k in range(1, reach + 1)
    ]
    data = {
        "network": {
            "nodes": [{"id": i, "population": 1 + i % 3} for i in range(count)],
            "moves": moves,
        },
        "initial": [{"nodes": [0], "law": "exponential", "mean": 1}],
        "contact": {"rate": 1, "decay": 0.1, "transmission": 0.2, "scaling": "frequency"},
        "time": {"end": 10},
    }
    return varied(parse(data), changes or {})


def summary_case(name, changes=None):
    """A scenario whose summaries could mislead."""
    return varied(vlpipe.load(SUMMARIES / f"{name}.yaml"), changes or {})


def forget_networks():
    """So that their files are read again."""
    for value in vars(assembly).values():
        if hasattr(value, "cache_clear"):
            value.cache_clear()
