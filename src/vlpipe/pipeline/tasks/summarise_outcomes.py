"""An experiment's summary page."""

import json

from vlpipe.pipeline.tasks import Work
from vlpipe.results.files import read, write_text
from vlpipe.summaries.experiment import page_of
from vlpipe.summaries.page import as_html


def run(work: Work, name: str, text: str, warnings: list[str]) -> None:
    outcomes, figures = work.inputs
    page = page_of(name, read(outcomes), json.loads(text), figures, [*warnings, *work.warnings])
    write_text(as_html(page), work.outputs[0])
