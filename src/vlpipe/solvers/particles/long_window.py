"""A window that is too long for the rates."""

import math

import numpy as np

from vlpipe.common.numbers import Floats
from vlpipe.scenario.flow_sets import flow_sets
from vlpipe.scenario.schema import Scenario
from vlpipe.solvers.core.costs import Size

_MOST_EVENTS = 0.17  # for one person in a window, at which the bias is 1%
_TRAVEL = "mobility.rate"


def window_too_long(scenario: Scenario) -> str | None:
    """Found without building the model, so that it can be said before any job starts."""
    if not (window := scenario.particles.window):
        return None
    size = Size(scenario)
    leaving, worst = _leaving(scenario), (0.0, 0.0, "", 0)
    for span in size.timeline.bounds():
        rates = {key: own for key, own in _rates(size, span.values, leaving).items() if own.any()}
        # One kind of event alone is exact, and with stages so is everything but travel.
        if len(rates) < 2 or (size.disease and _TRAVEL not in rates):
            continue
        used = min(window, scenario.time.every / 2, (span.end - span.start) / 2)
        for key, own in rates.items():
            worst = max(worst, (used * own.max(), own.max(), key, int(own.argmax())))
    events, rate, key, node = worst
    if events <= _MOST_EVENTS * 1.01:  # the advice below is rounded
        return None
    # The excess in a group that one kind of event fills, and the fastest kind empties.
    bias = events / math.tanh(events) - 1
    return (
        f"particles.window: {window:g} is too long for {key}, which gives a person in node "
        f"{scenario.node_ids[node]!r} up to {rate:.3g} changes per unit of time. However many "
        f"particles there are, expect a bias of about {bias:.0%} in a group that such changes "
        "empty, and a larger one where the infection is only arriving. Remove particles.window, or "
        f"lower it to {_MOST_EVENTS / rate:.3g} to bring the first to 1%."
    )


def _leaving(scenario: Scenario) -> Floats:
    """By node, the highest probability that a chance to travel is taken."""
    most = np.zeros(len(scenario.node_ids))
    for graph in flow_sets(scenario, "network.moves").values():
        origin, destination, share = graph.moves
        most = np.maximum(most, np.bincount(origin, share * (origin != destination), most.size))
    for graph in flow_sets(scenario, "network.commuters").values():
        np.maximum.at(most, graph.routes.home, graph.routes.leave)
        np.maximum.at(most, graph.routes.work, graph.routes.back)
    return most


def _rates(size: Size, values: dict[str, Floats], leaving: Floats) -> dict[str, Floats]:
    """By key and node, the rate at which one person has events that can change something."""
    scenario = size.scenario
    rates = size.rates_in(values)
    rates[_TRAVEL] = rates[_TRAVEL] * leaving * values["mobility.departures"].clip(1)
    if scenario.contact.scaling == "density":
        population = scenario.graph.nodes.population
        rates["contact.rate"] = rates["contact.rate"] * population / population.sum()
    chances = {
        "quarantine.test_rate": "quarantine.isolate",
        "quarantine.retest_rate": "quarantine.release",
    }
    for name in scenario.transitions or ():
        chances[f"transitions.{name}.rate"] = f"transitions.{name}.probability"
    rates |= {key: rates[key] * values[chance] for key, chance in chances.items()}
    if scenario.quarantine and scenario.quarantine.delay:
        rates["quarantine.delay"] = np.full(size.nodes, 1 / scenario.quarantine.delay)
    return rates
