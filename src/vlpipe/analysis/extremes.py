"""Growth rates at the two ends of the scale of loads, where triggers and curves stand still."""

import math
from collections.abc import Mapping
from dataclasses import replace

from vlpipe.analysis.answer import Analysis
from vlpipe.analysis.linear import equilibrium, exactly, fixed_at
from vlpipe.common.numbers import Mask
from vlpipe.model.build import for_the_long_run, phases_for_ever
from vlpipe.scenario.schema import Scenario
from vlpipe.solvers.core.blas import one_thread


def extremes(
    scenario: Scenario, on: Mapping[int, Mask], since: float
) -> tuple[Analysis, Analysis, bool]:
    """The analyses of a vanishing and of a huge load, and whether more triggers may yet latch.

    `on` has the triggers that have fired from `since`, each with the nodes where it is on now.
    Under a huge load they are on everywhere. Under a vanishing one only those that never lift are.
    """
    model = for_the_long_run(scenario)
    *earlier, last = phases_for_ever(model, scenario)
    fired = {x.intervention: x for x in model.triggers if x.intervention in on}
    latched = {k: on[k] for k, trigger in fired.items() if not trigger.below}

    def under(held: Mapping[int, Mask], load: float) -> Analysis:
        phases = [*earlier, last]
        if held:
            before = replace(last, end=max(last.start, since))
            phases = [*earlier, before, model.phase_under(last.start, math.inf, held)]
        phases = fixed_at(phases, load)
        return exactly(model, phases, equilibrium(model, phases), brief=True)

    with one_thread():
        small, large = under(latched, 0), under({k: x.targets for k, x in fired.items()}, math.inf)
    return small, large, any((nodes != fired[k].targets).any() for k, nodes in latched.items())
