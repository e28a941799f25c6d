"""Run as a script, this generates the example country's samples and counts in config/data."""

from pathlib import Path

import numpy as np
import pandas as pd

import vlpipe

CONFIG = Path(__file__).parents[1] / "config"
LIMIT, PLANTS, DAYS = 5, 24, 280
LAGS = {"West": 0, "North": 8, "South": 14, "East": 24}  # the days by which a wave comes later


def waves(scenario: vlpipe.Scenario) -> vlpipe.Scenario:
    """With a transmission that swings around the one that holds the load level."""
    rows = [
        (day, region, 0.2 + 0.04 * np.sin((day - lag) / 21) + 0.015 * np.sin((day - lag) / 9))
        for day in range(0, DAYS + 28, 7)
        for region, lag in LAGS.items()
    ]
    table = pd.DataFrame(rows, columns=["time", "node", "value"])
    return scenario.replace({"contact.transmission": table})


def sewage(generator: np.random.Generator) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Every fourth plant serves two towns. A few analyses fail, and one value is wild."""
    result = vlpipe.solve(waves(vlpipe.load(CONFIG / "scenarios/country_sewage.yaml")), "ode")
    plants, samples = [], []
    for k in range(PLANTS):
        name, towns = (
            f"Plant {k + 1:02}",
            [f"{x + 1:03}" for x in [2 * k, 60 + k][: 1 + (k % 4 == 3)]],
        )
        plants += [(name, town) for town in towns]
        own = result.sel(node=towns)
        load = own.node_mean_load.weighted(own.node_density).mean("node").values
        days = np.flatnonzero(generator.random(DAYS) < generator.uniform(0.12, 0.3))
        noise = generator.uniform(0.3, 0.55) * generator.standard_t(4, days.size)
        values = 500 * load[days] * np.exp(generator.normal(0, 0.6) + noise)
        for day, value in zip(result.date.values[days], values, strict=True):
            cell = f"<{LIMIT}" if value < LIMIT else f"{value:.1f}"
            samples.append((str(day)[:10], name, "NA" if generator.random() < 0.01 else cell))
    samples[30] = (*samples[30][:2], "4100000")
    columns = ["date", "plant", "copies_per_ml"]
    return pd.DataFrame(plants, columns=["plant", "town"]), pd.DataFrame(
        sorted(samples), columns=columns
    )


def cases(generator: np.random.Generator) -> pd.DataFrame:
    truth = {"contact.reproduction_number": 2.8, "interventions[0].scale.contact.rate": 0.3}
    scenario = vlpipe.load(CONFIG / "scenarios/country_cases.yaml", truth)
    result = vlpipe.solve(scenario, "ode").isel(time=slice(0, 71, 7))
    onsets = result.transitioned.sel(transition="onset").diff("time") * result.population
    table = onsets.to_dataframe("mean").reset_index()
    counts = generator.negative_binomial(25, 25 / (25 + 0.4 * table["mean"]))
    return pd.DataFrame(
        {"week_ending": table.date - pd.Timedelta(days=1), "region": table.node, "cases": counts}
    )


def main() -> None:
    generator = np.random.default_rng(0)
    tables = dict(
        zip(["plants", "samples", "cases"], [*sewage(generator), cases(generator)], strict=True)
    )
    for name, table in tables.items():
        table.to_csv(CONFIG / f"data/synthetic_{name}.csv", index=False)


if __name__ == "__main__":
    main()
