"""The paper's model against the textbook scheme and the release, and on whole countries."""

from collections.abc import Iterator
from functools import cache, partial
from pathlib import Path

import cases
import numpy as np
from environments import RELEASE, RELEASED_SOURCE, ask
from floor import events_in, touch
from measure import best_of, solve_apart
from textbook import simulate

import vlpipe
from vlpipe.model.build import build_model
from vlpipe.solvers.particles.draws import open_streams

Row = tuple[str, str]
SHORT = 4  # the baseline's cost per unit of time does not change, so a short run shows it


@cache
def costs(name: str) -> dict[str, float]:
    """CPU seconds per unit of model time, with 1e6 particles on one thread."""
    scenario, short = cases.shipped(name), cases.shipped(name, {"time.end": SHORT})
    mass, load = simulate(build_model(short), SHORT)
    smooth = vlpipe.solve(scenario, "kinetic")
    # A baseline that solves another problem would make the ratios meaningless.
    np.testing.assert_allclose(mass, smooth.density.sel(time=SHORT), rtol=0.03, atol=2e-4)
    np.testing.assert_allclose(load / mass, smooth.mean_load.sel(time=SHORT), rtol=0.3)

    events, stream = (
        events_in(build_model(scenario), smooth),
        open_streams(np.random.SeedSequence(0), 1)[0],
    )
    exact = cases.shipped(name, {"time.end": 50, "particles.scheme": "exact"})
    runs = {
        "textbook": (partial(simulate, build_model(short), SHORT), SHORT),
        "split": (partial(vlpipe.solve, scenario, "particles"), scenario.time.end),
        "exact": (partial(vlpipe.solve, exact, "particles"), exact.time.end),
        "floor": (
            partial(touch, np.ones(scenario.particles.count), stream, events),
            scenario.time.end,
        ),
    }
    seconds = best_of(5, *(run for run, _ in runs.values()))
    return {key: spent / runs[key][1] for key, spent in zip(runs, seconds, strict=True)}


def engine(folder: Path) -> Iterator[Row]:
    for name in "test3_constant", "test3_by_load":
        cost = costs(name)
        yield f"{name}: textbook", f"{1e3 * cost['textbook']:.0f} ms per unit of time"
        for scheme in "split", "exact":
            ratios = cost["textbook"] / cost[scheme], cost[scheme] / cost["floor"]
            yield (
                f"{name}: `{scheme}`",
                "{:.0f}x the textbook; {:.1f}x the floor's time".format(*ratios),
            )


def short_and_long(folder: Path) -> Iterator[Row]:
    short = cases.shipped("test3_constant", {"time.end": 10})
    (textbook,) = best_of(3, partial(simulate, build_model(short), 10))
    (own,) = best_of(10, partial(vlpipe.solve, short, "particles"))
    yield "test3_constant, `split`, to t = 10", f"{textbook / own:.0f}x the textbook ({own:.3f} s)"
    script, file = Path(__file__).parent / "peers" / "time_replicate.py", "test3_constant.yaml"
    then = partial(ask, "released", script, RELEASED_SOURCE / "config" / "scenarios" / file)
    now = partial(best_of, 5, partial(vlpipe.solve, cases.shipped("test3_constant"), "particles"))
    released, own = np.min([[then(), *now()] for _ in range(2)], axis=0)
    yield "the same to t = 200", f"{released / own:.2f}x the speed of {RELEASE} ({own:.2f} s)"


def countries(folder: Path) -> Iterator[Row]:
    network = cases.germany(folder)
    whole = cases.country(*network, cases.GERMANS, 30)
    one, two = (solve_apart(whole, threads=threads) for threads in (1, 2))
    each = one.seconds / cases.GERMANS / 30
    yield (
        "Germany: peak memory",
        f"{max(one.memory, two.memory) / cases.GERMANS:.1f} bytes a person",
    )
    ratio = each / (costs("test3_constant")["split"] / 1e6)
    yield (
        "Germany: cost per particle and unit of time",
        f"{ratio:.1f}x test3_constant's ({one.seconds:.0f} s in all)",
    )
    same = "identical" if one.digest == two.digest else "DIFFERENT"
    yield "Germany: two threads", f"{one.seconds / two.seconds:.2f}x one thread, {same} output"
    sample = cases.country(*network, 1e7, 100)
    ode, replicate = (solve_apart(sample, solver).seconds for solver in ("ode", "particles"))
    yield (
        "Germany: the ODE to t = 100",
        f"{ode / replicate:.2f}x the time of a replicate of 1e7 ({ode:.0f} s)",
    )
    run = solve_apart(cases.country(*cases.united_states(folder), cases.AMERICANS, 5), threads=2)
    yield (
        "US counties, 325 million particles, to t = 5",
        f"{run.memory / 1e9:.1f} GB ({run.seconds:.0f} s on two threads)",
    )


def scaling(folder: Path) -> Iterator[Row]:
    def run(particles: float, nodes: int, destinations: int):
        return solve_apart(
            cases.country(*cases.generated(folder, nodes, destinations), particles, 10)
        )

    base = run(1e7, 300, 50)
    pairs = {
        "particles, from 1e6": (run(1e6, 300, 50), base),
        "particles, from 1e7": (base, run(1e8, 300, 50)),
        "nodes, from 300": (base, run(1e7, 3000, 5)),
        "routes, from 8,700": (run(1e7, 300, 29), run(1e7, 300, 290)),
    }
    for what, (small, large) in pairs.items():
        ratios = large.seconds / small.seconds, large.memory / small.memory
        yield f"ten times the {what}", "{:.1f}x the time, {:.1f}x the memory".format(*ratios)
