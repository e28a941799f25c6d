"""When the infection gets to each node."""

import json

import numpy as np
import xarray as xr

from vlpipe.common.numbers import Floats, ratio
from vlpipe.model.laws import law_of
from vlpipe.scenario.course import carrier_stages, infected_stages
from vlpipe.scenario.schedules import sowings
from vlpipe.scenario.schema import Outputs, Scenario


def seed_times(scenario: Scenario) -> Floats:
    """When each node first gets a seed that is a case or has a load. NaN if not by time.end."""
    times = np.full(len(scenario.node_ids), np.nan)
    cases = {*infected_stages(scenario), *carrier_stages(scenario)}
    for _, seed, time, nodes, fraction in sowings(scenario):
        if time <= scenario.time.end and (seed.stage in cases or law_of(seed).mean):
            own = nodes[fraction * scenario.graph.nodes.population[nodes] > 0]
            times[own] = np.fmin(times[own], time)
    return times


def level_of(result: xr.Dataset) -> float:
    """Its scenario's outputs.arrival_above."""
    outputs = json.loads(result.attrs["scenario"]).get("outputs", {})
    return outputs.get("arrival_above", Outputs().arrival_above)


def seeded(result: xr.Dataset) -> Floats:
    """The seeds' times, but NaN if all nodes start with one, since nothing then has to arrive."""
    empty = result.node_density.values[0] == 0
    if "seed_time" not in result or (result.seed_time.values[~empty] == 0).all():
        return np.full(empty.size, np.nan)
    return result.seed_time.values


def arrivals(result: xr.Dataset, level: float) -> Floats:
    """When a node is seeded, or its mean load, or with stages its prevalence, reaches `level`."""
    watched = result.node_prevalence if "stage" in result.dims else result.node_mean_load
    return np.fmin(seeded(result), passing_times(watched, level))


def passing_times(watched: xr.DataArray, level: float) -> Floats:
    """When each node's value first reaches `level`, by interpolation. NaN if never."""
    loads, times = np.nan_to_num(watched.values), watched.time.values
    first, nodes = (loads >= level).argmax(axis=0), np.arange(loads.shape[1])
    before = np.maximum(first - 1, 0)
    low, high = loads[before, nodes], loads[first, nodes]
    part = np.nan_to_num(ratio(level - low, high - low))
    return np.where(high >= level, times[before] + part * (times[first] - times[before]), np.nan)
