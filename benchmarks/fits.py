"""Fits: their coverage, their speed, and their forecasts of real wastewater."""

import json
import time
import warnings
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import cases
import environments
import numpy as np
import pandas as pd
import xarray as xr
from measure import apart, best_of, peak_memory

import vlpipe
from vlpipe.fitting import running
from vlpipe.fitting.problem import load_problem
from vlpipe.fitting.scoring import scores

Rows = Iterator[tuple[str, str]]
KEY, STRENGTH, SEEDS = (
    "contact.transmission",
    "interventions[0].scale.contact.rate",
    "initial[0].fraction",
)
PRIORS = {
    KEY: {"prior": "lognormal", "median": 0.25, "sigma": 0.2},
    STRENGTH: {"prior": "uniform", "low": 0, "high": 1},
    SEEDS: {"prior": "loguniform", "low": 0.001, "high": 0.1},
}
STATES = (
    "Schleswig-Holstein Hamburg Niedersachsen Bremen Nordrhein-Westfalen Hessen Rheinland-Pfalz "
    "Baden-Württemberg Bayern Saarland Berlin Brandenburg Mecklenburg-Vorpommern Sachsen "
    "Sachsen-Anhalt Thüringen"
)  # in the order of their numbers, with which a county's id starts
_RELEASED_ODE = """import json, sys, time, vlpipe
scenario = vlpipe.load(sys.argv[1])
vlpipe.solve(scenario, "ode")
start = time.process_time()
vlpipe.solve(scenario, "ode")
print(json.dumps(time.process_time() - start))
"""


def _file(pattern: str, **keys: object) -> dict:
    return {"file": str(next(Path(cases.DATA).glob(pattern))), **keys}


def _base(network: dict | str, **more: object) -> dict:
    return {
        "network": network,
        "initial": [{"nodes": ["*"], "law": "point", "value": 1}],
        "contact": {"rate": 1, "decay": 0, "transmission": 0.2, "scaling": "frequency"},
        "recovery": {"rate": 0.4, "decay": 0.5},
    } | more


def real(name: str) -> dict:
    """The fit of one published set. Its backtest starts half way through."""
    if name == "New York":
        network = {"nodes": _file("ny*/*.geojson"), "commuters": _file("ny*/*.csv")}
        sites = _file("wastewater-ny/*sewersheds.csv", node="county_names")
        columns = {"time": "sample_collect_date", "value": "sars2_copies_ml", "site": "sw_id"}
        data = _file("wastewater-ny/sars2*", **columns, sites=sites, limit=5, blank="drop")
        start, middle, end = "2020-08-31", "2022-05-15", "2024-01-28"
    elif name == "Scotland":
        columns = {
            "id": "Site",
            "population": "Population",
            "region": "Health_Board",
            "longitude": "Longitude_dd",
            "latitude": "Latitude_dd",
        }
        network = {"nodes": _file("wastewater-scotland/sampling*", **columns), "merge": "region"}
        columns = {"time": "Date_collected", "value": "N1_Reported_value-gc_per_L", "site": "Site"}
        data = _file("wastewater-scotland/SARS*", **columns, node="Health_Board", limit=1316)
        start, middle, end = "2020-05-25", "2021-04-04", "2022-02-13"
    else:
        centres = _file("germany*/county_centers*", longitude=1, latitude=2)
        network = {
            "nodes": _file("germany*/*population*", coordinates=centres),
            "commuters": _file("germany*/*.txt", rows="origins"),
        }
        data = _file(
            "wastewater-germany/*", time="Datum", value="Genkopien_normalisiert", site="Standort"
        )
        plants = pd.read_csv(data["file"], sep="	").drop_duplicates("Standort")
        counties = [f"{STATES.split().index(state) + 1}???" for state in plants.Bundesland]
        data["sites"] = {"file": plants[["Standort"]].assign(node=counties), "node": "node"}
        start, middle, end = "2022-01-24", "2022-08-28", "2023-04-02"
    base = _base(network, time={"start": start, "end": end})
    return {"base": base, "data": data, "drift": {}, "backtest": {"from": middle}}


def _made_up(base: dict, truth: dict, sites: list[str], generator: np.random.Generator) -> dict:
    """A fit of the three priors, to about two samples a week. A tenth are non-detects."""
    loads = vlpipe.solve(vlpipe.load(base, truth), "ode").node_mean_load.isel(time=slice(7, None))
    table = pd.concat(
        pd.DataFrame(
            {
                "t": loads.time,
                "site": k,
                "node": node,
                "y": loads.sel(node=node) * np.exp(generator.normal()),
            }
        )
        for k, node in enumerate(sites)
    )
    table = table[generator.random(len(table)) < 2 / 7]
    table = table.assign(y=table.y * np.exp(0.5 * generator.standard_t(4, len(table))))
    data = {
        "file": table,
        "time": "t",
        "value": "y",
        "site": "site",
        "node": "node",
        "limit": table.y.quantile(0.1),
    }
    return {"base": base, "data": data, "estimate": PRIORS}


