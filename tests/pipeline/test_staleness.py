"""A result always belongs to its inputs, and nothing else reruns it."""

import copy
import json
import os
import re
import shutil
import sys
from importlib import import_module
from pathlib import Path

import pytest
import xarray as xr
from examples import forget_networks
from hypothesis import HealthCheck, Phase, assume, given, seed, settings
from hypothesis import strategies as st
from projects import edit, own_package, planned, planned_after, project_in, snakemake
from replicates import SEED, few_particles

import vlpipe
from vlpipe.common import code
from vlpipe.pipeline.jobs import Jobs
from vlpipe.pipeline.tasks import Work
from vlpipe.pipeline.tasks.compile import warm_up
from vlpipe.pipeline.workspace import Workspace
from vlpipe.results.files import read
from vlpipe.scenario.keys import assign, lookup

TOWNS = "id,population,lon,lat\nA,600,1,50\nB,300,2,51\nC,100,3,50\n"
STUDY = {
    "network": {
        "nodes": {"file": "../data/towns.csv"},
        "moves": {"model": "gravity", "share": 0.2, "exponent": 2.0},
        "commuters": [{"home": "A", "work": "B", "at_home": 50.0, "leave": 0.6, "return": 0.8}],
    },
    "initial": [{"nodes": ["A"], "fraction": 0.6, "law": "gamma", "shape": 2.0, "scale": 0.5}],
    "contact": {"rate": 1.0, "decay": 0.2, "transmission": 0.3, "noise": 0.2},
    "quarantine": {"test_rate": 1.0, "isolate": 0.4, "release": 0.5, "decay": 0.3, "delay": 0.5},
    "recovery": {"rate": 0.5, "decay": 0.4, "noise": 0.2},
    "interventions": [{"start": 0.6, "scale": {"contact.rate": 0.5}}],
    "time": {"end": 1.0, "every": 0.5},
    "particles": {"count": 1000, "replicates": 2, "seed": 2, "window": 0.1},
    "kinetic": {"step": 0.2},
    "outputs": {
        "prevalence_above": 0.1,
        "arrival_above": 0.01,
        "snapshots": [1.0],
        "bins": {"low": 0.01, "high": 100.0, "per_decade": 2},
    },
    "solvers": ["ode", "kinetic", "particles", "limit"],
}
SWEEP = {"base": "study", "vary": {"contact.decay": [0.1, 0.2]}}
REPLICATES = {"study/particles/0", "study/particles/1", "study/ensemble"}
OWN_RULE = """
rule own:
    input: "results/tiny/ode.nc"
    output: "results/tiny/figures/own.png"
    shadow: "minimal"
    run: Path(output[0]).write_text(str(config["scenarios"]))
"""
pytestmark = [few_particles, pytest.mark.filterwarnings("ignore::vlpipe.errors.GridWarning")]


def numbers_in(data, key=""):
    if isinstance(data, dict | list):
        for name in data if isinstance(data, dict) else range(len(data)):
            yield from numbers_in(data[name], f"{key}.{name}".lstrip("."))
    elif not isinstance(data, str):
        yield key


def lowered(key, factor):
    data = copy.deepcopy(STUDY)
    value = lookup(data, key)
    assign(data, key, type(value)(value * factor))
    return data


def write_study(folder, data=STUDY, towns=TOWNS):
    files = {
        "scenarios/study.yaml": json.dumps(data),
        "experiments/sweep.yaml": json.dumps(SWEEP),
        "data/towns.csv": towns,
    }
    for name, text in files.items():
        (folder / "config" / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / "config" / name).write_text(text)
    return Jobs(Workspace({}, folder / "config"))


def solves(jobs):
    return [*(jobs.solve("study", x) for x in ("ode", "kinetic", "limit")), jobs.aggregate("study")]


def carry_out(job, results):
    """In this process, from the recipe alone."""
    for other in job.reads:
        if not (results / other.name).exists():
            carry_out(other, results)
    outputs = [results / job.name] + [results / "outcomes.csv"] * (job.recipe.task == "collect")
    work = Work([results / other.name for other in job.reads], outputs, 1)
    given = json.loads(json.dumps(job.recipe.settings))
    import_module(job.recipe.roots[0]).run(work, **given, **job.own)


