"""Progress of a long run: a bar in a terminal, and plain lines in a log."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta

QUIET_SECONDS = 2.0  # shorter runs say nothing
LINE_SECONDS = 10.0

Report = Callable[[float], None]


@contextmanager
def progress(name: str, end: float, unit: str = "t =") -> Iterator[Report]:
    """Gives a function to call with the model time reached, or with a count of another unit."""
    if sys.stderr is not None and sys.stderr.isatty():
        from tqdm import tqdm

        shape = (
            "{desc} {percentage:3.0f}% |{bar}| " + unit + " {n:.4g} of {total:g}, {remaining} left"
        )
        with tqdm(desc=name, total=end, bar_format=shape, delay=QUIET_SECONDS, leave=False) as bar:
            yield lambda now: bar.update(max(min(now, end) - bar.n, 0))
        return
    start = last = time.monotonic()

    def write_line(now: float) -> None:
        nonlocal last
        if now > 0 and time.monotonic() - last >= LINE_SECONDS:
            last = time.monotonic()
            left = timedelta(seconds=round((last - start) * (end - now) / now))
            print(f"{name}: {unit} {now:.4g} of {end:g}, {left} left", file=sys.stderr, flush=True)

    yield write_line