def _outbreak(network: dict | str, first: str, days: int) -> dict:
    initial = [{"nodes": [first], "fraction": 0.01, "law": "point", "value": 1}]
    measure = {"start": days // 2, "scale": {"contact.rate": 0.5}}
    return _base(network, initial=initial, interventions=[measure], time={"end": days})


def fit_coverage(_: Path) -> Rows:
    """Each truth is drawn from the priors. One chain of 200 draws is enough for an interval."""
    base, generator, within = _outbreak("three_towns", "C", 60), np.random.default_rng(0), []
    for k in range(200):
        truth = {
            KEY: generator.lognormal(np.log(0.25), 0.2),
            STRENGTH: generator.random(),
            SEEDS: 10 ** generator.uniform(-3, -1),
        }
        problem = load_problem(
            _made_up(base, truth, list("ABC"), generator) | {"draws": 200, "seed": k}
        )
        draws = running.chain(problem, running.start(problem), 0).scores.values
        ends = np.quantile(draws, [0.05, 0.95], axis=0).T
        within.append(
            [
                x.at(low) < truth[key] < x.at(high)
                for (key, x), (low, high) in zip(problem.priors.items(), ends, strict=True)
            ]
        )
    for key, share in zip(PRIORS, np.mean(within, axis=0), strict=True):
        yield f"90% intervals of `{key}` in 200 fits", f"{share:.1%} cover"


def fit_speed(_: Path) -> Rows:
    if not cases.DATA:
        return
    base = _outbreak(real("New York")["base"]["network"], "36061", 120)
    scenario, truth = vlpipe.load(base), {KEY: 0.27, STRENGTH: 0.6, SEEDS: 0.01}
    fit = _made_up(base, truth, list(np.resize(scenario.node_ids, 180)), np.random.default_rng(0))
    (before,) = best_of(8, lambda: vlpipe.solve(scenario, "ode"))
    start = time.process_time()
    with warnings.catch_warnings(action="ignore"):
        worth = float(vlpipe.fit(fit)["estimates"].ess[: len(PRIORS)].min())
    seconds = time.process_time() - start
    solve = min(before, *best_of(8, lambda: vlpipe.solve(scenario, "ode")))
    yield (
        "three constants on New York, 120 days and 180 sites",
        f"{seconds / solve:,.0f} solves' time ({seconds:.0f} s), {worth:.0f} effective draws",
    )


def _whole(name: str, folder: Path, copies: int = 1) -> tuple[float, float]:
    """With all its files and figures, and no backtest."""
    fit = real(name) | {"backtest": None}
    if copies > 1:
        data, generator = fit["data"], np.random.default_rng(0)
        rows = pd.read_csv(data["file"]).merge(
            pd.read_csv(data.pop("sites")["file"])[["sw_id", "county_names"]]
        )
        rows = pd.concat(rows.assign(sw_id=rows.sw_id + f"-{k}") for k in range(copies))
        rows[data["value"]] *= generator.lognormal(0, 0.4, len(rows))
        data |= {
            "file": rows[[data["time"], data["value"], "sw_id", "county_names"]],
            "node": "county_names",
        }
    start = time.process_time()
    vlpipe.fit(fit, folder / f"{name} {copies}")
    return time.process_time() - start, peak_memory()


def drift_speed(folder: Path) -> Rows:
    if not cases.DATA:
        return
    base = _base(real("New York")["base"]["network"], time={"end": 178 * 7})
    base["initial"][0]["nodes"] = list(vlpipe.load(base).node_ids)
    (folder / "new_york.yaml").write_text(json.dumps(base))
    (folder / "released_ode.py").write_text(_RELEASED_ODE)
    solve = environments.ask("released", folder / "released_ode.py", folder / "new_york.yaml")
    seconds, memory = apart(_whole, "New York", folder)
    yield (
        "`drift` on all of New York",
        f"{seconds / solve:.0f} of the release's solves ({seconds:.0f} s), {memory / 1e9:.2f} GB",
    )


def drift_scaling(folder: Path) -> Rows:
    for case, name, copies in (
        ("Germany's 401 counties", "Germany", 1),
        ("New York with ten times the sites", "New York", 10),
    ):
        if cases.DATA:
            seconds, memory = apart(_whole, name, folder, copies)
            yield f"`drift` on {case}", f"{seconds:.0f} s, {memory / 1e9:.2f} GB"


def backtests(_: Path) -> Rows:
    """Each variant is scored on the samples of the set as it stands above."""
    for name in ("New York", "Scotland", "Germany") if cases.DATA else ():
        fit = real(name)
        whole, data = load_problem(fit), fit["data"]
        variants = {"": whole}
        if name != "Scotland":
            variants[", with no travel"] = load_problem(fit | {"set": {"network.commuters": []}})
        if name != "Germany":
            dropped = whole.samples.taken(~whole.samples.censored)
            variants[", with non-detects left out"] = replace(whole, samples=dropped)
        if name == "New York":
            variants[", with NA as non-detects"] = load_problem(
                fit | {"data": data | {"blank": "zero"}}
            )
        for variant, problem in variants.items():
            parts = [running.backtest(problem, k) for k in range(len(problem.origins()))]
            forecasts = xr.concat(parts, "origin", join="outer").value.reindex(
                site=list(whole.samples.sites)
            )
            found = scores(forecasts, whole.samples, whole.until).sel(model="fit")
            names = ("over_flat", "over_smoothed", "coverage_90", "clipped_over_flat")
            yield (
                f"{name}{variant}",
                "; ".join(
                    f"{x} {found[x][0]:.3f} ({found[x][1:].min():.2f} to {found[x][1:].max():.2f})"
                    for x in names
                ),
            )
