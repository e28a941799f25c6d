"""The `vlpipe` command. Each subcommand imports only what it uses."""

import argparse
import io
import json
import os
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path

from vlpipe.api import analyse
from vlpipe.cli.changes import add_set, changes_in
from vlpipe.common.wording import listed
from vlpipe.errors import (
    OUT_OF_MEMORY,
    ResultError,
    ScenarioError,
    ScenarioWarning,
    SolverError,
    VlpipeError,
)
from vlpipe.pipeline.logs import warnings_to
from vlpipe.pipeline.template import EXAMPLES, create
from vlpipe.results.files import read_solution, unwritable, write
from vlpipe.results.solving import solve
from vlpipe.scenario.documents import read
from vlpipe.scenario.loading import load
from vlpipe.scenario.sources import files_of, readings_of
from vlpipe.solvers.core.registry import registry

_SCENARIO = "a scenario's YAML file"
_EITHER = "the YAML file of a scenario, an experiment or a fit"
_RESULT = "a solver's result or an ensemble, such as results/NAME/ode.nc"


def main(argv: list[str] | None = None) -> int:
    args = _parser().parse_args(argv)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a terminal may lack a name's letters
    try:
        with warnings_to(sys.stderr):
            status = args.action(args) or 0
        sys.stdout.flush()
        return status
    except BrokenPipeError:
        # The reader has gone, as after `| head`. Python would try to flush again as it exits.
        for stream in sys.stdout, sys.stderr:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
        return 141
    except MemoryError:
        _say(OUT_OF_MEMORY)
        return 2
    except VlpipeError as error:
        _say(str(error))
        return 2
    except KeyboardInterrupt:
        _say("interrupted. Nothing was written.")
        return 130


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="vlpipe",
        description="Epidemics of viral load on networks.",
        epilog="To begin: vlpipe init study --example outbreak",
    )
    parser.add_argument("--version", action="version", version=f"vlpipe {version('vlpipe')}")
    commands = parser.add_subparsers(dest="command", required=True, help="what to do")

    def add(name: str, action: Callable, subject: str, meaning: str) -> argparse.ArgumentParser:
        command = commands.add_parser(name, help=action.__doc__, description=action.__doc__)
        command.add_argument(subject, type=Path, help=meaning)
        command.set_defaults(action=action)
        if subject in ("scenario", "fit"):
            add_set(command)
        return command

    init = add("init", _init, "folder", "where to write it. No file there is overwritten")
    init.add_argument(
        "--example",
        choices=EXAMPLES,
        default="paper",
        help="the paper with all other examples (the default), or one small outbreak",
    )
    init.add_argument(
        "--copy-workflow", action="store_true", help="copy the rules too, in order to edit them"
    )
    add("check", _check, "scenario", _EITHER)
    page = add("summarise", _summarise, "scenario", _EITHER)
    page.add_argument(
        "--out", type=Path, default=Path(), metavar="FOLDER", help="for results/, if not here"
    )
    page.add_argument("--cores", type=int, metavar="N", help="how many to use: all, if left out")
    run = add("run", _run, "scenario", _SCENARIO)
    run.add_argument("--solver", required=True, help=f"one of: {', '.join(registry())}")
    run.add_argument(
        "--replicate", type=int, default=0, metavar="K", help="which run of the particles, from 0"
    )
    run.add_argument("--out", type=Path, required=True, metavar="FILE.nc", help="the file to write")
    add("fit", _fit, "fit", "a fit's YAML file").add_argument(
        "--out", type=Path, required=True, metavar="FOLDER", help="where its files are to go"
    )
    verdict = add("analyse", _analyse, "scenario", _SCENARIO)
    verdict.add_argument(
        "--threshold",
        metavar="PARAMETER",
        help="find where the verdict flips along this key, such as quarantine.isolate",
    )
    verdict.add_argument("--json", action="store_true", help="print JSON in place of sentences")
    export = add("export", _export, "result", _RESULT)
    export.add_argument(
        "--out", type=Path, required=True, metavar="FILE.csv", help="the file to write"
    )
    export.add_argument(
        "--by", choices=["node", "region"], default="node", help="`region` sums nodes"
    )
    again = add("reproduce", _reproduce, "result", _RESULT)
    again.add_argument("--data", type=Path, metavar="FOLDER", help="where its data files are now")
    for command in run, again:
        command.add_argument(
            "--threads", type=int, default=1, metavar="N", help="for particles. No result changes"
        )
    return parser