def assert_clean(project, names):
    """The results are those of the whole scenario, solved with no workflow."""
    scenario = vlpipe.load(project / "config/scenarios/study.yaml")
    for name in names:
        expected = vlpipe.ensemble(scenario) if name == "ensemble" else vlpipe.solve(scenario, name)
        xr.testing.assert_equal(read(project / f"results/study/{name}.nc"), expected)


edits = st.one_of(
    st.builds(
        lambda key, factor: (lowered(key, factor), TOWNS),
        st.sampled_from(list(numbers_in(STUDY))),
        st.floats(0.5, 0.9),
    ),
    st.integers(100, 999).map(lambda people: (STUDY, TOWNS.replace("300", str(people)))),
)


def generated(count):
    quick = settings(
        max_examples=count,
        database=None,
        deadline=None,
        phases=[Phase.generate],
        suppress_health_check=list(HealthCheck),
    )
    return lambda test: seed(SEED)(quick(test))


def valid(folder):
    try:
        return vlpipe.load(folder / "config/scenarios/study.yaml")
    except vlpipe.ScenarioError:
        return None


@generated(12)
@given(change=edits)
def test_after_any_edit_the_jobs_that_changed_are_all_that_is_needed(tmp_path_factory, change):
    folder = tmp_path_factory.mktemp("edit")
    before = solves(write_study(folder))
    for job in before:
        carry_out(job, folder / "results")
    made = {other.digest for job in before for other in (job, *job.reads)}
    jobs = write_study(folder, *change)
    assume(valid(folder))
    for job in solves(jobs):
        for other in *job.reads, job:
            if other.digest not in made:
                carry_out(other, folder / "results")
    assert_clean(folder, ["ode", "kinetic", "limit", "ensemble"])


@pytest.mark.parametrize("key", list(numbers_in(STUDY)))
def test_a_setting_reruns_just_the_solvers_that_read_it(tmp_path, key):
    def digests(data):
        jobs = write_study(tmp_path, data)
        found = [*solves(jobs), jobs.replicate("study", "0"), jobs.analyse("study")]
        return {(Path(job.name).stem, job.digest) for job in found}

    readers = {
        "outputs.arrival_above": {"ensemble"},
        "outputs": {"kinetic", "0", "ensemble"},
        "kinetic": {"kinetic"},
        "particles.replicates": {"ensemble"},
        "particles": {"0", "ensemble"},
        "": {"ode", "limit", "kinetic", "0", "ensemble", "analysis"},
    }
    after = lowered(key, 2 if key == "time.end" else 0.5)
    changed = {name for name, _ in digests(STUDY) - digests(after)}
    assert changed == next(names for start, names in readers.items() if key.startswith(start))


@pytest.mark.parametrize("plain", [False, True])
def test_a_recipe_covers_all_the_code_that_its_job_runs(tmp_path, plain):
    """The solvers' entries and `api` only accept or refuse, which changes no result."""
    nodes = [{"id": node, "population": 100} for node in "AB"]
    curve = {"isolate": {"curve": "above", "max": 0.9, "limit": 0.1}, "release": 1}
    changes = {
        "network": {"nodes": nodes},
        "quarantine": STUDY["quarantine"] | curve,
        "solvers": ["kinetic"],
    }
    jobs = write_study(tmp_path, STUDY | changes if plain else STUDY)
    tried = [jobs.solve("study", "kinetic"), jobs.analyse("study")]
    if not plain:
        tried += [*solves(jobs), jobs.replicate("study", "2"), jobs.export("study", "ode")]
        tried += [jobs.draw("study", "maps"), jobs.list_parameters("study")]
        tried += [*jobs.collect("sweep").reads, jobs.collect("sweep")]
    by_file = {str(path): name for name, path in code.modules().items()}
    for job in tried:
        for other in job.reads:
            carry_out(other, tmp_path / "results")
        run = set()

        def note(frame, event, argument, run=run):
            if frame.f_code.co_name != "<module>" and frame.f_code.co_flags & 1:
                run.add(by_file.get(frame.f_code.co_filename))

        forget_networks()
        sys.settrace(note)
        try:
            carry_out(job, tmp_path / "results")
        finally:
            sys.settrace(None)
        missed = run - {None, *code.reached(job.recipe.roots, job.recipe.without)}
        doors = code.reached(["vlpipe.solvers.core.registry"])
        doors += ["vlpipe.released", "vlpipe.pipeline.recipes", "vlpipe.solvers.particles"]
        assert f"vlpipe.pipeline.tasks.{job.recipe.task}" in run
        assert not {name for name in missed - {*doors} if not name.endswith(".needs")}, job.name


