"""Made-up samples of loads that are known in closed form, and fits to them."""

from types import SimpleNamespace

import numpy as np
import pandas as pd

from vlpipe.fitting.constants.forward import Forward

DECAY = 0.2
UNIFORM = {"prior": "uniform", "low": 0, "high": 1}


def lognormal(median, sigma):
    return {"prior": "lognormal", "median": median, "sigma": sigma}


def towns(count=1, end=60, **keys):
    """With no travel, so that each load grows at contact.rate x transmission - DECAY."""
    return {
        "network": {"nodes": [{"id": f"T{k}", "population": 1000} for k in range(count)]},
        "initial": [{"nodes": ["*"], "law": "point", "value": 1}],
        "contact": {"rate": 1, "decay": 0, "transmission": 0.25, "scaling": "frequency"},
        "recovery": {"rate": 0.4, "decay": 0.5},
        "time": {"end": end},
    } | keys


def sampled(rng, log_load, sites, times, noise=0.4, share=1.0):
    """`log_load` takes a site's number and times. Site k serves town k."""
    rows = []
    for k in range(sites):
        own = np.asarray(times)[rng.random(len(times)) < share]
        logs = log_load(k, own) + rng.normal(3, 1) + noise * rng.standard_t(4, own.size)
        rows.append(pd.DataFrame({"t": own, "site": f"S{k}", "town": f"T{k}", "y": np.exp(logs)}))
    return pd.concat(rows, ignore_index=True)


def design(base, table, data=None, **keys):
    columns = {"time": "t", "value": "y"} | {
        k: x for k, x in (("site", "site"), ("node", "town")) if x in table
    }
    return {"base": base, "data": {"file": table} | columns | (data or {})} | keys


def without_the_solver(monkeypatch, log_load):
    """The sampler's own tests need many fits. `log_load` takes the constants and the times."""

    def solution(self, values):
        load = np.exp(log_load(values, self.times))[:, None, None]
        mass = np.ones((self.times.size, len(self.scenario.node_ids), 1))
        return SimpleNamespace(mass=mass, load=mass * load, by_stage=None)

    monkeypatch.setattr(Forward, "solution", solution)
