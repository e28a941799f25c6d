"""Warnings, and notes on files, as a page repeats them."""

import os
import re
from collections.abc import Iterable
from pathlib import Path

_MOST = 20


def distinct(warnings: Iterable[str]) -> list[str]:
    """The first of those that differ only in their amounts, as replicates' and points' do."""
    first: dict[str, str] = {}
    for warning in warnings:
        # Digits within quotes, brackets or a name say which node, row or file is meant.
        shape = re.sub(r"('[^']*')|(?<=[ (])\d[\d.,e+-]*", lambda found: found[1] or "", warning)
        first.setdefault(shape, warning)
    return list(first.values())


def shown(warnings: Iterable[str]) -> list[str]:
    found = distinct(map(from_here, warnings))
    more = f"there are {len(found) - _MOST:,} more warnings. `vlpipe check` and the logs have them."
    return found if len(found) <= _MOST + 1 else [*found[:_MOST], more]


def from_here(text: str) -> str:
    """Without the working folder in its paths, so that a page does not say where a project lies."""
    return re.sub(rf"(?<![^\s(]){re.escape(f'{Path.cwd()}{os.sep}')}", "", text)
