"""The `vlpipe` command."""

import argparse
import sys
from pathlib import Path

from vlpipe.api import solve, solvers_for
from vlpipe.errors import VlpipeError
from vlpipe.scenario import load


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="vlpipe", description="Viral load on networks.")
    commands = parser.add_subparsers(dest="command", required=True)
    check = commands.add_parser("check", help="validate a scenario")
    run = commands.add_parser("run", help="solve a scenario and write netCDF")
    for command in check, run:
        command.add_argument("scenario", type=Path)
    run.add_argument("--solver", required=True, help="ode or particles")
    run.add_argument("--replicate", type=int, default=0)
    run.add_argument("--threads", type=int, default=1)
    run.add_argument("--out", type=Path, required=True, metavar="FILE.nc")
    return parser


def main(argv: list[str] | None = None) -> int:
    args = _parser().parse_args(argv)
    try:
        scenario = load(args.scenario)
    except VlpipeError as error:
        return _fail(str(error))
    if args.command == "check":
        network = scenario.network
        print(
            f"{args.scenario}: valid. {len(network.nodes)} nodes, {len(network.commuters)} "
            f"commuting routes, to t = {scenario.time.end:g}. "
            f"Solvers: {', '.join(solvers_for(scenario))}."
        )
        return 0

    from vlpipe.results.files import write

    try:
        write(solve(scenario, args.solver, args.replicate, args.threads), args.out)
    except VlpipeError as error:
        return _fail(f"{args.scenario}: {error}")
    except OSError as error:
        return _fail(f"{args.out}: {error.strerror}. Choose another --out.")
    return 0


def _fail(message: str) -> int:
    print(f"vlpipe: {message}", file=sys.stderr)
    return 2
