"""How often an ensemble's interval holds the true mean, and its spread one more run."""

import argparse
import math
import time
from collections.abc import Callable

import numpy as np
import xarray as xr
from cases import REFERENCE, shipped

import vlpipe
from vlpipe.results.ensemble import combine
from vlpipe.scenario import Scenario, parse

# People seeded among 5,000, transmission, and the rate and decay of recovery.
SMALL = {
    "ten people": (10, 0.2, 0.2, 0.5),
    "one person": (1, 0.2, 0.2, 0.5),
    "one person, 70% of runs die out": (1, 1, 0.7, 1),
}


def measure(
    scenario: Scenario, ensembles: int, pick: Callable[[xr.Dataset], xr.Dataset], truths: dict
) -> str:
    """Each ensemble's spread is tried on the runs of the one before."""
    size, before, started = scenario.particles.replicates, [], time.process_time()
    counts: dict[str, dict[str, list]] = {name: {} for name in truths}
    for first in range(0, size * ensembles, size):
        runs = [vlpipe.solve(scenario, "particles", first + k) for k in range(size)]
        found = pick(combine(runs))
        for name, true in truths.items():
            held = ((found[f"{name}_lower"] <= true) & (true <= found[f"{name}_upper"])).values
            unsure, (low, *_, high) = (
                found[f"{name}_unsure"].values,
                found[f"{name}_quantile"].values,
            )
            inside = [(low <= x[name].values) & (x[name].values <= high) for x in before]
            row = {"held": held, "flagged": unsure, "missed unflagged": ~held & ~unsure}
            for key, values in (row | {"runs in the spread": inside}).items():
                counts[name].setdefault(key, []).extend(np.ravel(values))
        before = list(map(pick, runs))
    lines = [
        f"  {name}: " + ", ".join(f"{key} {np.mean(x):.0%}" for key, x in own.items())
        for name, own in counts.items()
    ]
    return "\n".join([f"{ensembles} ensembles, {time.process_time() - started:.0f} s", *lines])


def papers_tests(ensembles: int, particles: int) -> None:
    for name, table in REFERENCE.groupby("scenario"):
        rows = table.to_xarray()
        changes = {"particles.count": particles, "time": {"end": float(rows.time.max())}}
        where = {"time": rows.time, "node": rows.node, "label": rows.label}
        truths = {key: rows[key].values for key in ("density", "mean_load")}
        said = measure(shipped(name, changes), ensembles, lambda x, at=where: x.sel(at), truths)
        print(name, said, flush=True)


def small_outbreaks(ensembles: int) -> None:
    """In one node the mean load grows exactly exponentially."""
    for name, (people, transmission, rate, decay) in SMALL.items():
        data = {
            "network": {"nodes": [{"id": "A", "population": 5000}]},
            "initial": [{"nodes": ["A"], "people": people, "law": "exponential", "mean": 1}],
            "contact": {"rate": 1, "decay": 0, "transmission": transmission, "noise": 0.5},
            "recovery": {"rate": rate, "decay": decay},
            "time": {"end": 20, "every": 20},
        }
        true = {"node_mean_load": people / 5000 * math.exp(20 * (transmission - rate * decay))}
        print(name, measure(parse(data), ensembles, lambda x: x.isel(time=-1), true), flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--particles", type=int, default=1_000_000)
    parser.add_argument("--ensembles", type=int, default=4, help="of each of the paper's tests")
    parser.add_argument("--small", type=int, default=150, help="ensembles of each small outbreak")
    args = parser.parse_args()
    small_outbreaks(args.small)
    papers_tests(args.ensembles, args.particles)
