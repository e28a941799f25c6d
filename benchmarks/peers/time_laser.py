"""laser-generic's SEIR in towns of these sizes. Prints its CPU time without set-up or compiling."""

import json
import sys
import time

from laser.core import PropertySet
from laser.core.distributions import exponential
from laser.core.utils import grid
from laser.generic import SEIR, Model


def outbreak(sizes: list[int], days: int) -> dict[str, float]:
    towns = grid(20, len(sizes) // 20)
    towns["population"] = sizes
    towns["I"] = (towns.population / 1000).round().astype(int)
    towns["S"] = towns.population - towns.I
    model = Model(towns, PropertySet({"nticks": days, "beta": 0.5, "seed": 1}))
    latent, infectious = exponential(2.5), exponential(5.0)
    model.components = [
        SEIR.Susceptible(model),
        SEIR.Recovered(model),
        SEIR.Infectious(model, infectious),
        SEIR.Exposed(model, latent, infectious),
        SEIR.Transmission(model, latent),
    ]
    start = time.process_time()
    model.run()
    seconds = time.process_time() - start
    return {"seconds": seconds, "infected": 1 - int(model.nodes.S[-1].sum()) / sum(sizes)}


outbreak([1000] * 20, 5)
print(json.dumps(outbreak(*map(json.loads, sys.argv[1:]))))
