"""The tutorial on fitting, with its own files and commands, and the workflow's jobs."""

import re
import shlex

import pandas as pd
import pytest
import xarray as xr
from examples import ROOT
from projects import edit, planned, planned_after, project_in, snakemake
from replicates import SEED

import vlpipe
from vlpipe.cli import main
from vlpipe.results.files import read_fit

PAGE = (ROOT / "docs/tutorials/5-fitting.md").read_text()
CASES, OVERLAY, EXPERIMENT, SEWAGE = re.findall(r"```yaml\n(.*?)```", PAGE, re.S)
CHECK, FIT, COMPARE, DRIFT = (shlex.split(x)[1:] for x in re.findall(r"(?m)^    (\w.*)$", PAGE))
TRUTH = {
    "contact.reproduction_number": 2.8,
    "interventions[0].scale.contact.rate": 0.3,
    "data.reporting": 0.4,
}


@pytest.fixture
def project(tmp_path, monkeypatch):
    monkeypatch.chdir(project_in(tmp_path, {}))
    for name, text in ("cases", CASES), ("sewage", SEWAGE):
        assert (tmp_path / f"config/fits/country_{name}.yaml").read_text().endswith(text)
    return tmp_path


@pytest.mark.filterwarnings("ignore::vlpipe.FitWarning")
def test_constants_and_a_question(project):
    fit = project / "config/fits/country_cases.yaml"
    fit.write_text(f"{CASES}chains: 2\ndraws: 20\nseed: {SEED}\n")
    # Each week of this schedule is a phase in each of hundreds of solves, and hardly moves a count.
    travel = pd.read_csv(schedule := project / "config/data/synthetic_travel.csv", dtype=str)
    travel.groupby("region").head(1).to_csv(schedule, index=False)
    assert main(CHECK) == 0
    assert "fits/country_cases: With 90% intervals: contact.repro" in snakemake(project, *FIT)
    folder = project / "results/fits/country_cases"
    found = pd.read_csv(folder / "summary.csv", index_col="parameter").loc[list(TRUTH), "median"]
    assert found.to_dict() == pytest.approx(TRUTH, rel=0.25)
    xr.testing.assert_identical(tree := read_fit(folder / "fit.nc"), vlpipe.fit(fit))
    # The wave has passed, so that on a linear axis the forecast would be a sliver.
    west = vlpipe.plot(tree, "forecasts").axes[-1]
    assert (west.get_title("left"), west.get_yscale()) == ("West, log scale", "symlog")

    parts = {
        f"fits/country_cases/{x}" for x in ("parts/start", "parts/chain_0", "parts/chain_1", "fit")
    }
    assert not planned(project, FIT[-1])
    assert (
        planned_after(project, "config/data/synthetic_cases.csv", "West,", "West,1", FIT[-1])
        == parts
    )

    (project / "config/scenarios/stayed_open.yaml").write_text(OVERLAY)
    (project / "config/experiments/worth.yaml").write_text(EXPERIMENT.replace("40", "4"))
    assert "stayed_open does not have the fitted interventions[0]" in snakemake(project, *COMPARE)
    gap = xr.load_dataset(project / "results/experiments/worth/outcomes.nc").sel(
        scenario="stayed_open"
    )
    assert (
        0
        < gap.attack_rate_difference_lower
        < gap.attack_rate_difference
        < gap.attack_rate_difference_upper
        < 1
    )


def test_drift(project, capsys):
    """In four regions and over four months, for speed."""
    fit = project / "config/fits/country_sewage.yaml"
    edit(fit, "every: 7}", "every: 7, draws: 0}\nsince: 2024-04-01\nuntil: 2024-06-16")
    plants, towns = (
        project / "config/data/synthetic_plants.csv",
        vlpipe.load({"extends": "country"}).graph.nodes,
    )
    regions = dict(zip(towns.ids, towns.regions, strict=True))
    pd.read_csv(plants, dtype=str).replace({"town": regions}).to_csv(plants, index=False)
    assert main([*DRIFT, "--set", "network.merge=region"]) == 0
    # What made the samples grows by about a quarter in that week.
    assert "At 2024-06-16 the load was probably rising" in capsys.readouterr().out
    assert pd.read_csv(project / "sewage/scores.csv").forecasts[0] > 20
    assert planned(project, "fit_country_sewage") == {
        "fits/country_sewage/parts/backtest_0",
        "fits/country_sewage/fit",
    }
