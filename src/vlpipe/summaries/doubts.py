"""What is valid in a scenario, but probably not meant."""

from collections.abc import Iterator

import numpy as np

from vlpipe.common.wording import listed
from vlpipe.model.timeline import span_of
from vlpipe.scenario.schema import Scenario
from vlpipe.scenario.selecting import chosen

_MANY_NODES = 10


def cautions(scenario: Scenario) -> Iterator[str]:
    nodes, moves = scenario.graph.nodes, scenario.graph.moves
    share, many = nodes.population / nodes.population.sum(), len(nodes.ids) >= _MANY_NODES
    crowding, rate = share @ share, share**2 @ span_of(scenario, 0, 0, {}).values["contact.rate"]
    if (
        not scenario.stages
        and scenario.contact.scaling == "density"
        and many
        and crowding < 0.2
        and 0 < rate < 0.5
    ):
        yield (
            f"with density scaling, contacts on this network are {1 / crowding:,.0f} times rarer "
            "than contact.rate says. Write `scaling: frequency` under contact."
        )
    if moves.origin.size and (many or not isinstance(scenario.network.moves, list)):
        kept = _settled_population(scenario) / np.where(share > 0, nodes.population, np.nan)
        if drained := [i for i in np.argsort(kept) if kept[i] < 0.5]:
            names = listed([f"{nodes.ids[i]!r} (to {kept[i]:.0%})" for i in drained], 3)
            yield (
                f"as moves, these flows drain nodes far from their census size: {names}. If they "
                "are journeys to work, give them as `commuters`, who come back."
            )
    for k, seed in enumerate(scenario.initial):
        if seed.nodes and not share[chosen(nodes, seed.nodes)].any():
            yield f"initial[{k}] seeds nobody: its nodes have no people."
    for k, measure in enumerate(scenario.interventions):
        if measure.start >= scenario.time.end:
            yield f"interventions[{k}] starts after time.end, so only `analyse` sees it."


def _settled_population(scenario: Scenario) -> np.ndarray:
    from scipy import sparse

    from vlpipe.analysis.equilibrium import settle

    graph = scenario.graph
    origin, destination, chance = graph.moves
    rate = (
        chance
        * span_of(scenario, 0, 0, {}).values["mobility.rate"][origin]
        * (origin != destination)
    )
    flow = sparse.csr_array((rate, (destination, origin)), shape=(len(graph.nodes.ids),) * 2)
    flow = flow - sparse.diags_array(flow.sum(axis=0))
    flow.eliminate_zeros()
    commuters = graph.commuters()
    return settle(flow, (graph.nodes.population - commuters).clip(0))[0] + commuters
