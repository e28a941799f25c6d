"""A miniature project, end to end."""

import os
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import xarray as xr
import yaml

from vlpipe.solvers.particles.run import warm_up

ROOT = Path(__file__).parents[1]
SMALL = "time: {end: 2}\nparticles: {count: 2000, replicates: 2}\n"
CURVED = (
    'extends: test3_by_load\nnetwork: {moves: [], nodes: [{id: 3, name: "$a_$", population: 1}]}\n'
)


def snakemake(project, *arguments, status=0):
    done = subprocess.run(
        [sys.executable, "-m", "snakemake", *arguments],
        cwd=project,
        env={**os.environ, "PYTHONPATH": str(project / "src")},
        capture_output=True,
        text=True,
    )
    assert done.returncode == status, done.stdout + done.stderr
    return done.stdout + done.stderr


def planned_after(project, path, old, new):
    """The netCDF files that an edit makes stale."""
    original = (project / path).read_text()
    (project / path).write_text(original.replace(old, new, 1))
    plan = snakemake(project, "--dry-run")
    (project / path).write_text(original)
    return set(re.findall(r"output: results/(\S+)\.nc", plan))


def test_miniature_project(tmp_path):
    warm_up()
    for folder in "src", "workflow", "config":
        shutil.copytree(ROOT / folder, tmp_path / folder)
    for file in "Snakefile", "environment.yml":
        shutil.copy(ROOT / file, tmp_path)
    scenarios, results = tmp_path / "config" / "scenarios", tmp_path / "results"
    (scenarios / "test2.yaml").write_text(
        (scenarios / "test2.yaml").read_text().replace("time: {end: 40}\n", SMALL)
    )
    (scenarios / "curved.yaml").write_text(CURVED + SMALL)
    (tmp_path / "config" / "config.yaml").write_text("scenarios: [test2, curved]")

    snakemake(tmp_path, "--cores", "2")
    for figure in "paper/test2", "paper/commuter_network", "curved/figures/timeseries":
        assert (results / f"{figure}.pdf").read_bytes().startswith(b"%PDF")
        assert (results / f"{figure}.png").read_bytes().startswith(b"\x89PNG")
    assert not (results / "curved" / "ode.nc").exists()
    assert "Nothing to be done" in snakemake(tmp_path, "--cores", "2")

    curved = "config/scenarios/curved.yaml"
    rerun = planned_after(tmp_path, curved, "end: 2", "end: 3")
    assert rerun == {"curved/particles/0", "curved/particles/1", "curved/ensemble"}
    rerun = planned_after(tmp_path, curved, "replicates: 2", "replicates: 3")
    assert rerun == {"curved/particles/2", "curved/ensemble"}
    assert planned_after(tmp_path, "src/vlpipe/solvers/ode.py", "3000", "2000") == {"test2/ode"}

    on_two_cores = xr.load_dataset(results / "test2" / "ensemble.nc")
    shutil.rmtree(results / "test2")
    snakemake(tmp_path, "--cores", "1", "results/test2/ensemble.nc")
    xr.testing.assert_identical(xr.load_dataset(results / "test2" / "ensemble.nc"), on_two_cores)

    (tmp_path / curved).write_text(CURVED + "tiem: {end: 1}")
    assert "Did you mean 'time'?" in snakemake(tmp_path, "--cores", "1", status=2)


def test_conda_gets_the_same_packages():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    conda = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"][-1]["pip"]
    assert conda == project["dependencies"] + project["optional-dependencies"]["dev"]
