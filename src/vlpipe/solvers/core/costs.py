"""What a job will need, worked out before it runs. Times are rough, and rather long."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from vlpipe.common.numbers import Floats, sums
from vlpipe.model.disease import Disease, disease_of
from vlpipe.model.timeline import Timeline
from vlpipe.scenario.flow_sets import flow_sets
from vlpipe.scenario.parameters import keeps_homes, schedules_in
from vlpipe.scenario.schema import FLOWS, Scenario

_INTERPRETER = 400e6  # Python, with the libraries loaded
_EXCHANGE = ("contact.transmission", "contact.decay", "contact.noise")


class Cost(NamedTuple):
    memory: float  # bytes
    seconds: float  # on one core


class Needs(NamedTuple):
    """A cost in parts, each under the key that sets it, so that a refusal can name the largest."""

    memory: dict[str, float]
    seconds: dict[str, float]

    @property
    def cost(self) -> Cost:
        return Cost(_INTERPRETER + sum(self.memory.values()), sum(self.seconds.values()))

    @property
    def least_memory(self) -> float:
        """The parts have margins, and do not peak together. A refusal rests on the largest."""
        return _INTERPRETER + max(self.memory.values(), default=0)

    def plus(self, memory: dict[str, float], seconds: dict[str, float]) -> "Needs":
        return Needs._make(
            {key: own.get(key, 0) + more.get(key, 0) for key in own | more}
            for own, more in zip(self, (memory, seconds), strict=True)
        )


def cheap(cost: Cost) -> bool:
    """Whether a job is small enough to run unasked."""
    return cost.memory < 2e9 and cost.seconds < 300


def largest(parts: dict[str, float]) -> str:
    return max(parts, key=parts.__getitem__)


def outputs(scenario: Scenario) -> float:
    """The memory for a result, with the copies made on the way to its file."""
    chosen = scenario.outputs
    bins = len(chosen.snapshots or range(6)) * len(chosen.bins.edges())
    parts = 1 + (2 * len(scenario.stages or ()) + len(scenario.transitions or ())) / 8
    return (
        len(scenario.node_ids) * parts * (400 * scenario.time.end / scenario.time.every + 80 * bins)
    )


class Size:
    """The measures of a scenario on which costs depend."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario, self.nodes = scenario, len(scenario.node_ids)
        moves, routes = scenario.graph.moves.origin.size, scenario.graph.routes.home.size
        for key in FLOWS:
            for graph in list(flow_sets(scenario, key).values())[1:]:
                moves += graph.moves.origin.size * (key == "network.moves")
                routes += graph.routes.home.size * (key == "network.commuters")
        self._routes = routes
        self.trips, self.times = moves + 2 * routes, scenario.time.end / scenario.time.every
        parts = {"network.nodes": self.nodes, "network.moves": moves, "network.commuters": routes}
        self.network_key = largest({**parts})

    @cached_property
    def timeline(self) -> Timeline:
        return Timeline(self.scenario)

    @cached_property
    def disease(self) -> Disease | None:
        return disease_of(self.scenario)

    @cached_property
    def places(self) -> int:
        """Routes that mirror one another count once, as in the model."""
        if keeps_homes(self.scenario):
            return self.nodes + 2 * self._routes
        home, work, _, _, leave, back = self.scenario.graph.routes
        pair = np.minimum(home, work) * self.nodes + np.maximum(home, work)
        keys = np.sort(2 * pair + ((home > work) & (leave != back)))
        return self.nodes + 2 * int(np.count_nonzero(np.diff(keys, prepend=-1)))

    @property
    def states(self) -> int:
        """Places times labels."""
        quarantine = self.scenario.quarantine
        if self.disease and not self.disease.isolating:
            return self.places
        return self.places * (3 if quarantine and quarantine.delay else 2)

    def rates_in(self, values: dict[str, Floats]) -> dict[str, Floats]:
        """By key and node. With stages, contacts that can change nobody do not count."""
        rates = {key: values[key] for key in self.timeline.keys.rates}
        if self.disease and not any(values[key].any() for key in _EXCHANGE):
            ways = (self.scenario.transitions or {}).items()
            chance = sum(values[f"transitions.{x}.probability"] for x, way in ways if way.meets)
            rates["contact.rate"] = rates["contact.rate"] * np.minimum(chance, 1)
        return rates

    @cached_property
    def _events(self) -> dict[str, Floats]:
        """By key: those of a person at the highest rates, and of the average person."""
        graph, quarantine = self.scenario.graph, self.scenario.quarantine
        visitors = graph.routes.at_home + graph.routes.at_work
        people = graph.nodes.population + sums(graph.routes.work, visitors, self.nodes)
        shares, events = people / people.sum(), {x: np.zeros(2) for x in self.timeline.keys.rates}
        for span in self.timeline.bounds():
            for key, rate in self.rates_in(span.values).items():
                events[key] += (span.end - span.start) * np.array([rate.max(), rate @ shares])
        delay = quarantine.delay if quarantine else 0
        return events | {
            "quarantine.delay": np.full(2, self.scenario.time.end / (delay or math.inf))
        }

    @property
    def events(self) -> float:
        """A bound on the events that befall one person in the whole run."""
        return float(sum(most for most, _ in self._events.values()))

    @property
    def usual_events(self) -> float:
        """Their mean over the people, with commuters counted at work too."""
        return float(sum(usual for _, usual in self._events.values()))

    @property
    def events_key(self) -> str:
        """The fastest rate, or time.end where the run's length counts for more."""
        end, most = self.scenario.time.end, {key: x[0] for key, x in self._events.items()}
        return "time.end" if end > self.events / end else largest(most)

    @cached_property
    def restarts(self) -> float:
        """How often an intervention or a trigger's reading stops a solver."""
        armed = [m for m in self.scenario.interventions if m.trigger]
        clocks = {(m.start % m.trigger.every, m.trigger.every) for m in armed if m.trigger}
        return len(self.timeline.ends) + sum(self.scenario.time.end / every for _, every in clocks)

    @cached_property
    def base(self) -> Needs:
        """Of any solver: reading the network, building the phases, and keeping the outputs."""
        scenario, phases = self.scenario, len(self.timeline.ends)
        triggers = sum(bool(measure.trigger) for measure in scenario.interventions)
        blocking = sum(
            2 * any(key.startswith(("mobility", "network")) for key in (*m.set, *m.scale))
            + 2 * bool(m.cordon)
            for m in scenario.interventions
        ) + sum(x.times.size for key, _, x in schedules_in(scenario) if "mobility." in key)
        rows = self.trips - self._routes
        parsing = 800 * rows * bool(scenario.network.files())
        return Needs(
            {
                "time.every": outputs(scenario) + 3 * triggers * self.nodes * self.times,
                self.network_key: parsing + 200 * self.trips + 1000 * self.nodes,
                "interventions": self.timeline.memory + 12 * self.trips * min(blocking, phases),
            },
            {
                "time.every": self.times * (1e-4 + 2e-7 * self.nodes),
                self.network_key: 3e-6 * self.trips,
                "interventions": (self.restarts + self.times) * triggers * 3e-5 + 5e-4 * phases,
            },
        )


def reading(size: Size) -> Cost:
    """Of a job that reads an ensemble, with its bands and quantiles, and draws it."""
    held = outputs(size.scenario)
    return Cost(size.base.cost.memory + 3 * held, 30 + held / 1e7)


def ensemble(size: Size) -> Cost:
    each = 0.05 + outputs(size.scenario) / 1e8
    return reading(size)._replace(seconds=size.scenario.particles.replicates * each)
