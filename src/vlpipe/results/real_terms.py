"""What a dataset gains from the real world: persons, dates and regions."""

from functools import reduce

import numpy as np
from numpy.typing import ArrayLike, NDArray

from vlpipe.scenario.schema import Scenario

Variables = dict[str, tuple]  # by name: the dimensions, and the values

# Each count of persons, and the shares of the whole population whose product it is.
PERSONS = {
    "people": ("density",),
    "node_people": ("node_density",),
    "stage_people": ("stage_density",),
    "infected_people": ("density", "prevalence"),
    "node_infected_people": ("node_density", "node_prevalence"),
    "new_cases": ("incidence",),
}
REAL_NAMES = {
    "date": "date",
    "snapshot_date": "date of the distribution",
    "region": "the node's region",
    "people": "people",
    "node_people": "people, both labels together",
    "stage_people": "people in the stage",
    "infected_people": "people who count for prevalence",
    "node_infected_people": "people who count for prevalence, both labels together",
    "new_cases": "people newly infected per unit of time",
}


def persons(data: Variables, population: float) -> Variables:
    counts = {}
    for name, factors in PERSONS.items():
        if factors[-1] in data:
            shares = (np.nan_to_num(data[x][1]) for x in factors)
            counts[name] = data[factors[0]][0], population * reduce(np.multiply, shares)
    return counts


def regions_and_dates(scenario: Scenario, coords: Variables) -> Variables:
    regions, start = scenario.graph.nodes.regions, scenario.time.start
    real: Variables = {"region": ("node", list(regions))} if regions else {}
    for name, dim in ("date", "time"), ("snapshot_date", "snapshot"):
        if start and dim in coords:
            real[name] = dim, dates_at(start, coords[dim][1])
    return real


def dates_at(start: str, times: ArrayLike) -> NDArray[np.datetime64]:
    seconds = np.round(np.asarray(times) * 86400).astype("timedelta64[s]")
    return (np.datetime64(start.replace(" ", "T"), "s") + seconds).astype("datetime64[ns]")
