"""Rounding is told from real differences, and data files are found after a move."""

import os
import shutil
import subprocess
import sys

import numpy as np
import pytest
from examples import ROOT, one_town, paper

import vlpipe
from vlpipe.cli import main
from vlpipe.results.ensemble import combine
from vlpipe.results.files import read, write
from vlpipe.results.reproduce import reproduce

SHORT = {"time.end": 2, "particles.count": 2000}


def verdict(result, folder, capsys):
    write(result, folder / "result.nc")
    status = main(["reproduce", str(folder / "result.nc")])
    assert bool(reproduce(folder / "result.nc")) == status
    return status, capsys.readouterr().out


@pytest.mark.parametrize("solver, name", [("limit", "limit_neutral"), ("kinetic", "test1")])
def test_a_run_with_another_processors_blas_differs_by_rounding(tmp_path, capsys, solver, name):
    path, scenario = tmp_path / "other.nc", ROOT / f"config/scenarios/{name}.yaml"
    code = "import sys, vlpipe.cli; sys.exit(vlpipe.cli.main(sys.argv[1:]))"
    subprocess.run(
        [sys.executable, "-c", code, "run", scenario, "--solver", solver, "--out", path],
        env=os.environ | {"OPENBLAS_CORETYPE": "Nehalem"},
        check=True,
    )
    if read(path).equals(vlpipe.solve(vlpipe.load(scenario), solver)):
        pytest.skip("this BLAS cannot be made to round differently")
    assert main(["reproduce", str(path)]) == 0
    said = capsys.readouterr().out
    assert "agree up to rounding" in said
    assert "the processor was" in said


@pytest.mark.parametrize(
    ("elsewhere", "change", "status"),
    [
        ("nowhere", 1e-15, 1),
        ("processor", 1e-8, 0),
        ("processor", 1e-6, 1),
        ("versions", 1e-8, 0),
        ("unrecorded", 1e-8, 0),
        ("unrecorded", 1e-6, 1),
        ("processor", np.nan, 1),
        ("processor", np.inf, 1),
    ],
)
def test_rounding_is_small_and_needs_a_cause(tmp_path, capsys, elsewhere, change, status):
    # The load grows by e^20, so its first values are nothing beside its last.
    result = vlpipe.solve(one_town(rate=4, decay=0, transmission=0.5), "ode")
    result["mean_load"][1, 0, 0] *= 1 + change
    if elsewhere == "unrecorded":
        del result.attrs["processor"]
    elif elsewhere != "nowhere":
        result.attrs[elsewhere] = '{"numpy": "1.0"}'
    found, said = verdict(result, tmp_path, capsys)
    assert found == status
    assert ("mean_load differs" if status else "rounding, a relative 1e-08") in said


@pytest.mark.parametrize(
    ("name", "change", "status"),
    [("mean_load", 1e-14, 0), ("mean_load", 1e-10, 1), ("mean_load_upper", 1e-10, 0)],
)
def test_particles_may_differ_only_in_their_last_digits(tmp_path, capsys, name, change, status):
    scenario = paper("test3_constant", SHORT)
    result = combine(vlpipe.solve(scenario, "particles", k) for k in range(2))
    result[name].values *= 1 + change
    found, said = verdict(result, tmp_path, capsys)
    assert (found, "rounding" in said) == (status, not status)


def test_a_moved_project_finds_its_data_by_hash(tmp_path, capsys):
    old, new = tmp_path / "study", tmp_path / "archive" / "renamed"
    towns, result = "config/data/towns.csv", "results/town/ode.nc"
    (old / towns).parent.mkdir(parents=True)
    (old / towns).write_text("id,population\ntown,5\n")
    nodes = {"network.nodes": {"file": str(old / towns)}}
    write(vlpipe.solve(one_town(nodes, rate=1, decay=0, transmission=0.1), "ode"), old / result)
    shutil.copytree(old, new)
    command = ["reproduce", str(new / result)]

    (old / towns).write_text("id,population\ntown,66\n")
    assert main(command) == 0
    shutil.rmtree(old)
    assert main(command) == 0
    assert capsys.readouterr().out.count("identical") == 2

    (new / towns).write_text("id,population\ntown,777\n")
    assert main(command) == 2
    assert f"{new / towns} has changed" in capsys.readouterr().err
    (new / towns).unlink()
    assert main(command) == 2
    assert "--data" in capsys.readouterr().err
