"""How often an ensemble's 95% bands cover the reference values of the paper's tests."""

import argparse
import json
from pathlib import Path

import numpy as np
import pandas as pd

import vlpipe
from vlpipe.results.ensemble import combine
from vlpipe.scenario import parse

ROOT = Path(__file__).parents[1]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--particles", type=int, default=20_000)
    parser.add_argument("--ensembles", type=int, default=30)
    args = parser.parse_args()
    reference = pd.read_csv(ROOT / "tests" / "data" / "reference.csv", dtype={"node": str})
    for name, table in reference.groupby("scenario"):
        rows = table.to_xarray()
        data = json.loads(vlpipe.load(ROOT / "config" / "scenarios" / f"{name}.yaml").to_json())
        covered: dict[str, list] = {"density": [], "mean_load": []}
        for seed in range(args.ensembles):
            data["particles"].update(count=args.particles, seed=seed)
            data["time"]["every"] = 1
            scenario = parse(data)
            replicates = range(scenario.particles.replicates)
            bands = combine(vlpipe.solve(scenario, "particles", k) for k in replicates)
            bands = bands.sel(time=rows.time, node=rows.node, label=rows.label)
            for key, hits in covered.items():
                true = rows[key].values
                lower, upper = bands[f"{key}_lower"].values, bands[f"{key}_upper"].values
                hits.append((lower <= true) & (true <= upper))
        print(name, *(f"{key} {np.mean(hits):.1%}" for key, hits in covered.items()), flush=True)


if __name__ == "__main__":
    main()
