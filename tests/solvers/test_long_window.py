"""A window that is too long for the rates is warned of, with the bias that it brings."""

import json
import math
import re
import warnings

import pytest
from courses import network, sir_data

import vlpipe
from vlpipe.cli import main
from vlpipe.errors import ScenarioWarning
from vlpipe.experiments.plan import load_plan
from vlpipe.scenario import parse
from vlpipe.solvers.core.registry import forewarn

# People are isolated at the rate 4 and released at the rate 8, so a third are in quarantine.
TESTING = {
    "network": network([1000]),
    "initial": [{"nodes": ["A"], "fraction": 0.1, "law": "exponential", "mean": 1}],
    "contact": {"rate": 1, "decay": 0.1, "transmission": 0.2, "scaling": "frequency"},
    "quarantine": {"test_rate": 20, "isolate": 0.2, "release": 0.4, "decay": 0.3},
    "time": {"end": 2, "every": 1},
}


def said(data: dict, window: float | None) -> str:
    with warnings.catch_warnings(record=True, action="always") as caught:
        forewarn(parse(data | {"particles": {"window": window, "count": 10**6}}), "particles")
    return " ".join(str(warning.message) for warning in caught)


def bias(window: float) -> float:
    result = vlpipe.solve(
        parse(TESTING | {"particles": {"window": window, "count": 10**6}}), "particles"
    )
    return 3 * result.density.sel(label="quarantined")[-1].item() - 1


def test_the_stated_bias_is_the_one_found_and_the_advice_mends_it():
    with pytest.warns(ScenarioWarning, match=r"particles\.window: 0\.1 .*retest_rate") as caught:
        found = bias(0.1)
    stated, advised = re.search(r"about (\d+)%.* to ([\d.]+) ", str(caught[0].message)).groups()
    assert found == pytest.approx(int(stated) / 100, rel=0.25)
    with warnings.catch_warnings(action="error"):
        noise = math.sqrt(2 / 1e6)
        assert abs(bias(float(advised))) < 0.012 + 5 * noise


def test_silence_where_the_window_does_no_harm():
    assert not said(TESTING, None)
    assert not said(TESTING | {"time": {"end": 2, "every": 0.04}}, 10)  # outputs cut it short
    assert not said({key: x for key, x in TESTING.items() if key != "quarantine"}, 10)
    assert not said(sir_data(), 10)  # with stages, only travel is approximate


def test_rates_count_in_any_node_and_under_any_intervention():
    towns = network([1e6, 1e6], [("A", "B", 0.1)])
    assert not said(sir_data(network=towns), 0.3)
    assert "contact.rate" in said(sir_data(network=towns), 1)
    rush = {"trigger": {"above": 0.1, "below": 0.01, "measures": "prevalence", "every": 1}}
    rush |= {"scale": {"mobility.rate": 50}}
    assert re.search(
        "mobility.rate.*'A' up to 5 ", said(sir_data(network=towns, interventions=[rush]), 0.3)
    )


def test_check_and_any_point_of_an_experiment_say_so(tmp_path, capsys):
    (tmp_path / "long.yaml").write_text(json.dumps(TESTING | {"particles": {"window": 0.1}}))
    main(["check", str(tmp_path / "long.yaml")])
    assert "warning: particles.window: 0.1 is too long" in capsys.readouterr().err
    sweep = {"base": "long.yaml", "solver": "particles"}
    sweep["vary"] = {"quarantine.test_rate": [1, 20, 30]}
    (tmp_path / "sweep.yaml").write_text(json.dumps(sweep))
    with pytest.warns(ScenarioWarning, match="too long") as caught:
        load_plan(tmp_path / "sweep.yaml")
    assert len(caught) == 1
