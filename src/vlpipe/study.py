"""What the workflow needs to know of the scenarios that it runs, and of the code that runs them."""

import hashlib
import json
import re
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from vlpipe.api import solvers_for
from vlpipe.errors import ScenarioError
from vlpipe.scenario import load


@dataclass(frozen=True)
class Study:
    recipe: str  # the scenario less its number of replicates, which no single job depends on
    replicates: int
    has_ode: bool


def load_studies(config: dict[str, Any], folder: Path) -> dict[str, Study]:
    """Validate every scenario that the workflow's config lists."""
    names = config.get("scenarios")
    if set(config) != {"scenarios"} or not isinstance(names, list):
        raise ScenarioError("config/config.yaml: it takes one key, `scenarios`, a list of names.")
    studies = {}
    for name in names:
        if not isinstance(name, str) or name == "paper" or not re.fullmatch(r"\w[\w.-]*", name):
            raise ScenarioError(
                f"config/config.yaml: scenarios: {name!r} cannot name a results folder. Use "
                "letters, digits, '_', '-' and '.', quote a number, and avoid 'paper'."
            )
        scenario = load(folder / f"{name}.yaml")
        data = json.loads(scenario.to_json())
        replicates = data["particles"].pop("replicates")
        studies[name] = Study(json.dumps(data), replicates, "ode" in solvers_for(scenario))
    return studies


@cache
def source_hash(*patterns: str) -> str:
    """A hash of parts of this package, since Snakemake does not see edits to imported code."""
    paths = sorted(path for pattern in patterns for path in Path(__file__).parent.glob(pattern))
    return hashlib.sha256(b"".join(path.read_bytes() for path in paths)).hexdigest()
