"""The weighted interval score, and the simple forecasts that it is compared with."""

import numpy as np
import pandas as pd
import pytest
from sampled import design, towns
from scipy import stats

from vlpipe.fitting.forecasts import LEVELS, Forecast, stacked
from vlpipe.fitting.problem import load_problem
from vlpipe.fitting.scoring import interval_score, scores


def test_the_score_of_a_standard_normal():
    assert interval_score(stats.norm.ppf(LEVELS), 1.3) == pytest.approx(0.7284744677, abs=1e-10)


def test_a_backtest_by_hand():
    """Weekly logs are 0, 1, 3 and then 5, which is the mean of 4 and 6 beside a non-detect."""
    table = pd.DataFrame({"t": [7, 8, 21, 22, 25, 28], "y": [*np.exp([0, 1, 3, 4]), 0, np.exp(6)]})
    samples = load_problem(design(towns(), table, drift={})).samples
    forecast = Forecast(21, ("all",), np.exp(3.7 + stats.norm.ppf(LEVELS))[None, None])
    found = scores(stacked([forecast]), samples, 28).sel(horizon=1)
    flat = 3 + np.quantile([-2, -1, 1, 2], LEVELS)
    smoothed = 1.44 + np.quantile([-2.6, -1, 1, 2.6], LEVELS)
    expected = [0.7284744677, interval_score(flat, 5), interval_score(smoothed, 5)]
    np.testing.assert_allclose(found.score, expected)
    np.testing.assert_allclose(found.over_flat, np.divide(expected, expected[1]))
    assert found.coverage_90.values.tolist() == [1, 0, 0]
    assert found.coverage_50.values.tolist() == [0, 0, 0]
