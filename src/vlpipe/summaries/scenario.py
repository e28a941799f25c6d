"""A scenario's page."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from vlpipe.results.files import read_solution
from vlpipe.scenario.schema import Scenario
from vlpipe.scenario.sources import readings_of
from vlpipe.summaries import long_run
from vlpipe.summaries.captions import CAPTIONS
from vlpipe.summaries.course import Course
from vlpipe.summaries.doubts import cautions
from vlpipe.summaries.page import Page, Picture
from vlpipe.summaries.phrases import Terms
from vlpipe.summaries.remarks import from_here, shown
from vlpipe.summaries.settings import settings_of

_UNANALYSED = (
    "The long run was not analysed, since with these curves that is costly. `vlpipe analyse` does "
    "it on request."
)


def page_of(
    name: str,
    data: dict[str, Any],
    rate: float | None,
    files: Sequence[Path],
    warnings: Sequence[str],
) -> Page:
    """`files` are its results, analysis and figures. `rate` is its reproduction number's."""
    given = Scenario.unchecked(data)
    contact = given.contact.model_copy(update={"rate": rate, "reproduction_number": None})
    scenario = given if rate is None else given.with_sections(contact=contact)
    results = {path.stem: read_solution(path) for path in files if path.suffix == ".nc"}
    course = Course(results, terms := Terms(scenario))
    verdict, sentences = course.verdict(), [_UNANALYSED]
    if found := next((path for path in files if path.suffix == ".json"), None):
        analysis = long_run.analysis_from(json.loads(found.read_bytes()), bool(scenario.stages))
        verdict += " What follows is at the scenario's own rates." * (course.source == "limit")
        verdict += f" {long_run.verdict(analysis, terms)}"
        sentences = list(long_run.details(analysis, terms))
        warnings = [*warnings, *long_run.caveats(analysis)]
    sentences += course.sentences()
    if rate is not None:
        sentences.append(
            f"The contact rate is {rate:.4g}, which gives the reproduction number of "
            f"{given.contact.reproduction_number:g} before any measure, quarantine or immunity."
        )
    readings = readings_of(scenario)
    doubts = [*(x for reading in readings for x in reading.cautions()), *cautions(scenario)]
    drawn = {path.stem: path for path in files if path.suffix == ".png"}
    return Page(
        "Scenario",
        name,
        verdict,
        sentences,
        shown([*warnings, *doubts, *course.doubts()]),
        list(course.tables()),
        [Picture(drawn[x], f"{text}.") for x, text in CAPTIONS.items() if x in drawn],
        [from_here(line) for reading in readings for line in reading.lines()],
        [row._replace(value=from_here(row.value)) for row in settings_of(given)],
        f"Made by {course.main.source} from the netCDF files beside this page.",
    )
