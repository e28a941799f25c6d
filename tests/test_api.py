"""What `import vlpipe` offers."""

import doctest
import json
import tomllib

import pytest
import xarray as xr
from examples import ROOT, one_town

import vlpipe

TOWN = one_town({"time.end": 2}, rate=1, decay=0.5, transmission=0.25)
FUNCTIONS = [x for x in map(vars(vlpipe).get, vlpipe.__all__) if not isinstance(x, type)]


@pytest.mark.parametrize("door", [*FUNCTIONS, vlpipe.Scenario.replace], ids=lambda x: x.__name__)
def test_each_docstring_has_an_example_that_holds(door, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    [example] = doctest.DocTestFinder().find(door, globs={})
    failed, tried = doctest.DocTestRunner().run(example)
    assert (failed, tried > 0) == (0, True)


def test_the_version():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    assert vlpipe.__version__ == project["version"]


def test_an_experiment_on_scenarios_from_python(tmp_path):
    """The load of one town grows at contact.rate times (transmission - decay)."""
    sweep = vlpipe.experiment({"base": TOWN, "vary": {"contact.rate": range(1, 3)}})
    assert sweep.growth_rate.values == pytest.approx([-0.25, -0.5])
    assert vlpipe.load(json.loads(sweep.scenarios)["base"]) == TOWN
    assert "growth rate" in vlpipe.plot(sweep, "growth_rate").axes[0].get_ylabel()
    with pytest.raises(vlpipe.ResultError, match="Did you mean 'growth_rate'"):
        vlpipe.plot(sweep[["growth_rate", "eradicated", "failure"]], "growth")

    (tmp_path / "town.yaml").write_text(TOWN.to_json())
    (tmp_path / "sweep.yaml").write_text("base: town.yaml\nvary: {contact.rate: [1, 2]}")
    xr.testing.assert_equal(vlpipe.experiment(tmp_path / "sweep.yaml"), sweep)

    worse = TOWN.replace({"contact.transmission": 1})
    compared = vlpipe.experiment({"base": TOWN, "compare": {"worse": worse}})
    assert compared.growth_rate.sel(scenario=["base", "worse"]).values == pytest.approx(
        [-0.25, 0.5]
    )
    with pytest.raises(vlpipe.ScenarioError, match="give each scenario a name"):
        vlpipe.experiment({"base": TOWN, "compare": [worse]})


def test_failed_points_are_not_silent():
    huge = {"contact.transmission": 1, "initial[0].value": 1e270}
    design = {"base": TOWN, "set": huge, "vary": {"contact.rate": [1, 100]}}
    with pytest.warns(UserWarning, match="1 of 2 points failed.*overflowed"):
        vlpipe.experiment(design)


def test_names_in_a_mapping_are_the_projects_before_the_examples(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "config/scenarios").mkdir(parents=True)
    (tmp_path / "config/scenarios/sir.yaml").write_text(TOWN.to_json())
    assert vlpipe.load({"extends": "sir"}) == TOWN
    with pytest.raises(vlpipe.ScenarioError, match="Did you mean 'seirs'"):
        vlpipe.load({"extends": "sir", "disease": "seir"})
