"""The long run with test curves, which has no formula: the kinetic solver, until it settles."""

import math
from typing import NamedTuple

import numpy as np

from vlpipe.analysis.answer import Verdict
from vlpipe.common.numbers import Floats
from vlpipe.model.arrays import Model, Phase
from vlpipe.model.equations import Equations
from vlpipe.solvers.kinetic.run import Integrator

_HORIZON = 3000  # in units of the fastest rate's time
_SETTLED = 1e-6
# A mean load this far beyond every curve's scale no longer feels the curve's shape.
_BEYOND = 1e6


class LongRun(NamedTuple):
    verdict: Verdict
    settled: bool
    mass: Floats  # on (state, node), at the end
    load: Floats  # by node, at the end
    earlier_load: Floats
    interval: float  # between the two
    prevalence: float | None = None  # at the end


def _load_time(phase: Phase) -> float:
    """About the time in which a load changes. Tests and travel may be far quicker."""
    rates = phase.contact_rate * np.maximum(phase.decay, phase.transmission)
    return 1 / (float(np.max(rates + phase.recovery_rate * phase.recovery_decay)) or math.inf)


def long_run(model: Model, phases: list[Phase], coarse: bool = False) -> LongRun:
    """The last of `phases` lasts for ever."""
    integrator, final = Integrator(model, coarse), phases[-1]
    for phase in phases[:-1]:
        list(integrator.advance(phase, phase.start, [phase.end]))
    census = integrator.census(binned=False)
    unit = 1 / (Equations(model, final).fastest_rate or 1)
    scales = [*model.curve_scales, float(census.load.sum()) or 1]
    horizon = _HORIZON * max(unit, _load_time(final) / 2)
    time, slopes = 0.0, list[float]()
    while True:
        interval, before = min(max(5 * unit, time / 4), horizon / 15), census
        # Fast growth is met in short stretches, or it would overflow before it is judged.
        interval = min(interval, 10 / abs(slopes[-1])) if slopes and slopes[-1] else interval
        list(integrator.advance(final, final.start + time, [final.start + time + interval]))
        time, census = time + interval, integrator.census(binned=False)
        level = float(census.load.sum())
        change = math.log(level / before.load.sum()) if level else 0.0
        slopes.append(change / interval)
        still = abs(census.mass - before.mass).max() < _SETTLED
        assert census.above is not None
        loads, above = (census.load.sum(0), before.load.sum(0)), float(census.above.sum())
        run = LongRun("endemic", True, census.mass, *loads, interval, above)
        falling = (run.load <= run.earlier_load).all()
        if not level or (falling and level < min(scales) / _BEYOND):
            return run._replace(verdict="eradicated")
        if change > 0 and level > max(scales) * _BEYOND:
            return run._replace(verdict="grows")
        if still and abs(change) < _SETTLED and time > horizon / 300:
            return run
        if time > horizon:
            # A slope that is fading leads to a level, and one that holds does not.
            holds = abs(slopes[-1]) > 0.8 * abs(slopes[-4]) and np.sign(slopes[-4]) * change > 0
            verdict: Verdict = ("grows" if change > 0 else "eradicated") if holds else "endemic"
            return run._replace(verdict=verdict, settled=False)