def without_metadata(project):
    shutil.rmtree(project / ".snakemake")
    return []


def from_the_future(project):
    for path in project.glob("results/study/*.nc"):
        os.utime(path, (4e9, 4e9))
    return ["--rerun-triggers", "mtime"]


def test_snakemake_after_generated_edits(tmp_path):
    warm_up("split")
    project, names = project_in(tmp_path, {}), ["ode", "ensemble"]
    targets = [f"results/study/{name}.nc" for name in names]
    write_study(project)
    snakemake(project, *targets, "--cores", "2")
    hindrances = iter([without_metadata, from_the_future])

    @generated(2)
    @given(change=edits)
    def check(change):
        write_study(project, *change)
        assume(valid(project))
        snakemake(project, *targets, "--cores", "2", *next(hindrances)(project))
        assert_clean(project, names)

    check()
    assert next(hindrances, None) is None


def test_moves_and_edits_to_the_code(tmp_path):
    warm_up("split")
    package, own = own_package(tmp_path)
    first = project_in(tmp_path / "first", {"tiny": "extends: test1\ntime: {end: 1}"})
    write_study(first)
    results = "tiny/ode", "study/ode", "study/ensemble", "experiments/sweep/outcomes"
    targets = [f"results/{name}.nc" for name in results]
    snakemake(first, *targets, "--cores", "2")

    # Another folder for the project and for the package, no metadata, and a new comment.
    project = first.rename(tmp_path / "a{b} $x")
    shutil.rmtree(project / ".snakemake")
    shutil.rmtree(project / "results/.kernels")
    edit(package / "tables/formats.py", "\n_DAMAGE =", "\n# A comment.\n\n_DAMAGE  =")
    edit(package / "solvers/ode/run.py", '"""The', '"""All the')
    assert planned(project, *targets, **own) == set()
    snakemake(project, "results/study/particles/2.nc", "results/study/figures/maps.png", "-c2")
    assert planned(project, *targets) == set()

    def after(file, old, new):
        stale = planned_after(project, package / file, old, new, *targets, **own)
        return {name.partition("/runs/")[0] for name in stale}

    sweep = {"experiments/sweep", "experiments/sweep/outcomes"}
    assert after("scenario/gravity.py", "exponent = 2", "exponent = 3") == {
        "study/ode",
        *REPLICATES,
        *sweep,
    }
    assert after("results/ensemble.py", "_BLOCK = 2**16", "_BLOCK = 2**15") == {"study/ensemble"}
    assert after("experiments/schema.py", '"final_load"', '"last_load"') == sweep
    assert after("solvers/particles/split.py", "0.02", "0.01") == REPLICATES


def test_second_outputs_own_rules_and_reports(tmp_path):
    project = project_in(tmp_path, {"tiny": "extends: test1\nsolvers: [ode]\ntime: {end: 1}"})
    with (project / "Snakefile").open("a") as file:
        file.write(OWN_RULE)
    pdf, own = "results/tiny/figures/arrival.pdf", "results/tiny/figures/own.png"
    snakemake(project, pdf, own, "--cores", "2")
    assert (project / own).read_text() == "['tiny']"
    assert "particles" not in json.loads(read(project / "results/tiny/ode.nc").scenario)

    edit(project / "config/scenarios/tiny.yaml", "end: 1", "end: 2")
    assert "arrival.png is out of date" in snakemake(project, pdf, "--report", "report.html")
    for gone in "ode.nc", "figures/arrival.png", ".receipts/tiny/figures/arrival.png.json":
        (project / "results" / ("" if "/tiny/" in gone else "tiny") / gone).unlink()
    plan = snakemake(project, pdf, own, "--dry-run", *without_metadata(project))
    assert set(re.findall(r"^ *rule (\w+):", plan, re.MULTILINE)) == {
        "solve_ode",
        "draw_figure",
        "own",
    }
