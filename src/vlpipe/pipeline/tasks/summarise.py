"""A scenario's summary page."""

import json
from dataclasses import replace

from vlpipe.pipeline.tasks import Work
from vlpipe.results.files import write_text
from vlpipe.summaries.page import as_html
from vlpipe.summaries.scenario import page_of
from vlpipe.summaries.settings import written


def run(
    work: Work, name: str, text: str, rate: float | None, warnings: list[str], changes: dict
) -> None:
    page = page_of(name, json.loads(text), rate, work.inputs, [*warnings, *work.warnings])
    if changes:
        said = f"This differs from its file by --set: {written(changes)[1:-1]}."
        page = replace(page, sentences=[said, *page.sentences])
    write_text(as_html(page), work.outputs[0])
