"""Compiling kernels into their cache, once, before the jobs fan out."""

from vlpipe.pipeline.tasks import Work
from vlpipe.results.files import write_text
from vlpipe.results.solving import solve
from vlpipe.scenario.parsing import parse
from vlpipe.solvers.core.registry import registry


def run(work: Work, kernels: str) -> None:
    warm_up(kernels)
    write_text("", work.outputs[0])


def warm_up(kernels: str) -> None:
    """Make a tiny run that needs these kernels, such as `split`, `ode` or `staged_exact`."""
    data = {
        "network": {"nodes": [{"id": "town", "population": 1}]},
        "initial": [],
        "contact": {"rate": 1, "decay": 0, "transmission": 0},
        "time": {"end": 1},
        "particles": {"count": 2, "scheme": "exact" if "exact" in kernels else "split"},
    }
    if kernels.startswith("staged_"):
        data["stages"] = {"susceptible": {}, "carrying": {"infected": True}}
        data["transitions"] = {"infection": {"from": "susceptible", "to": "carrying", "rate": 1}}
        data["contact"] = {"rate": 1, "transmission": 0.1}
    scenario = parse(data)
    for name, solver in registry().items():
        if kernels in (name, solver.kernels(scenario)):
            solve(scenario, name)
