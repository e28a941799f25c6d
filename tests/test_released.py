"""What was written against release d30a136 keeps working."""

import inspect
import runpy
import shutil
import subprocess
import sys
from functools import reduce
from importlib import import_module

import pytest
import xarray as xr
from examples import ROOT
from projects import own_package, planned_after, snakemake

import vlpipe
from vlpipe.pipeline.tasks.compile import warm_up
from vlpipe.results.files import read

RELEASED = ROOT / "tests" / "data" / "released"
NAMES = dict(line.split(":") for line in (RELEASED / "names.txt").read_text().splitlines())


@pytest.mark.parametrize("path", NAMES)
def test_every_name_and_argument_is_still_there(path):
    module = import_module(path)
    for entry in NAMES[path].split():
        name, called, arguments = entry.removesuffix(")").partition("(")
        found = reduce(getattr, name.split("."), module)
        if called:
            then = arguments.split(",") if arguments else []
            now = [x for x in inspect.signature(found).parameters.values() if x.name != "self"]
            assert [x.name for x in now[: len(then)]] == then, name
            assert all(x.default is not x.empty or "VAR_" in x.kind.name for x in now[len(then) :])


def test_an_old_path_is_the_same_module_and_still_runs(tmp_path):
    from vlpipe import progress

    assert progress is import_module("vlpipe.common.progress")
    for folder in "config", "docs":
        (tmp_path / folder).mkdir()
    subprocess.run([sys.executable, "-m", "vlpipe.reference"], cwd=tmp_path, check=True)
    assert (tmp_path / "docs/keys.md").read_text("utf-8").startswith("# Keys")


@pytest.mark.parametrize(
    ("scheme", "counts", "loads"),
    [
        ("split", [423, 185, 395, 165, 299, 132, 284, 117], 1.608106871201),
        ("exact", [393, 161, 392, 182, 316, 139, 292, 125], 1.660423901583),
    ],
)
def test_a_seed_gives_the_replicate_that_the_release_gave(scheme, counts, loads):
    """`reproduce` rests on this. The first two rows put ties into the alias tables."""
    moves = [
        [0.55, 0.1, 0.2, 0.15],
        [0.2, 0.55, 0.1, 0.15],
        [0.3, 0.2, 0.4, 0.1],
        [0.1, 0.3, 0.2, 0.4],
    ]
    data = {
        "network": {
            "nodes": [{"id": k, "population": 1} for k in range(4)],
            "moves": {"rows": "origins", "matrix": moves},
        },
        "initial": [{"nodes": [0], "law": "point", "value": 1}],
        "contact": {"rate": 1, "decay": 0.1, "transmission": 0.2, "noise": 0.5},
        "quarantine": {"test_rate": 1, "isolate": 0.2, "release": 0.4, "decay": 0.3},
        "time": {"end": 4},
        "particles": {"count": 2000, "seed": 1, "scheme": scheme},
    }
    last = vlpipe.solve(vlpipe.load(data), "particles").isel(time=-1)
    assert (2000 * last.density).round().values.ravel().tolist() == counts
    assert last.mean_load.sum().item() == pytest.approx(loads, rel=1e-11)


def test_a_project_with_the_released_workflow(tmp_path):
    warm_up("split")
    project = tmp_path / "study"
    shutil.copytree(RELEASED, project)
    shutil.copytree(ROOT / "config", project / "config")
    small = "extends: country\ntime: {end: 1}\nsolvers: [ode, particles]\n"
    files = {
        "config.yaml": "scenarios: [small]",
        "scenarios/small.yaml": small + "particles: {count: 1e4, replicates: 1}",
        "experiments/sweep.yaml": "base: small\nvary: {contact.rate: [1, 2]}",
    }
    for name, text in files.items():
        (project / "config" / name).write_text(text)
    made = "ode.csv", "ensemble.nc", "analysis.json", "parameters.html", "figures/arrival.png"
    targets = [*(f"results/small/{x}" for x in made), "results/experiments/sweep/outcomes.nc"]
    snakemake(project, *targets, "--cores", "2")
    expected = vlpipe.solve(vlpipe.load(project / "config/scenarios/small.yaml"), "ode")
    xr.testing.assert_equal(read(project / "results/small/ode.nc"), expected)

    package, own = own_package(tmp_path)
    random = {"small/particles/0", "small/ensemble"}
    edits = {
        "solvers/particles/split.py": ("0.02", "0.01", random),
        # That workflow lists api.py for every solve, and its analysis imports the ODE.
        "solvers/ode/tolerances.py": ("1e-10", "1e-9", {"small/ode", *random}),
    }
    for file, (old, new, stale) in edits.items():
        assert planned_after(project, package / file, old, new, *targets[:2], **own) == stale


def test_the_released_workflows_scripts_find_what_they_import():
    for script in RELEASED.glob("workflow/scripts/*.py"):
        assert "logged" in runpy.run_path(str(script))
