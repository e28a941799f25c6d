"""Outbreaks with stages, against LASER and Covasim, and at ten times the size."""

import json
from collections.abc import Iterator
from functools import cache, partial
from itertools import pairwise
from pathlib import Path

import cases
import synthetic
from environments import ask
from measure import best_of, solve_apart
from speed import Row

import vlpipe
from vlpipe.scenario import Scenario

PEERS = Path(__file__).parent / "peers"
PEOPLE, TOWNS, DAYS = 10_000_000, 400, cases.DAYS
COVASIM_PEOPLE = 500_000
MOVING = {"mobility.rate": 0.02 / synthetic.COMMUTING}  # 2% of the people a day


def towns(folder: Path, people: float = PEOPLE, nodes: int = TOWNS) -> dict:
    """With moves to each town's 20 nearest."""
    return cases.generated(folder, nodes, 20, "moves", people)[0]


@cache
def laser() -> dict[str, float]:
    sizes = json.dumps(synthetic.towns(TOWNS, PEOPLE).population.tolist())
    return _with_speed(ask("laser", PEERS / "time_laser.py", sizes, DAYS), PEOPLE)


def _with_speed(run: dict[str, float], people: float) -> dict[str, float]:
    return run | {"speed": people * DAYS / run["seconds"]}


def _own(scenario: Scenario, rounds: int) -> dict[str, float]:
    result = vlpipe.solve(scenario, "particles")
    (seconds,) = best_of(rounds, partial(vlpipe.solve, scenario, "particles"))
    infected = 1 - result.stage_density.sel(stage="susceptible")[-1].sum().item()
    return _with_speed({"seconds": seconds, "infected": infected}, scenario.particle_count)


def _against(own: dict[str, float], peer: dict[str, float], name: str) -> str:
    # A peer whose outbreak dies out, or is much smaller, does another job.
    assert abs(own["infected"] - peer["infected"]) < 0.15, (own, peer)
    return (
        f"{own['speed'] / peer['speed']:.1f}x {name} ({own['seconds']:.2f} s; "
        f"{own['speed'] / 1e6:,.0f} against {peer['speed'] / 1e6:,.1f} million person-days a "
        f"second; {own['infected']:.0%} against {peer['infected']:.0%} infected)"
    )


def outbreaks(folder: Path) -> Iterator[Row]:
    network = towns(folder)
    whole = _own(cases.seir(network, MOVING), 5)
    yield "SEIR, 1e7 people in 400 towns", _against(whole, laser(), "LASER")
    start = {"initial": [{"nodes": ["*"], "people": 20, "stage": "infectious"}], "time.end": 30}
    early = _own(cases.seir({"nodes": network["nodes"]}, start), 5)
    yield (
        "its first 30 days from 20 cases, with no travel",
        f"{early['seconds'] / whole['seconds']:.3f}x the whole outbreak's time "
        f"({early['seconds']:.3f} s, {early['infected'] * PEOPLE:,.0f} cases)",
    )
    course = _own(cases.viral_course(network, MOVING), 1)
    covasim = ask("covasim", PEERS / "time_covasim.py", COVASIM_PEOPLE, DAYS)
    yield (
        "the viral course in the same towns",
        _against(course, _with_speed(covasim, COVASIM_PEOPLE), "Covasim"),
    )


def germany(folder: Path) -> Iterator[Row]:
    scenario = cases.seir(cases.germany(folder)[0])
    # In turns, so that a busy spell hits both.
    runs = [solve_apart(scenario, threads=threads) for threads in (1, 2) * 3]
    people, (one, two) = scenario.particle_count, (min(runs[k::2]) for k in range(2))
    speed = people * DAYS / one.cpu_seconds
    yield (
        "SEIR on Germany's commuters, 83 million people",
        f"{speed / laser()['speed']:.1f}x LASER ({one.cpu_seconds:.1f} s; "
        f"{speed / 1e6:,.0f} million person-days a second)",
    )
    same = "identical" if len({run.digest for run in runs}) == 1 else "DIFFERENT"
    yield (
        "the same on two threads",
        f"{one.seconds / two.seconds:.2f}x one thread ({two.seconds:.1f} s), {same} output",
    )
    memory = max(run.memory for run in runs)
    yield "its peak memory", f"{memory / people:.1f} bytes a person ({memory / 1e9:.2f} GB)"


def _in_stages(network: dict, parts: int) -> Scenario:
    """SEIR with the same mean periods, each in this many stages one after the other."""
    exposed, infectious = ([f"{x}{k}" for k in range(parts)] for x in ("exposed", "infectious"))
    chain = [*exposed, *infectious, "immune"]
    ways = {
        f"leaving_{a}": {"from": a, "to": b, "rate": parts * (0.4 if a in exposed else 0.2)}
        for a, b in pairwise(chain)
    }
    infection = {"from": "susceptible", "to": chain[0], "meets": infectious, "probability": 0.05}
    changes = {
        "stages": {name: {} for name in ("susceptible", *chain)},
        "transitions": {"infection": infection, **ways},
        "initial[0].stage": infectious[0],
    }
    return cases.seir(network, MOVING | changes)


def outbreak_scaling(folder: Path) -> Iterator[Row]:
    network = towns(folder)
    base = solve_apart(cases.seir(network, MOVING))
    yield "SEIR, 1e7 people in 400 towns", f"{base.cpu_seconds:.2f} s, {base.memory / 1e9:.2f} GB"
    larger = {
        "people": cases.seir(towns(folder, people=10 * PEOPLE), MOVING),
        "towns": cases.seir(towns(folder, nodes=10 * TOWNS), MOVING),
        "stages, 38 of them passed in turn": _in_stages(network, 19),
    }
    for what, scenario in larger.items():
        run = solve_apart(scenario)
        ratios = run.cpu_seconds / base.cpu_seconds, run.memory / base.memory
        yield f"ten times the {what}", "{:.1f}x the time, {:.1f}x the memory".format(*ratios)
