"""Past a limit comes a refusal that names the key. Below it, `check` says what a run costs."""

import json
import os
import subprocess
import sys

import numpy as np
import pytest
from examples import ROOT

from vlpipe.cli import main
from vlpipe.common.wording import duration

SMALL = {
    "network": {"nodes": [{"id": 0, "population": 1}, {"id": 1, "population": 1}]},
    "initial": [{"nodes": [0], "law": "point", "value": 1}],
    "contact": {"rate": 1, "decay": 0.1, "transmission": 0.1, "scaling": "frequency"},
    "time": {"end": 100},
}
GRAVITY = {"nodes": {"file": "towns.csv"}, "commuters": {"model": "gravity", "share": 0.1}}


@pytest.fixture
def check(tmp_path, capsys, monkeypatch):
    monkeypatch.setenv("VLPIPE_MEMORY_GB", "1")

    def run(changes, towns=0, experiment=None):
        rows = (f"{k},9,{k % 97 / 10},{k // 97 / 10}\n" for k in range(towns))
        (tmp_path / "towns.csv").write_text("id,population,lon,lat\n" + "".join(rows))
        (tmp_path / "a.yaml").write_text(json.dumps(SMALL | changes))
        (tmp_path / "b.yaml").write_text(json.dumps({"base": "a.yaml", **(experiment or {})}))
        status = main(["check", str(tmp_path / ("b.yaml" if experiment else "a.yaml"))])
        return status, "".join(capsys.readouterr())

    return run


@pytest.mark.parametrize(
    ("changes", "towns", "message"),
    [
        ({"network": GRAVITY}, 3000, "network.commuters.destinations: keeping 8,997,000 flows"),
        ({"network": GRAVITY}, 800, "network.commuters: this needs about"),
        ({"particles": {"replicates": 1e6}}, 0, "particles.replicates: each of these 1,000,000"),
        ({"mobility": {"rate": 1e9}}, 0, "mobility.rate: one run of particles would take about"),
        ({"time": {"end": 1e10, "every": 1e9}}, 0, "time.end: one run of particles"),
        ({"particles": {"window": 1e-11}}, 0, "particles.window: one run of particles"),
        ({"time": {"end": 1e9}, "outputs": {"snapshots": [5]}}, 0, "time.every: this needs"),
        (
            {
                "network": {"nodes": GRAVITY["nodes"]},
                "time": {"end": 1, "every": 1},
                "interventions": [{"start": k / 1000, "cordon": [0]} for k in range(1000)],
            },
            20_000,
            "interventions: keeping 1,000 phases of 20,000 nodes",
        ),
    ],
)
def test_refusals(check, changes, towns, message):
    status, said = check(changes, towns)
    assert (status, "valid" in said) == (2, False)
    assert f"a.yaml: {message}" in said


def test_a_limit_on_time_spares_other_solvers_and_can_be_raised(check, monkeypatch):
    fast = {"mobility": {"rate": 1e9}}
    assert check(fast | {"solvers": ["ode"]})[0] == 0
    monkeypatch.setenv("VLPIPE_LONGEST_DAYS", "1e6")
    status, said = check(fast)
    assert (status, "Warning: that is over a day" in said) == (0, True)


def test_a_small_fast_node_is_not_charged_to_everyone(check):
    def with_club_of(people):
        nodes = [{"id": 0, "population": 1e7}, {"id": 1, "population": people}]
        contact = SMALL["contact"] | {"rate": {"default": 1, "nodes": {"1": 1e5}}}
        return check({"network": {"nodes": nodes}, "contact": contact, "particles": {"count": 1e7}})

    assert with_club_of(10)[0] == 0
    assert "contact.rate: one run of particles would take" in with_club_of(1e8)[1]


def test_experiments(check):
    sweep = {"solver": "particles", "vary": {"contact.rate": [1, 2]}}
    assert (
        "particles.replicates: 1,000,000 at each of 2 points"
        in check({"particles": {"replicates": 1e6}}, 0, sweep)[1]
    )
    assert "b.yaml: mobility.rate: one run" in check({"mobility": {"rate": 1e9}}, 0, sweep)[1]
    assert "Time in all" in check({}, 0, sweep)[1]


def test_many_triggers_with_their_own_starts(check):
    """Trying every pair of them in every phase would take hours."""
    measures = [
        {"start": k / 4, "trigger": {"above": k}, "scale": {"contact.transmission": 1.005}}
        for k in range(400)
    ]
    status, said = check({"interventions": measures})
    assert (status, "ode: about 0.55 GB of memory and up to" in said) == (0, True)
    over = int(np.log(10) / np.log(1.007))  # all that are armed by then take 0.1 past 1
    measures = [row | {"scale": {"contact.transmission": 1.007}} for row in measures]
    assert f"from t = {over / 4:g} with triggers on" in check({"interventions": measures})[1]


def test_durations():
    seconds = 0.1, 119, 150, 9000, 1.1e6, 4e9
    expected = "2 seconds", "120 seconds", "2.5 minutes", "2.5 hours", "13 days", "130 years"
    assert tuple(map(duration, seconds)) == expected


def test_a_closed_pipe_ends_quietly():
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, "-c", "from vlpipe.cli import main; exit(main())", "check"]
    run = subprocess.run(
        [*command, ROOT / "config/scenarios/test1.yaml"], stdout=writer, stderr=subprocess.PIPE
    )
    os.close(writer)
    assert (run.returncode, run.stderr) == (141, b"")


def test_running_out_of_memory_is_a_message(check, monkeypatch):
    monkeypatch.setattr("vlpipe.cli.commands.load", lambda *_: bytearray(2**60))
    status, said = check({})
    assert (status, "ran out of memory" in said) == (2, True)
