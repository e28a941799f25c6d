"""What jobs do. Each module's `run` takes its Work, then its recipe's settings by name."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple


class Work(NamedTuple):
    inputs: list[Path]
    outputs: list[Path]
    threads: int
    warnings: Sequence[str] = ()  # those of the jobs before it
