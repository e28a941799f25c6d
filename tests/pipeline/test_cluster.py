"""A scheduler that runs each submission at once, here. `make test-cluster` uses a real one."""

import json
import re
import sys

import pytest
import xarray as xr
from projects import planned, project_in, snakemake
from sabotage import attempts, sabotaged

import vlpipe
from vlpipe.results.files import read

TINY = "extends: test1\nsolvers: [ode]\ntime: {end: 1}\n"
BREAK = "cp -r config saved; for f in config/*.yaml config/*/*.yaml; do echo [ >$f; done"
pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="uses the shell")


def on_cluster(project, *arguments, meanwhile=":", **options):
    """Returns the megabytes that each submission asked for. `meanwhile` runs while it is queued."""
    (project / "submit").write_text(f'echo $1 >>asked; {meanwhile}; sh "$2" >&2; echo $$')
    profile = (project / "profiles/slurm/config.yaml").read_text()
    (project / "profiles/slurm/config.yaml").write_text(
        profile.replace("r: slurm", "r: cluster-generic")
    )
    said = snakemake(
        project,
        *arguments,
        *("--profile", "profiles/slurm", "--seconds-between-status-checks", "1", "--cores", "1"),
        *("--cluster-generic-submit-cmd", "sh submit {resources.mem_mb}"),
        **options,
    )
    return list(map(int, (project / "asked").read_text().split())), said


def test_a_failing_job_costs_its_group_nothing_and_gets_more_memory(tmp_path):
    project = project_in(tmp_path, {"good": TINY, "bad": TINY + "mobility: {rate: 2}"})
    targets = "results/good/ode.nc", "results/bad/ode.nc"
    env = sabotaged(project, failing="bad/ode.nc") | {"VLPIPE_MEMORY_GB": "0.5"}
    asked, said = on_cluster(project, *targets, "--retries", "1", status=1, env=env)
    assert asked == [asked[0], 2 * asked[0]]
    assert asked[0] > 800  # Python's 400, two Snakemakes' 300, and 150 for the ODE's kernel
    assert "vlpipe: bad/ode.nc: this ran out of memory" in said
    assert attempts(project) == {"good/ode.nc": 1, "bad/ode.nc": 2}
    expected = vlpipe.solve(vlpipe.load(project / "config/scenarios/good.yaml"), "ode")
    xr.testing.assert_equal(read(project / targets[0]), expected)
    assert planned(project, *targets) == {"bad/ode"}
    assert not list(project.glob("results/.receipts/.kept/*")) + list(
        project.glob(".snakemake/vlpipe/*")
    )

    # What failed, and what waits for it, no longer goes with the others.
    figures = [f"results/{name}/figures/arrival.png" for name in ("good", "bad")]
    plan = snakemake(
        project, *figures, "-n", "--profile", "profiles/slurm", "--cluster-generic-submit-cmd", "sh"
    )
    assert re.findall(r"Group job (\w+)", plan) == ["figures"]
    assert re.findall(r"^rule (\w+):", plan, re.MULTILINE) == ["solve_ode", "draw_figure"]


def test_a_queued_job_solves_what_was_submitted_and_reads_no_config(tmp_path):
    project = project_in(tmp_path, {"tiny": TINY})
    on_cluster(
        project,
        "results/tiny/ode.nc",
        meanwhile=BREAK,
    )
    assert json.loads(read(project / "results/tiny/ode.nc").scenario)["time"]["end"] == 1
    (project / "config").rename(project / "broken")
    (project / "saved").rename(project / "config")
    assert planned(project, "results/tiny/ode.nc") == set()


def test_an_experiment_tries_again_after_running_out_of_memory(tmp_path):
    project = project_in(
        tmp_path, {"tiny": TINY}, {"sweep": "base: tiny\nvary: {contact.rate: [1, 2]}"}
    )
    target = "results/experiments/sweep/outcomes.nc"
    said = snakemake(
        project, target, "--cores", "1", status=1, env=sabotaged(project, failing="runs")
    )
    assert "ran out of memory" in said
    assert "Traceback" not in said
    assert not list(project.glob("results/experiments/**/*.nc"))
    snakemake(project, target, "--cores", "1")
    assert read(project / target).final_load.notnull().all()


def test_a_job_that_only_reads_results_is_not_held_to_the_solvers_memory(tmp_path):
    large = "extends: test1\ninitial: []\nparticles: {count: 5e7, replicates: 1}\ntime: {end: 1e-4}"
    project, target = project_in(tmp_path, {"large": large}), "results/large/ensemble.nc"
    snakemake(project, "results/large/particles/0.nc", "--cores", "1")
    asked, _ = on_cluster(project, target, meanwhile="export SLURM_MEM_PER_NODE=$1")
    assert len(asked) == 1  # a retry would get more memory, and hide a refusal
    assert asked[0] < 750  # which the particles, or the ODE's kernel, would pass
    assert (project / target).exists()
