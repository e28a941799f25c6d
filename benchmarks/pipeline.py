"""The workflow: its default run, the paper's figures, a sweep, and many replicates."""

import json
import os
import re
import shutil
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path

import cases
import numpy as np
from environments import RELEASE, RELEASED_SOURCE, python_of
from measure import apart, peak_memory
from speed import Row, costs

import vlpipe
from vlpipe.paper.catalogue import DRAWINGS, SERIES
from vlpipe.pipeline.tasks.compile import warm_up
from vlpipe.pipeline.template import create
from vlpipe.results.ensemble import combine
from vlpipe.scenario import varied


def snakemake(project: Path, *arguments: str) -> float:
    create(project)
    return _timed(Path(sys.executable), project, *arguments)[0]


def _timed(python: Path, project: Path, *arguments: str) -> tuple[float, str]:
    """The seconds on the clock, and the number of jobs."""
    variables = os.environ | {"PATH": f"{python.parent}{os.pathsep}{os.environ['PATH']}"}
    variables.pop("PYTHONDONTWRITEBYTECODE", None)
    command, start = [python, "-m", "snakemake", "--cores", "2", *arguments], time.perf_counter()
    run = subprocess.run(command, cwd=project, env=variables, capture_output=True, text=True)
    seconds = time.perf_counter() - start
    if run.returncode:
        sys.exit(run.stdout + run.stderr)
    return seconds, "".join(re.findall(r"^total +(\d+)", run.stdout + run.stderr, re.M)[:1])


def default_run(folder: Path) -> Iterator[Row]:
    """Each version's own default targets, after a small run that fills its caches."""
    pythons, timings = (python_of("released"), Path(sys.executable)), []
    shutil.copytree(RELEASED_SOURCE, then := folder / "then")
    create(now := folder / "now")
    for kernels in "split", "kinetic", "ode":
        warm_up(kernels)
    small = [["results/.kernels-split", "results/.kernels-kinetic"], []]
    for python, project, first in zip(pythons, (then, now), small, strict=True):
        _timed(python, project, *first, "results/test1/figures/network.png")
        for made in "results", "logs", ".snakemake":
            shutil.rmtree(project / made)
        timings.append(_timed(python, project))
    (released, jobs_then), (own, jobs) = timings
    yield (
        "the default `snakemake --cores 2` from scratch, kernels compiled",
        f"{own / released:.2f}x the time of commit {RELEASE} "
        f"({jobs} jobs in {own:.0f} s, against {jobs_then} in {released:.0f} s)",
    )


def figures(folder: Path) -> Iterator[Row]:
    scenarios = [cases.shipped(name) for names in SERIES.values() for name in names]
    span = sum(scenario.time.end * scenario.particles.replicates for scenario in scenarios)
    baseline = span * costs("test3_constant")["textbook"]
    own = snakemake(
        folder / "paper", *(f"results/paper/{name}.png" for name in (*DRAWINGS, *SERIES))
    )
    yield (
        "the paper's seven figures from scratch, two cores",
        f"{baseline / own:.0f}x the textbook's simulations alone ({own:.0f} s)",
    )


def sweep(folder: Path) -> Iterator[Row]:
    project, values = folder / "sweep", np.linspace(0.1, 0.4, 1000).tolist()
    start_up = snakemake(project, "--dry-run", "results/test1/ode.nc")
    experiment = {"base": "test3_constant", "vary": {"quarantine.isolate": values}}
    (project / "config/experiments/long.yaml").write_text(json.dumps(experiment))
    own = snakemake(project, "results/experiments/long/outcomes.nc")
    base, start = cases.shipped("test3_constant"), time.perf_counter()
    for value in values:
        vlpipe.solve(varied(base, {"quarantine.isolate": value}), "ode")
    loop = time.perf_counter() - start
    yield (
        "1,000 ODE points, two cores",
        f"{(own - start_up) / loop:.2f}x a plain loop ({loop:.0f} s), beyond Snakemake's start",
    )


def _aggregation_memory(count: int) -> float:
    one = vlpipe.solve(cases.shipped("test3_constant", {"particles.count": 2000}), "particles")
    combine(one.copy(deep=True).assign_attrs(replicate=k) for k in range(count))
    return peak_memory()


def replicates(folder: Path) -> Iterator[Row]:
    create(project := folder / "many")
    (project / "config/scenarios/many.yaml").write_text(
        "extends: test1\nparticles: {replicates: 1e4}"
    )
    yield (
        "a dry run of 10,000 replicates",
        f"{snakemake(project, '--dry-run', 'results/many/ensemble.nc'):.0f} s",
    )
    few, many = (apart(_aggregation_memory, count) for count in (100, 10_000))
    yield "aggregating 10,000 replicates", f"{many / few:.2f}x the memory of 100"
