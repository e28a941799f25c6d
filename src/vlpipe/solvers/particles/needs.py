"""What a replicate costs."""

from vlpipe.model.disease import disease_of
from vlpipe.scenario.schema import Scenario
from vlpipe.solvers.core.costs import Needs, Size

_PARTICLES_PER_THREAD = 10_000_000  # with fewer, replicates side by side use the cores better
_MOST_THREADS = 8


def particle_memory(scenario: Scenario) -> float:
    graph = scenario.graph
    commuting = graph.commuters().sum() / graph.nodes.population.sum()
    if disease := disease_of(scenario):
        load = 8 * bool(disease.loaded.any())
        return scenario.particle_count * (1.25 * load + float(commuting) * (9 + load))
    return scenario.particle_count * (11 + 15 * float(commuting))


def needs_of(size: Size) -> Needs:
    particles = size.scenario.particles
    each = (2e-8 if particles.scheme == "split" else 1e-7) * size.scenario.particle_count
    each *= 0.3 if size.disease else 1  # most people are in a stage in which little happens
    windows = size.scenario.time.end / particles.window if particles.window else 50 * size.events
    # The count is to blame only where it is further out of the ordinary than the events are.
    key = "particles.count" if size.scenario.particle_count > 1e5 * size.events else size.events_key
    return size.base.plus(
        {"particles.count": particle_memory(size.scenario)},
        {key: size.usual_events * each, "interventions": size.restarts * (1e-3 + each / 20)},
    ).plus({}, {"particles.window" if particles.window else key: 1e-6 * windows * size.nodes})


def threads_for(scenario: Scenario) -> int:
    if scenario.particles.scheme == "exact":
        return 1
    most = min(_MOST_THREADS, len(scenario.node_ids))
    return min(max(scenario.particle_count // _PARTICLES_PER_THREAD, 1), most)
