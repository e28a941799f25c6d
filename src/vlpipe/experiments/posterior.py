"""A fit's draws, as changes to an experiment's scenarios."""

import csv
import warnings
from contextlib import suppress
from pathlib import Path
from typing import Any

from vlpipe.common.wording import listed
from vlpipe.errors import ScenarioError, ScenarioWarning
from vlpipe.experiments.schema import Experiment
from vlpipe.scenario.keys import lookup
from vlpipe.scenario.parsing import varied
from vlpipe.scenario.schema import Scenario

_USUAL = 100


class Draws:
    """From draws.csv, whose first row has the values of fitted.yaml."""

    def __init__(self, experiment: Experiment, path: Path) -> None:
        self.where, self.varied, name = (
            f"{path}: posterior",
            set(experiment.vary),
            str(experiment.posterior),
        )
        folders = [
            path.parent / name,
            Path("results/fits", name),
            path.parent / "../../results/fits" / name,
        ]
        file = next((x / "draws.csv" for x in folders if (x / "draws.csv").is_file()), None)
        if not file:
            raise ScenarioError(
                f"{self.where}: there is no {folders['/' not in name]}/draws.csv. Run the fit "
                "first, as with `snakemake fit_NAME`, and then the experiment."
            )
        with file.open(encoding="utf-8-sig", errors="replace", newline="") as lines:
            rows = [
                {key: _value(cell) for key, cell in row.items()} for row in csv.DictReader(lines)
            ]
        if [row.pop("draw", None) for row in rows][:1] != ["fitted"] or any(
            None in x for x in rows
        ):
            raise ScenarioError(
                f"{self.where}: {file} is not as a fit writes it. Run the fit again."
            )
        self.fitted, *rows = rows
        if len(rows) < (experiment.draws or 2):
            raise ScenarioError(
                f"{self.where}: the fit kept {len(rows):,} draws, and {experiment.draws or 2:,} "
                "are needed. Raise its `draws` or `drift.draws`, or ask for fewer."
            )
        self.rows, self._used = rows[: experiment.draws or _USUAL], False

    def of(self, scenario: Scenario, name: str) -> list[Scenario]:
        """A key is drawn where the scenario still has the fitted value. Elsewhere its own holds."""
        data = scenario.to_data()
        keys = [
            key
            for key, value in self.fitted.items()
            if lookup(data, key) == value and key not in self.varied
        ]
        if not (keys or self._used or self.fitted.keys() <= self.varied):
            raise ScenarioError(
                f"{self.where}: {name} has none of this fit's values, such as {min(self.fitted)}. "
                "Make its fitted.yaml the `base`, or a scenario that extends it."
            )
        self._used = True
        if own := sorted(self.fitted.keys() - {*keys} - self.varied):
            warnings.warn(
                f"{self.where}: {name} does not have the fitted {listed(own, 3)}, so that is not "
                "drawn there.",
                ScenarioWarning,
                stacklevel=1,
            )
        with warnings.catch_warnings(action="ignore", category=ScenarioWarning):
            return [
                varied(scenario, {key: row[key] for key in keys}, f"{self.where}: draw {k}")
                for k, row in enumerate(self.rows)
            ]


def _value(cell: Any) -> Any:
    with suppress(ValueError, TypeError):
        return float(cell)
    return cell
