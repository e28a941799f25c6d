"""One Markov chain, whose draws are the posterior's however poor the approximation may be."""

import numpy as np
import xarray as xr

from vlpipe.common.numbers import Floats, sums
from vlpipe.common.progress import progress
from vlpipe.fitting.constants.approximation import Approximation
from vlpipe.fitting.constants.forward import Expectation
from vlpipe.fitting.constants.sites import Sites, State
from vlpipe.fitting.problem import Problem

_WARM_UP = 0.15  # of the draws, and left out
_WALKS, _MORE_WALKS, _POOR = (
    0.1,
    0.6,
    0.25,
)  # the share of steps that are short, if few others are taken
_SWEEPS = 2


class Chain:
    def __init__(self, problem: Problem, guess: Approximation, number: int) -> None:
        self.guess, self.expect, self.sites = guess, Expectation(problem), Sites(problem)
        self.rng = np.random.default_rng([problem.fit.seed, 1, number])
        self.information = sums(self.sites.site, guess.mode.absorption.weight)
        self.logs, self.state, self.point = guess.mode.logs, guess.mode.state, guess.centre
        self.scores, self.volume = guess.mode.scores, -np.inf
        # The first valid proposal is taken, so that the chains start apart.
        while np.isinf(self.volume):
            self._move(guess.draw(self.rng), 0)

    def height(self, scores: Floats, logs: Floats, state: State) -> float:
        return self.sites.log_density(logs, state) - float(scores @ scores) / 2

    def step(self, walks: float) -> tuple[bool, bool]:
        """Whether it proposed a short step, and whether it moved."""
        guess, rng = self.guess, self.rng
        if short := rng.random() < walks:
            size = self.point.size
            way = guess.root @ rng.normal(size=size) * rng.choice([2, 1, 0.3]) / np.sqrt(size)
            moved = self._move(self.point + way, 0)
        else:
            point = guess.draw(rng)
            moved = self._move(point, guess.log_density(self.point) - guess.log_density(point))
        for _ in range(_SWEEPS):
            self.state = self.sites.drawn(self.logs, self.state, self.information, rng)
        return short, moved

    def _move(self, point: Floats, odds: float) -> bool:
        """The factors move too, against the change. That is a shear, which keeps volumes."""
        scores, volume = self.guess.ridge.scores(point)
        if (logs := self.expect(scores)) is None:
            return False
        shifts = self.guess.mode.absorption.shifts(logs - self.logs)[0]
        state = self.state._replace(factors=self.state.factors - shifts)
        gain = self.height(scores, logs, state) - self.height(self.scores, self.logs, self.state)
        if moved := bool(np.log(self.rng.random()) < gain + volume - self.volume + odds):
            self.point, self.scores, self.volume, self.logs, self.state = (
                point,
                scores,
                volume,
                logs,
                state,
            )
        return moved


def run_chain(problem: Problem, guess: Approximation, number: int) -> xr.Dataset:
    chain, draws = Chain(problem, guess, number), problem.fit.draws
    warm_up, rows = max(round(_WARM_UP * draws), 30), []
    with progress(f"chain {number}", warm_up + draws, "draw") as report:
        short, moved = np.transpose([chain.step(_WALKS) for _ in range(warm_up)])
        walks = _WALKS if moved[~short].sum() > _POOR * (~short).sum() else _MORE_WALKS
        for k in range(draws):
            accepted = chain.step(walks)[1]
            rows.append(
                (
                    chain.scores,
                    *chain.state,
                    chain.height(chain.scores, chain.logs, chain.state),
                    accepted,
                )
            )
            report(warm_up + k + 1)
    dims = {
        "scores": ["constant"],
        "factors": ["site"],
        "noises": ["site"],
        "noise": [],
        "spread": [],
        "lp": [],
        "accepted": [],
    }
    columns = zip(dims.items(), zip(*rows, strict=True), strict=True)
    return xr.Dataset({name: (["draw", *own], np.array(x)) for (name, own), x in columns})
