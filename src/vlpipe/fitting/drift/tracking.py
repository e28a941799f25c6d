"""The transmissions with which the scenario's own ODE follows a course of loads.

The filter has few unknowns for each node, and the ODE has many. So each step's transmissions aim at
the course from where the ODE really is, and allow for how far the two were seen to differ.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse.linalg import expm_multiply

from vlpipe.common.numbers import Floats, ratio
from vlpipe.fitting.drift.network import Network, Rates, by_home, by_rows
from vlpipe.fitting.lengthening import lasting
from vlpipe.model.build import build_model
from vlpipe.scenario.schema import Scenario
from vlpipe.solvers.ode.explicit import Explicit

_ROUNDS, _CLOSE = 4, 3e-3
_CAUTION = 0.03  # keeps a step from going far in a direction that travel all but cancels
_DIGITS = 6


class Track(NamedTuple):
    start: Floats  # each node's load at time 0
    transmission: Floats  # (step, node)
    loads: Floats  # (edge, node): the ODE's, as they are reported
    bias: Floats  # (step, node): the ODE's log growth less that of the filter's equations


def starting_at(scenario: Scenario, loads: Floats) -> list[dict[str, Any]]:
    """The rows of `initial` that give everyone their node's load."""
    pairs = zip(scenario.node_ids, loads.tolist(), strict=True)
    return [{"nodes": [node], "law": "point", "value": load} for node, load in pairs]


def track(scenario: Scenario, network: Network, course: Floats, earlier: Track | None) -> Track:
    """`course` holds residents' log loads on (edge, node). An earlier track lends its bias."""
    start = _rounded(np.exp(course[0]))
    model = build_model(
        lasting(scenario, network.edges[-1], {"initial": starting_at(scenario, start)})
    )
    ode, logs, rows = Explicit(model), course[0], []

    def reported() -> Floats:
        census = ode.census(binned=False)
        return ratio(census.load.sum(axis=0), census.mass.sum(axis=0))

    loads, bias = [reported()], np.zeros(start.size)
    for k, rates in enumerate(network.rates):
        begin, end = network.edges[k : k + 2]
        seen, states = by_rows(rates.present), len(rates.own) // start.size
        goal = logs_through(by_home(seen), course[k + 1]) - (earlier.bias[k] if earlier else bias)
        transmission, foreseen = _aimed(
            rates, seen, np.resize(logs, len(rates.own)), goal, end - begin
        )
        for phase in (x for x in model.phases if x.start < end and x.end > begin):
            own = replace(phase, transmission=transmission)
            list(ode.advance(own, max(phase.start, begin), [min(phase.end, end)]))
        loads.append(reported())
        bias = np.nan_to_num(np.log(loads[-1].clip(1e-300)) - logs_through(seen, foreseen))
        logs = foreseen + np.tile(bias, states)
        rows.append((transmission, bias))
    transmissions, biases = map(np.array, zip(*rows, strict=True))
    return Track(start, transmissions, np.array(loads), biases)


def logs_through(weights: Floats, logs: Floats) -> Floats:
    """The logarithms of weighted sums of loads, which are given as logarithms on (node, ...)."""
    top = logs.max()
    return top + np.log((weights @ np.exp(logs - top)).clip(1e-300))


def _aimed(
    rates: Rates, seen: Floats, logs: Floats, goal: Floats, length: float
) -> tuple[Floats, Floats]:
    """Transmissions from 0 to 1 that bring what is reported near the goal, and the logs then."""
    top, count = logs.max(), goal.size
    loads, reach = np.exp(logs - top), rates.gain[:count].sum(axis=1).clip(1e-300) * length
    growth = (goal - logs_through(seen, logs)) * seen.any(axis=1)
    transmission = (rates.neutral + by_rows(rates.gain[:count].T) @ (growth / reach)).clip(0, 1)
    for rounds_left in range(_ROUNDS, -1, -1):
        transmission = _rounded(transmission)
        end = expm_multiply(rates.matrix(transmission) * length, loads).clip(1e-300)
        miss = (goal - logs_through(seen, np.log(end) + top)) * seen.any(axis=1)
        if not rounds_left or abs(miss).max() < _CLOSE:
            break
        middle = np.sqrt(loads * end)
        effect = length * rates.gain * (rates.pool @ middle) / middle[:, None].clip(1e-300)
        effect = by_rows(seen * end) @ effect
        uphill = effect.T @ miss
        held = ((transmission == 0) & (uphill < 0)) | ((transmission == 1) & (uphill > 0))
        effect[:, held] = 0
        normal = effect.T @ effect
        normal[np.diag_indices(count)] += _CAUTION**2 * normal.diagonal() + 1e-12
        transmission = (transmission + np.linalg.solve(normal, effect.T @ miss.clip(-1, 1))).clip(
            0, 1
        )
    return transmission, np.log(end) + top


def _rounded(values: Floats) -> Floats:
    """As they are written to a file."""
    return np.array([float(f"{value:.{_DIGITS}g}") for value in values])
