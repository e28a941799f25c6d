"""The command line's help, its version, `--set` and `init`."""

import argparse
import json

import pytest
from examples import ROOT, paper

import vlpipe
from vlpipe.cli import main
from vlpipe.cli.commands import _parser
from vlpipe.experiments.plan import load_plan
from vlpipe.results.files import read

TEST1, SWEEP = (
    str(ROOT / "config" / x) for x in ("scenarios/test1.yaml", "experiments/travel_testing.yaml")
)
[COMMANDS] = [x.choices for x in _parser()._actions if isinstance(x, argparse._SubParsersAction)]


def sets(*changes):
    return [word for change in changes for word in ("--set", change)]


@pytest.mark.parametrize("name", ["vlpipe", *COMMANDS])
def test_every_argument_has_help(name):
    parser = COMMANDS.get(name, _parser())
    assert [x.dest for x in parser._actions if not x.help] == []
    assert parser.description in " ".join(parser.format_help().split())
    names = {x.dest for x in parser._actions}
    assert "set" in names or "scenario" not in names


def test_version(capsys):
    with pytest.raises(SystemExit, match="0"):
        main(["--version"])
    assert capsys.readouterr().out == f"vlpipe {vlpipe.__version__}\n"


def test_set_changes_what_is_solved_and_analysed(tmp_path, capsys):
    changes = sets(
        "time.end=1", "initial=[{nodes: [2], law: point, value: 3}]", "contact.noise=null"
    )
    assert main(["run", TEST1, "--solver", "ode", "--out", str(tmp_path / "a.nc"), *changes]) == 0
    result = read(tmp_path / "a.nc")
    assert (result.time[-1], result.node_mean_load[0].values.tolist()) == (1, [0, 3, 0])
    assert json.loads(result.scenario)["contact"]["noise"] == 0 != paper("test1").contact.noise

    # Under frequency scaling the load grows at contact.rate times transmission.
    assert (
        main(["analyse", TEST1, "--json", *sets("contact.scaling=frequency", "contact.rate=3")])
        == 0
    )
    assert json.loads(capsys.readouterr().out)["growth_rate"] == pytest.approx(0.6)


def test_set_reaches_an_experiment_and_its_scenario(capsys):
    fewer = sets("vary.mobility.rate=[1, 2]", "vary.quarantine.isolate.points=3")
    assert main(["check", SWEEP, *fewer]) == 0
    assert "6 points" in capsys.readouterr().out
    assert main(["check", SWEEP, *fewer, *sets("time.end=-1")]) == 2
    assert "time.end: Input should be greater than 0" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        (["contact.rate"], "--set contact.rate: write KEY=VALUE"),
        (["contact.rate="], "write KEY=VALUE"),
        (["contact.rate=1", "contact.rate=2"], "given twice"),
        (["contact.rate=[1"], "--set contact.rate: line 1"),
        (["contact.rat=1"], "test1.yaml, as changed: contact: unknown key 'rat'"),
        (["initial[0].nodes=[Z]"], "unknown node 'Z'"),
    ],
)
def test_a_bad_set_is_refused(changes, said, capsys):
    assert main(["check", TEST1, *sets(*changes)]) == 2
    assert said in capsys.readouterr().err


def test_init_from_an_outbreak(tmp_path):
    assert main(["init", str(tmp_path), "--example", "outbreak"]) == 0
    names = {path.stem for path in tmp_path.glob("config/scenarios/*")}
    assert names == {"outbreak", "outbreak_distancing"}
    assert "scenarios: [outbreak]" in (tmp_path / "config/config.yaml").read_text()
    assert len(load_plan(tmp_path / "config/experiments/distancing.yaml").points) == 2
    assert "keep-going" in (tmp_path / "profiles/default/config.yaml").read_text()
