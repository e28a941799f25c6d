"""A fit's figures and summary page."""

from vlpipe.fitting.problem import problem_from
from vlpipe.pipeline.tasks import Work
from vlpipe.results.files import read_fit
from vlpipe.summaries.fit import write_page


def run(work: Work, fit: dict, scenario: dict, name: str, warnings: list[str]) -> None:
    tree, folder = read_fit(work.inputs[0]), work.outputs[0].parent
    write_page(name, tree, problem_from(fit, scenario), folder, [*work.warnings, *warnings])
