"""A scenario's summary page."""

import json

from vlpipe.pipeline.tasks import Work
from vlpipe.results.files import write_text
from vlpipe.summaries.page import as_html
from vlpipe.summaries.scenario import page_of


def run(work: Work, name: str, text: str, rate: float | None, warnings: list[str]) -> None:
    page = page_of(name, json.loads(text), rate, work.inputs, [*warnings, *work.warnings])
    write_text(as_html(page), work.outputs[0])
