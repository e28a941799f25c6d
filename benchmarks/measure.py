"""Time and memory."""

import hashlib
import json
import multiprocessing
import resource
import sys
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import vlpipe
from vlpipe.pipeline.tasks.compile import warm_up
from vlpipe.scenario import Scenario, parse
from vlpipe.solvers.core.registry import registry


def best_of(rounds: int, *runs: Callable[[], object]) -> list[float]:
    """Each one's least CPU time. They take turns, so that a busy spell hits them all."""
    seconds = [[] for _ in runs]
    for _ in range(rounds):
        for run, times in zip(runs, seconds, strict=True):
            start = time.process_time()
            run()
            times.append(time.process_time() - start)
    return [min(times) for times in seconds]


def peak_memory() -> float:
    """Of this process, in bytes. Linux's getrusage would count the parent's too."""
    if sys.platform != "linux":
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    status = Path("/proc/self/status").read_text()
    return 1024 * int(status.partition("VmHWM:")[2].split()[0])


def apart(function: Callable, *arguments: object):
    """Call it in a new process."""
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        return pool.apply(function, arguments)


class Solve(NamedTuple):
    seconds: float  # on the clock
    cpu_seconds: float
    memory: float
    digest: str


def solve_apart(scenario: Scenario, solver: str = "particles", threads: int = 1) -> Solve:
    _warm_up(scenario, solver)  # so that no compiler counts in its memory
    return apart(_solve, scenario.to_json(), solver, threads)


def _warm_up(scenario: Scenario, solver: str) -> None:
    with warnings.catch_warnings(action="ignore"):
        warm_up(registry()[solver].kernels(scenario) or solver)


def _solve(recipe: str, solver: str, threads: int) -> Solve:
    scenario = parse(json.loads(recipe))
    _warm_up(scenario, solver)
    start, cpu_start = time.perf_counter(), time.process_time()
    result = vlpipe.solve(scenario, solver, threads=threads)
    seconds = time.perf_counter() - start, time.process_time() - cpu_start
    digest = hashlib.sha256(b"".join(values.values.tobytes() for values in result.values()))
    return Solve(*seconds, peak_memory(), digest.hexdigest())
