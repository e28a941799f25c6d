"""A fit's steps. The workflow runs them as separate jobs, and `run` one after another."""

import warnings
from collections.abc import Sequence

import xarray as xr

from vlpipe.common.progress import progress
from vlpipe.errors import FitWarning
from vlpipe.fitting.constants import concluding as constants
from vlpipe.fitting.constants.approximation import Approximation, approximate
from vlpipe.fitting.constants.chain import run_chain
from vlpipe.fitting.constants.sites import Sites
from vlpipe.fitting.forecasts import stacked
from vlpipe.fitting.needs import afford
from vlpipe.fitting.problem import Problem
from vlpipe.fitting.tree import tree_of
from vlpipe.solvers.core.blas import one_thread


def run(problem: Problem) -> xr.DataTree:
    afford(problem)
    parts = [] if problem.fit.drift else [start(problem)]
    parts += [chain(problem, parts[0], k) for k in range(problem.fit.chains if parts else 0)]
    backtests = []
    with progress("backtest", len(problem.origins()), "part") as report:
        for k in range(len(problem.origins())):
            backtests.append(backtest(problem, k))
            report(k + 1)
    return finish(problem, parts, backtests)


def start(problem: Problem) -> xr.Dataset:
    """With `estimate`, what the chains take their proposals from."""
    with one_thread():
        return approximate(problem).to_dataset()


def chain(problem: Problem, started: xr.Dataset, number: int) -> xr.Dataset:
    with one_thread():
        return run_chain(problem, Approximation.from_dataset(started, Sites(problem)), number)


def backtest(problem: Problem, block: int) -> xr.Dataset:
    """The forecasts from one block of origins."""
    if problem.fit.drift:
        from vlpipe.fitting.drift.forecasting import backtest as forecasts
    else:
        forecasts = constants.backtest
    with one_thread():
        return stacked(list(forecasts(problem, problem.origins()[block]))).to_dataset(name="value")


def finish(
    problem: Problem, parts: Sequence[xr.Dataset], backtests: Sequence[xr.Dataset]
) -> xr.DataTree:
    """With `estimate`, `parts` are the start and then the chains."""
    with one_thread():
        if problem.fit.drift:
            from vlpipe.fitting.drift.concluding import conclude

            findings = conclude(problem)
        else:
            guess = Approximation.from_dataset(parts[0], Sites(problem))
            findings = constants.conclude(problem, guess, parts[1:])
    tree = tree_of(problem, findings, backtests)
    for warning in tree.attrs["warnings"].splitlines():
        warnings.warn(warning, FitWarning, stacklevel=3)
    return tree
