"""Figures from a dataset alone."""

import numpy as np
import pytest
from examples import one_town
from towns import NODES, country, with_and_without_stages

import vlpipe
from vlpipe.errors import ResultError
from vlpipe.plots.standard import NAMES, figure_of
from vlpipe.results.ensemble import combine

pytestmark = pytest.mark.filterwarnings("ignore")


@with_and_without_stages
def test_every_figure_comes_from_a_run_or_an_ensemble(staged):
    nodes = [node | {"longitude": k, "latitude": k % 2} for k, node in enumerate(NODES)]
    measures = [{"start": "2020-03-02", "scale": {"contact.rate": 0.5}}]
    keys = {"time": {"start": "2020-03-01", "end": 2}, "particles": {"count": 500}}
    scenario = country(staged, nodes=nodes, interventions=measures, **keys)
    runs = [vlpipe.solve(scenario, "particles", k) for k in range(2)]
    for dataset in runs[0], combine(runs):
        for name in (name for name in NAMES if staged or name != "stages"):
            assert figure_of(dataset, name).axes
    legend = figure_of(runs[0], "timeseries").legends[0]
    assert {"particles, one run", "intervention"} <= {text.get_text() for text in legend.texts}


def test_only_the_network_and_maps_need_the_data_files(tmp_path):
    (file := tmp_path / "towns.csv").write_text("id,name,population,lon,lat\ntown,Ashwick,5,1,2")
    changes = {"network.nodes": {"file": str(file)}}
    result = vlpipe.solve(one_town(changes, rate=1, decay=0, transmission=0.1), "ode")
    file.unlink()
    figure = figure_of(result, "timeseries")
    assert figure.legends[0].texts[0].get_text() == "Ashwick"
    np.testing.assert_allclose(figure.axes[1].lines[0].get_ydata()[-1], 2 * np.e)
    with pytest.raises(ResultError, match=r"cannot be read again.*towns\.csv"):
        figure_of(result, "maps")


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("time_series", "Did you mean 'timeseries'"),
        ("stages", "has no stages"),
        ("regions", "no `region`"),
        ("distribution", "means only"),
        ("maps", "no coordinates"),
    ],
)
def test_a_figure_that_a_result_cannot_give(name, message):
    result = vlpipe.solve(one_town(rate=1, decay=0, transmission=0.1), "ode")
    with pytest.raises(ResultError, match=message):
        figure_of(result, name)
    with pytest.raises(ResultError, match="whole dataset"):
        figure_of(result.isel(node=0), "timeseries")