def _init(args: argparse.Namespace) -> None:
    """start a project, from the paper or from an outbreak"""
    written, kept = create(args.folder, args.copy_workflow, args.example)
    if kept:
        print(f"Kept {len(kept)} files as they were: {listed(list(map(str, kept)))}.")
    if args.copy_workflow and args.folder / "Snakefile" in kept:
        print('The copied rules are used only if the Snakefile has: include: "workflow/vlpipe.smk"')
    print(
        f"Wrote {len(written)} files in {args.folder.absolute()}\nThere, run: snakemake --cores all"
    )


def _check(args: argparse.Namespace) -> None:
    """validate a scenario, an experiment or a fit, and say what was understood"""
    from vlpipe.cli.checking import summarise, summarise_plan
    from vlpipe.cli.checking_fits import summarise_fit
    from vlpipe.experiments.plan import load_plan
    from vlpipe.experiments.sources import Source

    if (kind := _kind_of(args.scenario)) == "fits":
        lines = summarise_fit(args.scenario, changes_in(args))
    elif kind == "experiments":
        lines = summarise_plan(load_plan(Source(args.scenario, changes_in(args))))
    else:
        # The summary has the readers' warnings, each under its file.
        warnings.filterwarnings("ignore", "", ScenarioWarning, "vlpipe.scenario.assembly")
        lines = summarise(load(args.scenario, changes_in(args)))
    with _about(args.scenario):
        print(f"{args.scenario}: valid.", *lines, sep="\n")


def _summarise(args: argparse.Namespace) -> int:
    """run a scenario, an experiment or a fit, and write its answer as summary.html"""
    from vlpipe.pipeline.request import Request

    if args.cores is not None and args.cores < 1:
        raise VlpipeError("--cores must be at least 1.")
    request = Request.of(_kind_of(args.scenario), args.scenario, changes_in(args), args.out)
    try:
        args.out.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise unwritable(args.out, error) from None
    return request.run(args.out, args.cores)


def _run(args: argparse.Namespace) -> None:
    """solve a scenario and write netCDF"""
    scenario = load(args.scenario, changes_in(args))
    _protect(args.out, args.scenario, *(Path(table.file) for table in files_of(scenario)))
    with _about(args.scenario):
        result = solve(scenario, args.solver, args.replicate, args.threads)
    write(result, args.out)
    for reading in readings_of(scenario):
        print(f"Read {reading.file}", *reading.notes, sep="\n  ", file=sys.stderr)


def _fit(args: argparse.Namespace) -> None:
    """fit a scenario to samples of wastewater or counts of cases, and forecast them"""
    from vlpipe.summaries.fitting import fit_to
    from vlpipe.summaries.page import headline_of

    try:
        fit_to(args.fit, args.out, changes_in(args))
    except SolverError as error:
        raise error.at(args.fit) from None
    print(headline_of(page := args.out / "summary.html").verdict, f"See {page}", sep="\n")


def _analyse(args: argparse.Namespace) -> None:
    """say whether the infection dies out, without a simulation"""
    scenario = load(args.scenario, changes_in(args))
    with _about(args.scenario):
        analysis = analyse(scenario, args.threshold)
    print(json.dumps(analysis.to_data(), indent=2) if args.json else analysis)


def _export(args: argparse.Namespace) -> None:
    """write a result as tidy CSV"""
    from vlpipe.results.export import tidy, write_csv
    from vlpipe.results.regions import by_region

    _protect(args.out, args.result)
    result = read_solution(args.result)
    write_csv(tidy(by_region(result) if args.by == "region" else result), args.out)


def _reproduce(args: argparse.Namespace) -> int:
    """make a result again from its attributes, and compare the arrays"""
    from vlpipe.results.reproduce import compare

    faults, rounding, changes = compare(args.result, args.data, args.threads)
    if faults:
        lines = ["the arrays differ.", *faults, *changes]
    elif rounding:
        lines = [f"the arrays agree up to rounding, a relative {rounding:.1g} at most.", *changes]
    else:
        lines = ["the arrays are identical."]
    print(f"{args.result}: " + "\n  ".join(lines))
    return int(bool(faults))


def _kind_of(path: Path) -> str:
    from vlpipe.experiments.plan import is_experiment

    if isinstance(data := read(path), dict) and {"data", "estimate", "drift"} & data.keys():
        return "fits"
    return "experiments" if is_experiment(path) else "scenarios"


def _protect(out: Path, *inputs: Path) -> None:
    """Refuse a bad --out before the work, not after it."""
    if out.is_dir() or out.resolve() in [path.resolve() for path in inputs]:
        raise ResultError(f"{out}: this is a folder, or an input. Choose another --out.")


@contextmanager
def _about(path: Path) -> Iterator[None]:
    try:
        yield
    except (ScenarioError, SolverError) as error:
        raise VlpipeError(f"{path}: {error}") from None


def _say(message: str) -> None:
    print(f"vlpipe: {message}", file=sys.stderr)
