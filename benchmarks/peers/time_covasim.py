"""Covasim's default disease without waning. Prints its CPU time without set-up or compiling."""

import json
import sys
import time

import covasim


def outbreak(people: int, days: int) -> dict[str, float]:
    seeded = people // 1000
    sim = covasim.Sim(
        pop_size=people, pop_infected=seeded, n_days=days, use_waning=False, verbose=0
    )
    sim.initialize()
    start = time.process_time()
    sim.run()
    seconds = time.process_time() - start
    return {"seconds": seconds, "infected": float(sim.results["cum_infections"][-1]) / people}


outbreak(5000, 30)
print(json.dumps(outbreak(*map(int, sys.argv[1:]))))
