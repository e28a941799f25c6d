"""Scenarios: the only code that sees users' files."""

from vlpipe.scenario.loading import load, parse
from vlpipe.scenario.schema import Scenario

__all__ = ["Scenario", "load", "parse"]
