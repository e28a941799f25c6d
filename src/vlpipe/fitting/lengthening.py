"""A scenario over the span that a fit needs."""

import warnings
from collections.abc import Mapping
from typing import Any

from vlpipe.errors import ScenarioWarning
from vlpipe.scenario.parsing import varied
from vlpipe.scenario.schema import Scenario


def lasting(scenario: Scenario, end: float, changes: Mapping[str, Any]) -> Scenario:
    """A changed copy that ends at `end`. What there is to warn of was said of the original."""
    span = {"time.end": float(end), "outputs.snapshots": None}
    with warnings.catch_warnings(action="ignore", category=ScenarioWarning):
        return varied(scenario, span | dict(changes))
