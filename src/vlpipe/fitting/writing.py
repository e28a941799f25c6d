"""A fit's files."""

import os
from pathlib import Path
from typing import Any

import xarray as xr
import yaml

from vlpipe.common.fields import Section
from vlpipe.fitting import tables
from vlpipe.fitting.drift.tracking import starting_at
from vlpipe.fitting.files import ALWAYS, SOMETIMES
from vlpipe.fitting.lengthening import lasting
from vlpipe.fitting.problem import Problem
from vlpipe.results.export import write_csv
from vlpipe.results.files import write, write_text
from vlpipe.scenario.dates import date_at
from vlpipe.scenario.parsing import file_tables
from vlpipe.scenario.schema import Scenario

# A default of these may mean something else than leaving them out.
_NEEDED = ("start", "count", "bins", "high", "per_decade")
_HEADING = "# Written by `vlpipe fit`. To ask a question of it, extend it in a file of your own.\n"


def write_fit(tree: xr.DataTree, problem: Problem, folder: Path) -> list[Path]:
    """Returns the files. Those that only an earlier fit of another kind wrote are removed."""
    scenario, draws = problem.scenario, tables.draw_table(tree)
    found = {
        "summary.csv": tables.summary_table(tree, scenario),
        "forecast.csv": tables.forecast_table(tree["forecast"].value, scenario),
        "draws.csv": draws,
    }
    if problem.fit.drift:
        found["transmission.csv"] = tables.schedule_table(tree, scenario)
    if problem.fit.backtest:
        found["scores.csv"] = tables.score_table(tree["scores"].to_dataset())
        found["backtest.csv"] = tables.forecast_table(tree["backtest"].value, scenario)
    earlier = (folder / ALWAYS[0]).exists()
    write(tree, folder / ALWAYS[0])
    for name, table in found.items():
        write_csv(table, folder / name)
    for name in set(SOMETIMES) - set(found) if earlier else ():
        (folder / name).unlink(missing_ok=True)
    if problem.fit.drift:
        schedule = {
            "file": str(folder / "transmission.csv"),
            "time": "time",
            "node": "node",
            "value": "transmission",
        }
        schedule |= {"level": "nodes", "decimal": ".", "header": "1"}
        starts = starting_at(scenario, tree["curves"].initial_load.values)
        changes, end = {"contact.transmission": schedule, "initial": starts}, problem.horizon
    else:
        changes, end = draws.iloc[0, 1:].to_dict(), max(problem.horizon, scenario.time.end)
    write_text(_HEADING + _as_yaml(_fitted(scenario, changes, end), folder), folder / "fitted.yaml")
    return [folder / name for name in (*ALWAYS, *problem.fit.further_files)]


def _fitted(scenario: Scenario, changes: dict[str, Any], end: float) -> dict[str, Any]:
    """Without the keys that have their defaults."""
    start, snapshots = (
        scenario.time.start,
        [x for x in scenario.outputs.snapshots or () if x <= end and x % scenario.time.every == 0],
    )
    changes = changes | {
        "time.end": date_at(start, end) if start else float(end),
        "outputs.snapshots": snapshots or None,
    }
    fitted = lasting(scenario, end, changes)
    return _pruned(fitted, fitted.to_data())


def _pruned(part: Any, data: Any) -> Any:
    if isinstance(part, Section):
        fields = {
            field.alias or name: (getattr(part, name), field.default)
            for name, field in type(part).model_fields.items()
        }
        return {
            name: _pruned(fields[name][0], value)
            for name, value in data.items()
            if name != "sha256" and (fields[name][0] != fields[name][1] or name in _NEEDED)
        }
    if isinstance(part, list) and isinstance(data, list):
        return [_pruned(x, its) for x, its in zip(part, data, strict=True)]
    if isinstance(part, dict):
        return {name: _pruned(part[name], its) for name, its in data.items()}
    return data


def _as_yaml(data: dict[str, Any], folder: Path) -> str:
    for table in file_tables(data):
        table["file"] = os.path.relpath(table["file"], folder.resolve())
    return yaml.safe_dump(
        data, sort_keys=False, allow_unicode=True, default_flow_style=None, width=100
    )
