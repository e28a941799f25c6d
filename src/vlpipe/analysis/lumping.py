"""Where all nodes are alike, travel changes no case's offspring, and one town answers for all."""

from typing import Any

import numpy as np

from vlpipe.model.laws import law_of
from vlpipe.scenario.course import carrier_stages, infected_stages
from vlpipe.scenario.parameters import keys_of, parameter
from vlpipe.scenario.schedules import sowings
from vlpipe.scenario.schema import Scenario
from vlpipe.scenario.values import ByNode, ValueFile
from vlpipe.solvers.core.costs import Size, cheap
from vlpipe.solvers.core.registry import registry

_TOWN = "everywhere"


def one_town(scenario: Scenario) -> Scenario | None:
    """The town with the same long run, if there is one. Triggers are taken as off."""
    keys = [key for key in keys_of(scenario).every if not key.startswith("mobility.")]
    if scenario.contact.scaling == "density" or any(_by_node(parameter(scenario, x)) for x in keys):
        return None
    data, nodes = scenario.to_data(), scenario.graph.nodes
    measures: list[dict[str, Any]] = []
    for measure, row in zip(scenario.interventions, data["interventions"], strict=True):
        changes = {
            how: {k: v for k, v in row[how].items() if k in keys} for how in ("set", "scale")
        }
        changed = [*changes["set"], *changes["scale"]]
        # With no infection about, contacts leave no trace once their measure has ended.
        passing = measure.end and all(key.startswith("contact.") for key in changed)
        local = measure.nodes or any(
            _by_node(x[key]) for x in (measure.set, measure.scale) for key in x if key in keys
        )
        if changed and not measure.trigger and local and not passing:
            return None
        if changed and not measure.trigger and not local:
            measures.append({"start": measure.start, "end": measure.end, **changes})
    passing_through = {*list(scenario.stages or ())[:1], *carrier_stages(scenario), None}
    infected = infected_stages(scenario)
    seeds: dict[int, dict[str, Any]] = {}
    share = nodes.population / nodes.population.sum()
    for sowing in sowings(scenario):
        even = np.isclose(share[sowing.nodes].sum(), 1, rtol=1e-12) and np.allclose(
            sowing.fraction, sowing.fraction[0], 1e-12, 0
        )
        stage = sowing.seed.stage
        passes = stage in passing_through or (stage in infected and law_of(sowing.seed).mean)
        if not (passes or even):
            return None
        row = seeds.setdefault(
            sowing.row,
            data["initial"][sowing.row] | {"nodes": [_TOWN], "people": None, "fraction": 0},
        )
        row["fraction"] = min(row["fraction"] + sowing.fraction @ share[sowing.nodes], 1)
        row["time"] = sowing.time
    data |= {"initial": list(seeds.values()), "outputs": data["outputs"] | {"by": "presence"}}
    town = {"nodes": [{"id": _TOWN, "population": 1}]}
    return Scenario.unchecked(data | {"network": town, "mobility": {}, "interventions": measures})


def affordable(scenario: Scenario) -> bool:
    """Whether a scenario with stages and curves is small enough to be analysed unasked."""
    return cheap_on_a_grid(one_town(scenario) or scenario)


def cheap_on_a_grid(scenario: Scenario) -> bool:
    return cheap(registry()["kinetic"].needs(Size(scenario)).cost)


def _by_node(value: Any) -> bool:
    return isinstance(value, ByNode) or (isinstance(value, ValueFile) and bool(value.node))
