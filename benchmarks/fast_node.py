"""One node of ten people whose rates are 100 times those of 100 towns of 1,000."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import cases
from measure import best_of
from speed import Row

import vlpipe
from vlpipe.scenario import Scenario, parse

TOWNS = [f"town{k}" for k in range(100)]


def scenario_of(staged: bool, visited: bool, ratio: float) -> Scenario:
    """If it is `visited`, people go there from every town, as well as to the next town."""

    def by_node(rate: float) -> dict:
        return {"default": rate, "nodes": {"club": ratio * rate}}

    trips = [(a, b, 0.1) for a, b in zip(TOWNS, [*TOWNS[1:], TOWNS[0]], strict=True)]
    trips += [(x, "club", 1e-4 * ratio) for x in TOWNS] + [("club", x, 0.01) for x in TOWNS]
    network = {
        "nodes": [{"id": x, "population": 10 if x == "club" else 1000} for x in ("club", *TOWNS)],
        "moves": [{"from": a, "to": b, "probability": p} for a, b, p in trips if visited],
    }
    mobility = {"rate": by_node(0.5 if staged else 1)}
    if staged:
        rates = {
            "contact.rate": 10,
            "transitions.onset.rate": 0.4,
            "transitions.recovery.rate": 0.2,
        }
        changes = {key: by_node(rate) for key, rate in rates.items()}
        return cases.seir(network, changes | {"mobility": mobility})
    data = {
        "network": network,
        "mobility": mobility,
        "initial": [{"nodes": TOWNS[:1], "law": "point", "value": 1}],
        "contact": {"rate": by_node(1), "decay": 0.2, "transmission": 0.2, "scaling": "frequency"},
        "recovery": {"rate": by_node(0.2), "decay": 0.5},
        "time": {"end": 20, "every": 10},
        "particles": {"count": "people"},
    }
    return parse(data)


def fast_node(folder: Path) -> Iterator[Row]:
    for staged, model in enumerate(("the paper's model", "SEIR")):
        for visited, travel in enumerate(("no travel", "visitors from every town")):
            pair = [scenario_of(bool(staged), bool(visited), ratio) for ratio in (1, 100)]
            plain, fast = best_of(5, *(partial(vlpipe.solve, x, "particles") for x in pair))
            yield (
                f"a node of ten with 100 times the rates: {model}, {travel}",
                f"{fast / plain:.2f}x the time with equal rates ({plain:.3f} s)",
            )
