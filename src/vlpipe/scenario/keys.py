"""Dotted keys into a scenario's data, such as `interventions[0].scale.contact.rate`."""

import re
from typing import Any

from vlpipe.common.wording import suggest
from vlpipe.errors import ScenarioError
from vlpipe.scenario.objects import plain

ORDERED = ("stages", "transitions")
RIVALS = {"rate", "reproduction_number"}  # of `contact`: a later one replaces an earlier
PINS = ("sha256", "content")  # these go with the `file` beside them
Step = tuple[Any, str | int]  # a container, and the key or index taken in it


def walk(data: Any, key: str) -> tuple[list[Step], str]:
    """The steps of `key` that exist in `data`, and the rest of the key."""
    steps: list[Step] = []
    while key:
        step: str | int
        if isinstance(data, list) and (index := re.match(r"\[?(\d+)\]?\.?", key)):
            step, rest = int(index[1]), key[index.end() :]
            if int(step) >= len(data):
                break
        elif isinstance(data, dict):
            # Names may hold dots themselves, so the longest that fits is taken.
            fits = [name for name in data if f"{key}.".startswith((f"{name}.", f"{name}["))]
            if not fits:
                break
            step = max(fits, key=len)
            rest = key[len(str(step)) :].removeprefix(".")
        else:
            break
        steps.append((data, step))
        data, key = data[step], rest
    return steps, key


def lookup(data: Any, key: str) -> Any:
    """The value at `key`, or None."""
    steps, rest = walk(data, key)
    return None if rest or not steps else steps[-1][0][steps[-1][1]]


def assign(data: dict[str, Any], key: str, value: Any) -> None:
    """Set `key` in place. The schema judges a last name that is new."""
    steps, rest = walk(data, key)
    top: Step = {"": data}, ""
    container, step = steps[-1] if steps else top
    inner = container[step]
    if not rest:
        container[step] = value
    elif isinstance(inner, dict) and ("." not in rest or step in ("set", "scale", "nodes")):
        inner[rest] = value
    elif (
        isinstance(inner, float)
        and len(steps) == 2 + (steps[0][1] in ORDERED)
        and rest.startswith("nodes.")
    ):
        container[step] = {"default": inner, "nodes": {rest.removeprefix("nodes."): value}}
    else:
        name = rest.partition(".")[0]
        mend = suggest(name, list(inner)) if isinstance(inner, dict) else "Add it there first."
        raise ScenarioError(f"{key}: the scenario has no {name!r} at that place. {mend}")


def change(data: dict[str, Any], key: str, value: Any) -> None:
    """As `assign`, with what a change implies. None removes the key, so that its default holds."""
    outer, _, name = key.rpartition(".")
    if outer == "contact" and name in RIVALS and value is not None:
        data[outer] = {k: v for k, v in data[outer].items() if k not in RIVALS}
    if name == "file" and isinstance(table := lookup(data, outer), dict) and "file" in table:
        key, value = outer, {k: v for k, v in table.items() if k not in PINS} | {"file": value}
    steps, rest = walk(data, key)
    if value is None and steps and not rest and isinstance(steps[-1][0], dict):
        del steps[-1][0][steps[-1][1]]
    else:
        assign(data, key, plain(value, key))
