"""The ODE for a year of Germany's commuters, beside the release and under weekly changes."""

import json
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import cases
import numpy as np
import pandas as pd
import xarray as xr
from environments import RELEASE, RELEASED_SOURCE, ask
from measure import best_of
from speed import Row

import vlpipe
from vlpipe.pipeline.tasks.compile import warm_up
from vlpipe.scenario import Scenario, varied

DAYS = 365
WEEKS = np.arange(0, DAYS, 7)


def _year(folder: Path, source: Path) -> Path:
    """With the parameters of that version's test3_constant."""
    network, seeded = cases.germany(folder)
    data = {
        "extends": str(source / "config" / "scenarios" / "test3_constant.yaml"),
        "network": network | {"moves": []},
        "initial": [{"nodes": [seeded], "law": "exponential", "mean": 0.5}],
        "contact": {"scaling": "frequency"},
        "time": {"end": DAYS},
    }
    (path := folder / f"year-{source.name}.yaml").write_text(json.dumps(data))
    return path


def _measures(scenario: Scenario, key: str) -> Scenario:
    factors = np.random.default_rng(0).uniform(0.5, 1, WEEKS.size).tolist()
    measures = [
        {"start": week, "end": week + 7, "scale": {key: factor}}
        for week, factor in zip(WEEKS.tolist(), factors, strict=True)
    ]
    return varied(scenario, {"interventions": measures})


def _schedule(scenario: Scenario, key: str, folder: Path) -> Scenario:
    rows = pd.MultiIndex.from_product([WEEKS, scenario.node_ids], names=["week", "node"])
    factors = pd.Series(np.random.default_rng(0).uniform(0.5, 1, rows.size), rows, name="factor")
    factors.to_csv(path := folder / "weekly.csv")
    table = {"file": str(path), "time": "week", "node": "node", "value": "factor"}
    return varied(scenario, {"interventions": [{"scale": {key: table}}]})


def ode(folder: Path) -> Iterator[Row]:
    script, saved = Path(__file__).parent / "peers" / "time_ode.py", folder / "released.nc"
    released = ask("released", script, _year(folder, RELEASED_SOURCE), saved)["seconds"]
    calm = vlpipe.load(_year(folder, cases.ROOT))
    weekly = {
        "a measure on contacts that changes weekly": _measures(calm, "contact.rate"),
        "a measure on all travel that changes weekly": _measures(calm, "mobility.rate"),
        "a weekly schedule of contacts by county": _schedule(calm, "contact.rate", folder),
    }
    warm_up("ode")
    found, expected = vlpipe.solve(calm, "ode"), xr.load_dataset(saved)
    gap = max(float(abs(found[name] / expected[name] - 1).max()) for name in expected.data_vars)
    own, *others = best_of(5, *(partial(vlpipe.solve, x, "ode") for x in (calm, *weekly.values())))
    yield (
        "`ode`, a year of Germany's commuters",
        f"{released / own:.1f}x commit {RELEASE} ({own:.1f} s), and within {gap:.0e} of it",
    )
    # Its masses never settle.
    moving = partial(vlpipe.solve, _schedule(calm, "mobility.departures", folder), "ode")
    names = *weekly, "a weekly schedule of departures by county"
    for name, seconds in zip(names, others + best_of(1, moving), strict=True):
        yield f"the same with {name}", f"{seconds / own:.2f}x the time without ({seconds:.1f} s)"


def staged_ode(folder: Path) -> Iterator[Row]:
    calm = cases.seir(cases.germany(folder)[0], {"time.end": DAYS})
    warm_up("ode")
    (own,) = best_of(2, partial(vlpipe.solve, calm, "ode"))
    yield "`ode`, a year of SEIR on Germany's commuters", f"{own:.1f} s"
    for key in "contact.rate", "mobility.departures":
        (seconds,) = best_of(1, partial(vlpipe.solve, _schedule(calm, key, folder), "ode"))
        yield (
            f"the same with a weekly schedule of {key} by county",
            f"{seconds / own:.2f}x the time without ({seconds:.1f} s)",
        )
