"""An experiment's page."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import xarray as xr

from vlpipe.experiments.schema import Experiment
from vlpipe.scenario.schema import Scenario
from vlpipe.scenario.sources import readings_of
from vlpipe.summaries import comparison, sweep
from vlpipe.summaries.outcomes import Outcomes
from vlpipe.summaries.page import Page, Picture, Setting
from vlpipe.summaries.phrases import sentence
from vlpipe.summaries.remarks import from_here, shown
from vlpipe.summaries.settings import settings_of, written

_ATTACK_RATE = (
    "The attack rate is the infections by the end, with the first cases, as a share of the "
    "population. Someone who is infected twice counts twice."
)
_COMPARED = {"curves": "Each scenario over time.", "outcomes": "The outcomes side by side."}


def page_of(
    name: str, result: xr.Dataset, given: dict[str, Any], figures: Path, warnings: Sequence[str]
) -> Page:
    """`given` has `vary` as it was written, and the `scenarios` by name, with the base first."""
    found = Outcomes(result)
    kind = comparison if "compare" in found.design else sweep
    scenarios = [Scenario.unchecked(data) for data in given["scenarios"].values()]
    readings = dict.fromkeys(tuple(x.lines()) for s in scenarios for x in readings_of(s))
    verdict = "Every run failed." if found.failed.all() else sentence(kind.verdict(found))
    failures = result.attrs["failures"].splitlines()
    if failures:
        warnings = [
            *warnings,
            f"{len(failures):,} of {found.failed.size:,} points failed, and outcomes.csv says why. "
            f"The first was {failures[0]}",
        ]
    return Page(
        "Experiment",
        name,
        verdict,
        [*kind.sentences(found), *[_ATTACK_RATE] * ("attack_rate" in found.names)],
        shown(warnings),
        list(kind.tables(found)) if found.names else [],
        _pictures(found, figures),
        [from_here(line) for lines in readings for line in lines],
        _settings(found, given["vary"], scenarios[0]),
        f"Made by {result.source} from outcomes.nc, with the solver {result.solver}.",
    )


def _pictures(found: Outcomes, folder: Path) -> list[Picture]:
    labels = dict.fromkeys(["attack_rate"] * found.staged, "") | found.labels
    captions = _COMPARED | {name: sentence(text) for name, text in labels.items()}
    captions |= {f"equal_{x}": sentence(f"{text}, at equal cost") for x, text in labels.items()}
    drawn = {path.stem: path for path in sorted(folder.glob("*.png"))}
    captions |= {name: name for name in drawn if name not in captions}
    return [Picture(drawn[name], text) for name, text in captions.items() if name in drawn]


def _settings(found: Outcomes, vary: dict[str, Any], base: Scenario) -> list[Setting]:
    """The experiment's own, then those of its base that it leaves as they are."""
    own = settings_of(Experiment.model_validate(found.design))
    rows = [row for row in own if not row.key.startswith("vary.")]
    rows += [Setting(f"vary.{key}", written(axis), "Varied.") for key, axis in vary.items()]
    changed = tuple(f"{key}." for key in (*found.design["set"], *vary, "solvers"))
    if {"contact.rate.", "contact.reproduction_number."} & {*changed}:
        changed += ("contact.rate.", "contact.reproduction_number.")
    for row in settings_of(base):
        if not f"{row.key}.".replace("[", ".").startswith(
            tuple(x.replace("[", ".") for x in changed)
        ):
            rows.append(row._replace(key=f"base: {row.key}"))
    return [row._replace(value=from_here(row.value)) for row in rows]
