"""Where the workflow's messages go."""

import sys
import traceback
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stderr, suppress
from pathlib import Path
from typing import Any, TextIO, TypeVar

from vlpipe.errors import OUT_OF_MEMORY, ScenarioWarning, VlpipeError

T = TypeVar("T")


@contextmanager
def logged(path: str, name: str = "") -> Iterator[list[str]]:
    """Send messages to the job's log. Warnings and a failure's cause go to the terminal too."""
    terminal, about = sys.stderr, f"{name}: " * bool(name)
    try:
        with (
            open(path, "w", buffering=1, encoding="utf-8") as log,
            redirect_stderr(log),
            warnings_to(log, terminal, about=about),
            noted() as said,
        ):
            warnings.simplefilter("ignore", ScenarioWarning)  # planning has shown these
            yield said
    except KeyboardInterrupt:
        sys.exit(130)
    except Exception as error:
        known = isinstance(error, VlpipeError | OSError | MemoryError)
        cause = OUT_OF_MEMORY if isinstance(error, MemoryError) else error
        message = f"vlpipe: {about}{cause}\n" if known else traceback.format_exc()
        terminal.write(message)
        # The log may be on the disk that has just filled up.
        with suppress(OSError), Path(path).open("a", encoding="utf-8") as log:
            log.write(message)
        sys.exit(1)


@contextmanager
def warnings_to(*streams: TextIO, about: str = "", said: set[str] | None = None) -> Iterator[None]:
    """Write warnings as plain lines. Those on scenarios come once, unless `said` has them."""
    seen = set() if said is None else said

    def show(message: Warning | str, *_: object, **__: object) -> None:
        if isinstance(message, ScenarioWarning) and str(message) in seen:
            return
        seen.add(str(message))
        for stream in streams:
            print(f"vlpipe: warning: {about}{message}", file=stream)

    with warnings.catch_warnings():
        warnings.showwarning = show
        yield


@contextmanager
def noted(shown: bool = True) -> Iterator[list[str]]:
    """Gives a list that fills with the warnings meant for users, which a summary repeats."""
    said, show = list[str](), warnings.showwarning

    def note(message: Warning | str, *rest: Any, **more: Any) -> None:
        if isinstance(message, UserWarning):
            said.append(str(message))
        if shown:
            show(message, *rest, **more)

    with warnings.catch_warnings():
        warnings.showwarning = note
        yield said


def or_exit(action: Callable[[], T]) -> T:
    """Snakemake would bury the message in a traceback."""
    try:
        return action()
    except VlpipeError as error:
        print(f"vlpipe: {error}", file=sys.stderr)
    except MemoryError:
        print(f"vlpipe: {OUT_OF_MEMORY}", file=sys.stderr)
    sys.exit(2)
