"""Figures show the right numbers in the right places."""

import json

import numpy as np
import pytest
import xarray as xr
from examples import one_town

import vlpipe
from vlpipe.plots.arrival import draw_arrival
from vlpipe.plots.distribution import draw_distribution
from vlpipe.plots.runs import Run


def run_of(solver, changes):
    scenario = one_town(changes, rate=1, decay=0, transmission=0.1)
    return Run("town", scenario, {solver: vlpipe.solve(scenario, solver)})


def test_a_bins_share_is_drawn_at_its_middle():
    outputs = {"bins": {"low": 0.1, "high": 100, "per_decade": 1}, "snapshots": [0]}
    seeds = [
        {"nodes": ["town"], "fraction": fraction, "law": "point", "value": value}
        for fraction, value in ((0.4, 0.5), (0.3, 2), (0.15, 20), (0.05, 200))
    ]
    run = run_of("kinetic", {"initial": seeds, "outputs": outputs, "time.end": 0.01})
    axes = draw_distribution(run).axes[0]
    np.testing.assert_allclose(axes.lines[0].get_xdata(), 10 ** np.array([-0.5, 0.5, 1.5]))
    np.testing.assert_allclose(axes.lines[0].get_ydata(), [0.4, 0.3, 0.15])
    assert "10% are under 0.1" in axes.get_title("left")


def test_arrival_is_drawn_when_the_load_passes_its_level():
    axes = draw_arrival(run_of("ode", {"outputs.arrival_above": 3, "time.every": 0.1})).axes[0]
    np.testing.assert_allclose(axes.collections[0].get_offsets()[0], [10 * np.log(1.5), 0], 1e-4)
    assert [label.get_text() for label in axes.get_yticklabels()] == ["town", "empty (never)"]


@pytest.mark.parametrize("design", [{"compare": ["b"]}, {"design": "grid", "vary": {"x": [1, 2]}}])
@pytest.mark.parametrize(
    ("name", "below_0", "above_1"),
    [("eradicated", False, False), ("final_load", False, True), ("growth_rate", True, True)],
)
def test_an_outcomes_interval_keeps_to_what_it_can_be(design, name, below_0, above_1):
    dim = "scenario" if "compare" in design else "x"
    values = {"growth_rate": [0, 0], "eradicated_se": [0, 0], "replicates": [5, 5]}
    values |= {name: [0.2, 0.8], f"{name}_se": [0.2, 0.2]}
    result = xr.Dataset(
        {key: (dim, x, {"long_name": key}) for key, x in values.items()},
        {dim: ["a", "b"] if "compare" in design else [1, 2]},
        {"experiment": json.dumps(design)},
    )
    paths = vlpipe.plot(result).axes[0].collections[-1].get_paths()
    ends = np.concatenate([path.vertices[:, int(dim == "x")] for path in paths])
    assert (np.sign(ends.min()), np.sign(ends.max() - 1)) == (-below_0, above_1)
