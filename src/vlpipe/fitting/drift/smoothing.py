"""What all the samples say of every step, by the simulation smoother of Durbin and Koopman.

It keeps no covariance of the state, only each step's gain. The errors come from smoothing made-up
data with the same gains.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_triangular

from vlpipe.common.numbers import Floats
from vlpipe.common.progress import progress
from vlpipe.fitting.drift.dynamics import Transition
from vlpipe.fitting.drift.filter import Filter, Groups, Update

ERRORS = 400  # simulated, which leaves 3.5% of doubt in a deviation


class Past(NamedTuple):
    """One step of the filter."""

    foreseen: Floats  # the state, before the step's samples
    update: Update | None
    transition: Transition


def filtered(present: Filter, steps: list[Groups]) -> list[Past]:
    history = []
    with progress("filtering", len(steps), "step") as report:
        for groups in steps:
            foreseen, update = present.state, present.update(groups)
            if update:  # these two are nearly all of the memory
                update = update._replace(
                    gain=update.gain.astype("f4"), root=update.root.astype("f4")
                )
            history.append(Past(foreseen, update, present.advance()))
            report(len(history))
    return history


def smoothed(history: list[Past], last: Filter, seed: int) -> Iterator[tuple[Floats, Floats]]:
    """At each edge of a step: the state's mean, and draws of its error on (unknown, draw).

    Column 0 of each array is of the real samples, and the others are of made-up ones.
    """
    common, alone = last.dynamics.first_root()

    def chance(step: int, variance: Floats, stream: int = 0) -> Floats:
        normals = np.random.default_rng([seed, stream, step]).standard_normal(
            (variance.size, 1 + ERRORS)
        )
        normals[:, 0] = 0
        return np.sqrt(variance)[:, None] * normals

    first = common[:, None] * chance(0, np.ones(1), 1) + chance(1, alone**2, 1)
    error, innovations = first, []
    for k, (_, update, transition) in enumerate(history):
        innovation = np.empty(0)
        if update:
            seen = update.sight.of(error) + chance(k, update.verdicts.variance, 2)
            innovation = solve_triangular(update.root, seen, lower=True, check_finite=False)
            innovation[:, 0] = update.innovation
            error = error - update.gain @ innovation
        error = transition.forward(error) + chance(k, transition.variance)
        error[:, 0] = 0
        innovations.append(innovation.astype("f4"))

    pull, pulls = np.zeros_like(first), []
    for (_, update, transition), innovation in zip(history[::-1], innovations[::-1], strict=True):
        pulls.append(pull.astype("f4"))
        pull = transition.backward(pull)
        if update:
            left = innovation - update.gain.T @ pull
            pull += update.sight.matrix(len(pull)).T @ solve_triangular(
                update.root, left, "T", True, check_finite=False
            )

    # In column 0, this is the smoothed state less the foreseen one.
    gap = common[:, None] * (common @ pull) + alone[:, None] ** 2 * pull - first
    for k, (foreseen, update, transition) in enumerate(history):
        yield foreseen + gap[:, 0], gap[:, 1:].copy()
        if update:
            gap[:, 0] -= update.gain @ update.innovation
        gap = (
            transition.forward(gap)
            + transition.variance[:, None] * pulls.pop()
            - chance(k, transition.variance)
        )
    yield last.state + gap[:, 0], gap[:, 1:]
