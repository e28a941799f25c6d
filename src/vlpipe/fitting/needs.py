"""What a fit's jobs need, roughly and on the safe side."""

import numpy as np

from vlpipe.common.machine import too_much
from vlpipe.errors import TooLargeError
from vlpipe.fitting.problem import Problem
from vlpipe.solvers.core.costs import Cost, Size
from vlpipe.solvers.core.registry import registry

_LIBRARIES = 6e8  # bytes
_OPERATIONS = 5e9  # a second, of matrix products
_SEARCH = 250  # solves for each constant, before the chains
_LEARNING = 0.5  # seconds for each step


def costs(problem: Problem) -> dict[str, Cost]:
    """Of each kind of step in `running`."""
    memory, solve = registry()[problem.solver].needs(Size(problem.scenario)).cost
    fit, samples, nodes = problem.fit, problem.samples, len(problem.scenario.node_ids)
    sites, memory = len(samples.sites), memory + _LIBRARIES + 2000 * len(samples)
    if not fit.drift:
        solve += 0.01 + 2e-6 * len(samples)
        start, chain = solve * _SEARCH * len(problem.priors), solve * 1.2 * fit.draws
        curves = (
            8
            * 125
            * min(problem.horizon / problem.scenario.time.every + 30, 1500)
            * (4 * nodes + 3 * sites)
        )
        kept = 64 * fit.chains * fit.draws * (sites + len(problem.priors))
        return {
            "start": Cost(memory, start),
            "chain": Cost(memory + kept, chain),
            "backtest": Cost(memory + curves + kept, start + chain + 130 * solve),
            "finish": Cost(memory + curves + kept, 130 * solve + 30),
        }
    steps, size = problem.horizon / fit.drift.every + 1, 2.0 * (nodes + sites)
    weeks = samples.end // min(fit.drift.every, 7)
    groups = np.unique(weeks * sites + samples.site).size
    memory += 8 * (8 * size**2 + 8 * steps * nodes**2)
    history = 4 * groups * (size + groups / steps + 2 * nodes + 800) + steps * (
        32 * nodes**2 + 1600 * size
    )
    seconds = (
        _LEARNING * steps * (1 + min(nodes, 40) / 40)
        + size**2 * (4 * groups + 8 * nodes * steps) / _OPERATIONS
    )
    tracks = (fit.drift.draws + 2) * (solve + steps * (0.01 + 40 * nodes**3 / _OPERATIONS))
    return {
        "backtest": Cost(memory, 3 * seconds),
        "finish": Cost(memory + history, 2 * seconds + tracks),
    }


def afford(problem: Problem) -> dict[str, Cost]:
    """Its costs, unless they are too high."""
    found = costs(problem)
    if excess := too_much(max(cost.memory for cost in found.values())):
        raise TooLargeError(
            f"this fit {excess} Merge its nodes with `network.merge: region`, keep fewer sites "
            "with `where`, or fit a shorter span."
        )
    return found
