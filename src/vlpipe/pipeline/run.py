"""Running one job, in a process whose arguments are KEY THREADS LOG OUTPUT..."""

import os
import sys
from importlib import import_module
from pathlib import Path

from vlpipe.pipeline.ledger import Receipt
from vlpipe.pipeline.logs import logged, or_exit
from vlpipe.pipeline.submission import read_recipe, read_ticket
from vlpipe.pipeline.tasks import Work
from vlpipe.scenario.checks import LATER_CHECKS
from vlpipe.summaries.remarks import distinct


def main() -> None:
    # Every file is closed by then, and taking the libraries apart would only cost time.
    os._exit(status_of(*sys.argv[1:]))


def status_of(*arguments: str) -> int:
    try:
        _run(*arguments)
    except SystemExit as stop:
        return stop.code if isinstance(stop.code, int) else 1
    finally:
        sys.stdout.flush()
        sys.stderr.flush()
    return 0


def _run(key: str, threads: str, log: str, *outputs: str) -> None:
    ticket = or_exit(lambda: read_ticket(key))
    results = Path(ticket.results)
    receipt = Receipt(results, ticket.name, ticket.digest)
    grouped = bool(ticket.remote and ticket.group)
    if grouped and or_exit(lambda: receipt.restore(Path(log))):
        return
    # Planning has admitted the scenario. Here its solvers would be held to this one job's memory.
    LATER_CHECKS.clear()
    with logged(log, ticket.name) as said:
        receipt.start()
        recipe = read_recipe(ticket)
        earlier = distinct(
            x for name in ticket.reads for x in Receipt(results, name, "").warnings()
        )
        inputs = [results / name for name in ticket.reads]
        work = Work(inputs, list(map(Path, outputs)), int(threads), earlier)
        import_module(recipe.roots[0]).run(work, **recipe.settings, **ticket.own)
        receipt.finish(work.outputs, distinct([*earlier, *said]))
        if grouped:
            receipt.keep(Path(log))
