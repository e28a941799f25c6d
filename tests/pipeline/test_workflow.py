"""Miniature projects, end to end."""

import json
import re
import shutil
import subprocess
import sys

import xarray as xr
from examples import ROOT
from pages import Parsed
from projects import planned, planned_after, project_in, snakemake

from vlpipe.pipeline.tasks.compile import warm_up
from vlpipe.pipeline.template import create
from vlpipe.summaries.page import headline_of

SMALL = "time: {end: 2}\nparticles: {count: 2000, replicates: 2}\n"
HOSTILE = '{id: 3, name: "</script><b id=x>$a_$", population: 1}'
CURVED = f"extends: test3_by_load\nnetwork: {{moves: [], nodes: [{HOSTILE}]}}\n"
TINY = "extends: test1\nsolvers: [ode]\ntime: {end: 1}\n"


def test_miniature_project(tmp_path):
    for kernels in "split", "kinetic", "ode":
        warm_up(kernels)
    test2 = (ROOT / "config/scenarios/test2.yaml").read_text().replace("time: {end: 40}\n", SMALL)
    project_in(tmp_path, {"test2": test2, "curved": CURVED + SMALL + "kinetic: {step: 0.1}"})
    results = tmp_path / "results"

    closing = snakemake(tmp_path, "--cores", "2").rpartition("steps (100%) done")[2]
    assert re.findall(r"See results/(\w+)/summary.html", closing) == ["curved", "test2"]
    for figure in "paper/test2", "paper/commuter_network", "curved/figures/distribution":
        assert (results / f"{figure}.pdf").read_bytes().startswith(b"%PDF")
        assert (results / f"{figure}.png").read_bytes().startswith(b"\x89PNG")
    assert {path.stem for path in (results / "curved").glob("*.nc")} == {"kinetic", "ensemble"}
    assert {path.stem for path in (results / "paper").iterdir()} == {"test2", "commuter_network"}
    idle = snakemake(tmp_path, "--cores", "2")
    assert "Nothing to be done" in idle
    assert idle.endswith(closing[closing.index("\ncurved: ") :])

    snakemake(tmp_path, "--report", "report.html")
    report = (tmp_path / "report.html").read_text()
    assert "<b id=x>" not in report + (results / "curved" / "summary.html").read_text()
    opening = Parsed(json.loads(re.search(r"var workflow_desc = (.*);", report)[1])).text
    assert headline_of(results / "test2" / "summary.html").verdict in opening
    assert "The distribution of loads, in the scenario" in report
    assert ("Scenarios has" in opening, "Experiments" in opening) == (True, False)
    assert "&lt;b id=x&gt;" in (results / "curved" / "parameters.html").read_text()

    curved = "config/scenarios/curved.yaml"
    rerun = planned_after(tmp_path, curved, "replicates: 2", "replicates: 3")
    assert rerun == {"curved/particles/2", "curved/ensemble"}

    on_two_cores = xr.load_dataset(results / "test2" / "ensemble.nc")
    drawn = {path: path.read_bytes() for path in (results / "paper").glob("test2.*")}
    for folder in "test2", "paper":
        shutil.rmtree(results / folder)
    snakemake(tmp_path, "--cores", "1", "results/paper/test2.png")
    xr.testing.assert_identical(xr.load_dataset(results / "test2" / "ensemble.nc"), on_two_cores)
    assert [path.read_bytes() == content for path, content in drawn.items()] == [True, True]

    (tmp_path / curved).write_text(CURVED + "tiem: {end: 1}")
    said = snakemake(tmp_path, "--cores", "1", status=2)
    assert "Did you mean 'time'?" in said
    assert "Traceback" not in said


def test_large_replicates_declare_threads_and_memory(tmp_path):
    project_in(tmp_path, {"large": "extends: country\nparticles: {count: 1e8}"})
    target, roomy = "results/large/particles/0.nc", {"VLPIPE_MEMORY_GB": "10"}
    plan = snakemake(tmp_path, "--dry-run", "--cores", "4", target, env=roomy)
    assert "threads: 4" in plan
    assert 1400 < max(map(int, re.findall(r"mem_mb=(\d+)", plan))) < 2400


def test_another_directory_and_a_module(tmp_path):
    source = project_in(tmp_path / "source", {"tiny": TINY}, copy_workflow=True)
    assert 'include: "workflow/vlpipe.smk"' in (source / "Snakefile").read_text()
    elsewhere, parent = tmp_path / "else where", tmp_path / "parent"
    snakemake(source, "--cores", "1", "--directory", elsewhere, "results/tiny/ode.nc")
    parent.mkdir()
    (parent / "Snakefile").write_text(
        f"module vlpipe:\n    snakefile: {str(source / 'Snakefile')!r}\n"
        "    config: {'scenarios': ['tiny']}\n    prefix: 'epidemic'\n\n"
        "use rule * from vlpipe as vl_*\n"
    )
    snakemake(parent, "--cores", "1", "epidemic/results/tiny/figures/arrival.png")
    first, second = (
        xr.load_dataset(f / "results/tiny/ode.nc") for f in (elsewhere, parent / "epidemic")
    )
    xr.testing.assert_identical(first, second)
    assert not (source / "results").exists()


def test_the_wheel_carries_a_working_project(tmp_path):
    def run(*arguments, **options):
        return subprocess.run(
            [sys.executable, *map(str, arguments)],
            check=True,
            text=True,
            capture_output=True,
            **options,
        )

    run("-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path, cwd=ROOT)
    site, study = tmp_path / "site", tmp_path / "mon étude"
    run(
        "-m", "pip", "install", "--no-deps", "--no-index", "--target", site, *tmp_path.glob("*.whl")
    )
    env = {"PYTHONPATH": str(site)}
    assert str(site) in run("-c", "import vlpipe; print(vlpipe.__file__)", env=env).stdout
    (study / "config").mkdir(parents=True)
    (study / "config" / "config.yaml").write_text("scenarios: [test1]")
    assert "Kept 1 files" in run(site / "bin" / "vlpipe", "init", study, env=env).stdout
    assert (study / "config" / "config.yaml").read_text() == "scenarios: [test1]"
    written, kept = create(study)
    assert (written, len(kept) > 30) == ([], True)
    assert not (study / "workflow").exists()
    snakemake(study, "--cores", "2", "results/limit_sink/figures/arrival.png", env=env)
    assert (study / "results/limit_sink/figures/arrival.pdf").exists()


def test_either_ending_names_a_yaml_file(tmp_path):
    project_in(tmp_path, {"tiny": TINY}, {"sweep": "base: tiny\nvary: {contact.rate: [1, 2]}"})
    for path in list((tmp_path / "config").rglob("*.yaml")):
        path.rename(path.with_suffix(".yml"))
    made = planned(tmp_path, "all", "experiment_sweep")
    assert {"tiny/ode", "experiments/sweep/outcomes"} <= made
