"""One step of a fit."""

import gc

from vlpipe.fitting import running
from vlpipe.fitting.problem import problem_from
from vlpipe.fitting.writing import write_fit
from vlpipe.pipeline.tasks import Work
from vlpipe.results.files import read, write
from vlpipe.results.layout import common_attributes


def run(
    work: Work, fit: dict, scenario: dict, step: str, number: int = 0, folders: str = ""
) -> None:
    gc.set_threshold(700)  # Python's own, since thousands of solves leave garbage
    problem, parts = problem_from(fit, scenario), [read(path).drop_attrs() for path in work.inputs]
    if step == "finish":
        split = len(parts) - len(problem.origins())
        tree = running.finish(problem, parts[:split], parts[split:])
        # The receipt then covers the files that only some fits have.
        work.outputs[:] = write_fit(tree, problem, work.outputs[0].parent)
        return
    if step == "start":
        part = running.start(problem)
    elif step == "chain":
        part = running.chain(problem, parts[0], number)
    else:
        part = running.backtest(problem, number)
    write(part.assign_attrs(common_attributes()), work.outputs[0])
