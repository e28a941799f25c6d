"""Small projects, run by real Snakemake processes."""

import os
import re
import shutil
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

from examples import ROOT
from forked import run_snakemake

from vlpipe.pipeline.template import create

# Snakemake's jobs must find the interpreter that runs the tests.
PATH = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"


def project_in(folder, scenarios, experiments=None, **options):
    """A new project that lists these scenarios, given as YAML by name."""
    create(folder, **options)
    for kind, files in ("scenarios", scenarios), ("experiments", experiments or {}):
        for name, text in files.items():
            (folder / "config" / kind / f"{name}.yaml").write_text(text, "utf-8")
    (folder / "config" / "config.yaml").write_text(f"scenarios: {list(scenarios)}")
    return folder


def _variables(env):
    return {**os.environ, "PATH": PATH, **(env or {})}


def start(project, *arguments, env=None, **options):
    return subprocess.Popen(
        [sys.executable, "-m", "snakemake", *map(str, arguments)],
        cwd=project,
        env=_variables(env),
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        **options,
    )


def snakemake(project, *arguments, status=0, env=None, **options):
    # A cluster's executor starts Snakemake again by its command line, so that is the real one.
    if options or "--profile" in arguments or sys.platform != "linux":
        process = start(project, *arguments, env=env, **options)
        output, ended = process.communicate()[0], process.returncode
    else:
        ended, output = run_snakemake(project, list(map(str, arguments)), _variables(env))
    assert ended == status, output
    return output


def edit(path, old, new):
    text = path.read_text()
    assert old in text
    path.write_text(text.replace(old, new, 1))


@contextmanager
def edited(path, old, new):
    original = path.read_bytes()
    edit(path, old, new)
    try:
        yield
    finally:
        path.write_bytes(original)


def planned(project, *arguments, **options):
    """The netCDF files that a run would make."""
    plan = snakemake(project, "--dry-run", *arguments, **options)
    return set(re.findall(r"output: results/(\S+)\.nc", plan))


def planned_after(project, path, old, new, *targets, **options):
    with edited(project / path, old, new):
        return planned(project, *targets, **options)


def own_package(folder):
    """A copy of the package that a test may edit, and the options that make Snakemake use it."""
    shutil.copytree(ROOT / "src", folder / "src")
    shutil.copytree(ROOT / "workflow", folder / "src/vlpipe/project/workflow")
    return folder / "src" / "vlpipe", {"env": {"PYTHONPATH": str(folder / "src")}}


def wait_for(condition, process):
    deadline = time.monotonic() + 300
    while not condition():
        assert process.poll() is None
        assert time.monotonic() < deadline
        time.sleep(0.05)
