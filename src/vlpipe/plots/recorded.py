"""The scenario that a result records, as far as figures need it. Its data files may be gone."""

import json
import warnings
from typing import Any

from pydantic import ValidationError
from xarray import Dataset

from vlpipe.common.fields import describe
from vlpipe.errors import ResultError, ScenarioError, ScenarioWarning
from vlpipe.scenario.dates import with_moments
from vlpipe.scenario.laws import Seed
from vlpipe.scenario.network import Network
from vlpipe.scenario.schema import Intervention, Outputs, Scenario, Time


def recorded(dataset: Dataset, with_network: bool = False) -> Scenario:
    """Its times and outputs in full. Of other sections, only whether and when they apply."""
    data = with_moments(json.loads(dataset.attrs["scenario"]))
    parts: dict[str, Any] = {
        "time": Time.model_validate(data["time"]),
        "outputs": Outputs.model_validate(data.get("outputs", {})),
        "interventions": [Intervention.model_construct(**x) for x in data.get("interventions", [])],
        "stages": data.get("stages"),
        "quarantine": data.get("quarantine"),
        "initial": [Seed.model_construct(people=x.get("people")) for x in data["initial"]],
    }
    if not with_network:
        return Scenario.model_construct(**parts)
    try:
        with warnings.catch_warnings(action="ignore", category=ScenarioWarning):  # given on loading
            parts["network"] = Network.model_validate(data["network"])
            scenario = Scenario.model_construct(**parts)
            _ = scenario.graph  # which reads the files
        return scenario
    except ValidationError as error:
        fault = describe(error)
    except ScenarioError as error:
        fault = str(error)
    raise ResultError(
        f"a result holds no flows or coordinates, and its network cannot be read again: {fault}"
    )
