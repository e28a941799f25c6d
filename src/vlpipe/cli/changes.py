"""`--set KEY=VALUE`."""

import argparse
from typing import Any

from vlpipe.errors import ScenarioError
from vlpipe.scenario.documents import parse_yaml


def add_set(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="change a dotted key, as in contact.rate=5. VALUE is YAML, and null removes the key. "
        "May be repeated",
    )


def changes_in(args: argparse.Namespace) -> dict[str, Any]:
    changes = {}
    for given in args.set:
        key, _, value = (part.strip() for part in given.partition("="))
        if not (key and value):
            raise ScenarioError(
                f"--set {given}: write KEY=VALUE, as in contact.rate=5. null removes a key."
            )
        if key in changes:
            raise ScenarioError(f"--set {key}: this is given twice. Keep one.")
        changes[key] = parse_yaml(value, f"--set {key}")
    return changes
