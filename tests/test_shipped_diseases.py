"""The shipped diseases, and the studies on them, give the figures that the manual states."""

import json
import re
import shutil
import warnings

import jsonschema
import numpy as np
import pytest
import yaml
from examples import ROOT

import vlpipe
from vlpipe.experiments.collecting import collect
from vlpipe.experiments.plan import load_plan
from vlpipe.experiments.running import run_batch
from vlpipe.model.build import build_model
from vlpipe.solvers.particles.few import warn_of_few_particles

CONFIG = ROOT / "config"
EDITOR = jsonschema.Draft202012Validator(json.loads((CONFIG / "scenario.schema.json").read_text()))
# The verdict and the reproduction number. In paper_immunity that is transmission over decay.
EXPECTED = {
    "sir": ("outbreak", 2.5),
    "seirs": ("endemic", 2.5),
    "viral_course": ("outbreak", 2.273338),
    "viral_course_screening": ("outbreak", 1.471706),
    "paper_immunity": ("outbreak", 4),
}
# By days between tests: at limit 2,048, at limit 131,072, and at 2,048 with a delay of 2.
SCREENING = {
    1: (0.146106, 0.367560, 0.695489),
    3: (0.715321, 1.005147, 1.202887),
    7: (1.321662, 1.536437, 1.644064),
    14: (1.715251, 1.851149, 1.910739),
}


@pytest.mark.parametrize("name", EXPECTED)
def test_a_shipped_outbreak_has_its_verdict_and_no_warning(name):
    with warnings.catch_warnings(action="error"):
        scenario = vlpipe.load(CONFIG / "scenarios" / f"{name}.yaml")
        warn_of_few_particles(build_model(scenario))
    analysis = vlpipe.analyse(scenario)
    assert analysis.verdict == EXPECTED[name][0]
    assert analysis.reproduction_number == pytest.approx(EXPECTED[name][1], abs=1e-6)


def test_every_disease_has_a_scenario_and_fits_an_editors_schema():
    for path in (CONFIG / "diseases").glob("*.yaml"):
        assert path.stem in EXPECTED
        assert "illustrative" in path.read_text()
        EDITOR.validate(yaml.safe_load(path.read_text()))


def test_the_manuals_scenarios_load_without_a_warning_and_fit_an_editors_schema(tmp_path):
    shutil.copytree(CONFIG, tmp_path, dirs_exist_ok=True)
    path = tmp_path / "scenarios" / "mine.yaml"
    page = (ROOT / "docs/stages.md").read_text("utf-8")
    for block in re.findall(r"```yaml\n(.*?)```", page, re.DOTALL):
        path.write_text(block)
        with warnings.catch_warnings(action="error"):
            vlpipe.load(path)
        EDITOR.validate(yaml.safe_load(block))
    assert not EDITOR.is_valid({"initial": [{"nodes": ["A"]}]})


def test_the_screening_study_gives_its_table(tmp_path):
    # The number does not depend on how long a run is.
    study = yaml.safe_load((CONFIG / "experiments" / "viral_screening.yaml").read_text())
    study |= {"base": str(CONFIG / "scenarios" / f"{study['base']}.yaml"), "set": {"time.end": 1}}
    rates = study["vary"]["quarantine.test_rate"]
    rates[:] = [rate for rate in rates if round(1 / rate) in SCREENING]
    study["vary"]["quarantine.delay"].remove(1)
    (tmp_path / "study.yaml").write_text(json.dumps(study))
    plan = load_plan(tmp_path / "study.yaml")
    batches = [run_batch(batch.runs, plan.experiment.solver) for batch in plan.batches.values()]
    numbers = collect(plan.to_json(), batches).reproduction_number
    for days, row in SCREENING.items():
        line = numbers.sel({"quarantine.test_rate": 1 / days}, method="nearest")
        found = [
            line.sel({"quarantine.isolate.limit": limit, "quarantine.delay": delay})
            for limit, delay in ((2048, 0), (131072, 0), (2048, 2))
        ]
        np.testing.assert_allclose(found, row, rtol=0, atol=1e-6)
