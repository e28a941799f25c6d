"""What `vlpipe check` says of a valid fit."""

import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from vlpipe.common.wording import counted, duration
from vlpipe.errors import ScenarioWarning
from vlpipe.fitting.needs import afford
from vlpipe.fitting.problem import Problem, load_problem
from vlpipe.scenario.sources import readings_of


def summarise_fit(path: Path, changes: dict[str, Any]) -> Iterator[str]:
    # The lines have the readers' warnings, each under its file.
    for module in "vlpipe.scenario.assembly", "vlpipe.fitting.problem":
        warnings.filterwarnings("ignore", "", ScenarioWarning, module)
    return _lines(load_problem(path, changes))


def _lines(problem: Problem) -> Iterator[str]:
    needs = afford(problem)
    fit, samples, when = problem.fit, problem.samples, problem.scenario.when
    for reading in *readings_of(problem.scenario), *problem.readings:
        yield from reading.lines()
    served = samples.serves.sum(axis=0) > 0
    yield (
        f"Data: from {when(samples.day[0])} until {when(problem.until)}. The sites serve "
        f"{served.sum():,} of {counted(served.size, 'node')}."
    )
    if samples.counts:
        yield f"Values: counts of the transition {fit.data.measures!r}."
    else:
        yield "Values: concentrations, each its site's mean load times an unknown factor."
    if fit.drift:
        yield (
            f"Drift: contact.transmission changes every {fit.drift.every:g}. The fit replaces it, "
            "and keeps of `initial` only the mean load, which sets the unit."
        )
    else:
        yield (
            f"Estimate: {counted(fit.chains, 'chain')} of {fit.draws:,} draws, with "
            f"{problem.solver}."
        )
    for key, prior in problem.priors.items():
        low, high = prior.at([-1.645, 1.645])
        yield f"  {key}: {prior}, which has 90% from {low:.3g} to {high:.3g}"
    if fit.forecast:
        yield f"Forecast: {counted(fit.forecast, 'week')}, to {when(problem.horizon)}."
    if blocks := problem.origins():
        origins = counted(sum(map(len, blocks)), "origin")
        yield (
            f"Backtest: {origins} from {when(blocks[0][0])} to {when(blocks[-1][-1])}, in "
            f"{counted(len(blocks), 'job')}."
        )
    jobs = {"chain": fit.chains, "backtest": len(blocks)}
    seconds = sum(cost.seconds * jobs.get(step, 1) for step, cost in needs.items())
    memory = max(cost.memory for cost in needs.values())
    yield (
        f"In all: about {memory / 1e9:.2g} GB of memory, and up to {duration(seconds)} on one core."
    )
