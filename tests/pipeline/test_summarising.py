"""`vlpipe summarise`, and the lines that a run ends with."""

from pathlib import Path

from pages import Parsed

from vlpipe.cli import main
from vlpipe.pipeline.closing import closing_lines
from vlpipe.pipeline.ledger import Receipt
from vlpipe.pipeline.recipes import Job, Recipe
from vlpipe.pipeline.request import Request

# Only the solver's job can warn of this importation.
SCENARIO = """
network: {nodes: [{id: town, population: 100}]}
stages: {well: {}, ill: {infected: true}}
initial:
  - {nodes: [town], people: 60, stage: ill}
  - {nodes: [town], people: 60, stage: ill, time: 1}
contact: {rate: 0}
time: {end: 500}
solvers: [ode]
"""


def test_one_file_outside_any_project(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    Path("my study; $HOME.yaml").write_text(SCENARIO)
    command = ["summarise", "my study; $HOME.yaml", "--out", "there", "--cores", "1"]
    assert main([*command, "--set", "time.end=2"]) == 0
    *_, verdict, on_loading, _, warning, where = capfd.readouterr().err.splitlines()
    assert "goes from 60% (60 people) at t = 0 to 100% (100 people) at t = 2" in verdict
    assert "can never infect anyone" in on_loading
    assert warning.startswith("  Warning: the importation at t = 1 finds too few")
    page = Parsed(Path(where.removeprefix("  See ")).read_text())
    assert warning.removeprefix("  Warning: ") in page.text
    assert "img" in dict(page.tags)


def test_a_request_takes_no_other_files_results(tmp_path):
    own, other = tmp_path / "config/scenarios/a.yaml", tmp_path / "a.yaml"
    own.parent.mkdir(parents=True)
    own.touch()
    other.touch()
    asked = [(own, {}), (other, {}), (own, {"time.end": "1"}), (own, {"time.end": "2"})]
    names = [Request.of("scenarios", *x, tmp_path).name for x in asked]
    assert (names[0], len(set(names))) == ("a", 4)


def test_a_requests_files_are_those_of_the_users_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    changes = {"network.nodes.file": "a.csv", "network.moves": {"file": "b.csv"}}
    assert Request.of("scenarios", Path("a.yaml"), changes, Path("elsewhere")).changes == {
        "network.nodes.file": str(tmp_path / "a.csv"),
        "network.moves": {"file": str(tmp_path / "b.csv")},
    }


def test_a_stale_page_is_never_given_as_the_answer(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    solve = Job("a/ode.nc", Recipe("solve", {}), None)
    page = Job("a/summary.html", Recipe("summarise", {}), None, [solve])
    (path := tmp_path / "results" / page.name).parent.mkdir(parents=True)
    path.write_text('<meta name="verdict" content="Old.">')

    def lines():
        return list(closing_lines([page], path.parents[1]))

    Receipt(path.parents[1], page.name, "an earlier recipe").finish([path])
    assert lines() == []
    Receipt(path.parents[1], solve.name, solve.digest).start()
    assert lines()[0] == "\na: no answer, since the job for a/ode.nc did not finish."
    Receipt(path.parents[1], page.name, page.digest).finish([path])
    assert lines() == ["\na: Old.", "  See results/a/summary.html"]
