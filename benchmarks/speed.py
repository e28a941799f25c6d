"""Both schemes against the textbook one: test3_constant, 1e6 particles, one thread, CPU time."""

import json
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from textbook import simulate

import vlpipe
from vlpipe.model.build import build_model
from vlpipe.scenario import parse

SCENARIO = Path(__file__).parents[1] / "config" / "scenarios" / "test3_constant.yaml"


def shortened(end: float, scheme: str = "split") -> vlpipe.Scenario:
    data = json.loads(vlpipe.load(SCENARIO).to_json())
    data["time"]["end"], data["particles"]["scheme"] = end, scheme
    return parse(data)


def cost(run: Callable[[], object], span: float) -> float:
    """CPU seconds for each unit of model time: the best of three, which leaves out compiling."""
    seconds = []
    for _ in range(3):
        start = time.process_time()
        run()
        seconds.append(time.process_time() - start)
    return min(seconds) / span


def main() -> None:
    short = shortened(5)
    model = build_model(short)
    mass, load = simulate(model, 5)
    ode = vlpipe.solve(short, "ode").isel(time=-1)
    # A baseline that solves another problem would make the ratios meaningless.
    np.testing.assert_allclose(mass, ode.density, rtol=0.03)
    np.testing.assert_allclose(load / mass, ode.mean_load, rtol=0.2)
    baseline = cost(partial(simulate, model, 5), 5)
    print(f"textbook {1e3 * baseline:7.1f} ms per unit of time, to t = 5")
    for scheme, end in ("split", 200), ("exact", 20):
        own = cost(partial(vlpipe.solve, shortened(end, scheme), "particles"), end)
        print(
            f"{scheme:8} {1e3 * own:7.1f} ms per unit of time, to t = {end}: {baseline / own:.0f}x"
        )


if __name__ == "__main__":
    main()
