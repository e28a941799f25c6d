"""The benchmarks' scenarios. VLPIPE_DATA names a folder with the real countries' files."""

import os
from pathlib import Path

import pandas as pd
import synthetic

import vlpipe
from vlpipe.scenario import Scenario, varied

ROOT = Path(__file__).parents[1]
REFERENCE = pd.read_csv(ROOT / "tests" / "data" / "reference.csv", dtype={"node": str})
DATA = Path(os.environ["VLPIPE_DATA"]) if "VLPIPE_DATA" in os.environ else None
GERMANS, AMERICANS = 83_166_711, 325_000_000
DAYS = 120
_OUTBREAK = {"time": {"end": DAYS, "every": 1}, "particles.count": "people"}


def shipped(name: str, changes: dict | None = None) -> Scenario:
    return varied(vlpipe.load(ROOT / "config" / "scenarios" / f"{name}.yaml"), changes or {})


def country(network: dict, seeded: str, count: float, end: float) -> Scenario:
    """With test3_constant's parameters and frequency scaling."""
    changes = {"network": network, "initial[0].nodes": [seeded], "contact.scaling": "frequency"}
    return shipped("test3_constant", changes | {"particles.count": int(count), "time.end": end})


def generated(
    folder: Path, nodes: int, destinations: int, kind: str = "commuters", people: float = 1e8
) -> tuple[dict, str]:
    """A network in Parquet files, and its largest node."""
    towns, stem = synthetic.towns(nodes, people), folder / f"{nodes}-{destinations}-{people:g}"
    towns.to_parquet(f"{stem}.nodes")
    synthetic.commuters(towns, destinations).to_parquet(f"{stem}.flows")
    return {"nodes": {"file": f"{stem}.nodes"}, kind: {"file": f"{stem}.flows"}}, towns.id[0]


def seir(network: dict, changes: dict | None = None) -> Scenario:
    """R0 is 2.5, and one in a thousand is infectious at the start. Everyone is a particle."""
    own = {
        "network": network,
        "transitions.waning.rate": 0,
        "initial": [{"nodes": ["*"], "fraction": 0.001, "stage": "infectious"}],
        "contact": {"rate": 10, "scaling": "frequency"},
    }
    return shipped("seirs", own | _OUTBREAK | (changes or {}))


def viral_course(network: dict, changes: dict | None = None) -> Scenario:
    seed = {"nodes": ["*"], "fraction": 0.001, "stage": "rising", "law": "point", "value": 1}
    own = {"network": network, "initial": [seed]}
    return shipped("viral_course", own | _OUTBREAK | (changes or {}))


def _file(pattern: str, **keys: object) -> dict:
    return {"file": str(next(DATA.glob(pattern))), **keys}


def germany(folder: Path) -> tuple[dict, str]:
    if not DATA:
        return generated(folder, 401, 394, people=GERMANS)
    flows = _file("germany*/*.txt", rows="origins")
    return {"nodes": _file("germany*/*population*"), "commuters": flows}, "11000"


def united_states(folder: Path) -> tuple[dict, str]:
    if not DATA:
        return generated(folder, 3142, 43)
    flows = _file("us*/commute*", **{"from": "OFIPS", "to": "DFIPS"}, scale=0.5)
    return {"nodes": _file("us*/us_county*", population="estimate"), "commuters": flows}, "17031"
