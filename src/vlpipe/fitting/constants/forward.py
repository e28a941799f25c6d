"""From the constants' scores to what the samples should show."""

import warnings
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from vlpipe.common.numbers import Floats, ratio
from vlpipe.errors import ScenarioError, SolverError, TooLargeError
from vlpipe.fitting.lengthening import lasting
from vlpipe.fitting.problem import Problem
from vlpipe.fitting.schema import REPORTING
from vlpipe.model.arrays import Solution
from vlpipe.model.build import build_model
from vlpipe.scenario.checks import check_sections
from vlpipe.solvers.core.registry import registry

_LEAST_COUNT = 1e-6
_DEPTH = 60  # e-folds under the highest load, below which all loads are alike


class Course(NamedTuple):
    """On (time, node)."""

    mass: Floats
    load: Floats
    counted: Floats  # the people who have been reported so far


class Forward:
    """Solves the scenario at these times, which start from 0."""

    def __init__(self, problem: Problem, times: Floats) -> None:
        self.problem, self.times, self.priors = problem, times, problem.priors
        self.scenario = lasting(problem.scenario, times[-1], {"time.every": float(times[-1])})
        self.run = registry()[problem.solver].run
        self.failure = ""

    def values(self, scores: Floats) -> dict[str, float]:
        return {
            key: float(prior.at(z))
            for (key, prior), z in zip(self.priors.items(), scores, strict=True)
        }

    def solution(self, values: dict[str, float]) -> Solution | None:
        """None where the scenario is invalid or its loads overflow."""
        try:
            with warnings.catch_warnings(action="ignore"):
                # The other checks would take longer than a small solve, and building has its own.
                scenario = self.scenario.replace_unchecked(
                    {k: x for k, x in values.items() if k != REPORTING}
                )
                check_sections(scenario)
                model = build_model(scenario)
                return self.run(
                    replace(
                        model,
                        times=self.times,
                        outputs=replace(model.outputs, snapshots=self.times[:1]),
                    )
                )
        except TooLargeError:
            raise
        except (ScenarioError, SolverError) as error:
            self.failure = str(error)
            return None

    def course(self, solution: Solution, values: dict[str, float]) -> Course:
        data, mass = self.problem.fit.data, solution.mass.sum(axis=2)
        counted = np.zeros_like(mass)
        if data.counts and solution.by_stage:
            share = data.reporting if isinstance(data.reporting, float) else values[REPORTING]
            made = solution.by_stage.transitioned[
                ..., list(self.scenario.transitions or ()).index(data.measures)
            ]
            counted = made * self.scenario.graph.nodes.population.sum() * share
        return Course(mass, solution.load.sum(axis=2), counted)

    def by_site(self, course: Course) -> Floats:
        """On (time, site): the mean load, or the count so far."""
        samples = self.problem.samples
        if samples.counts:
            return course.counted @ samples.serves.T
        return np.nan_to_num(ratio(course.load @ samples.serves.T, course.mass @ samples.serves.T))


class Expectation(Forward):
    """The logarithm of each sample's expected value, before its site's factor."""

    def __init__(self, problem: Problem) -> None:
        samples = problem.samples
        times, rows = np.unique([0, *samples.begin, *samples.end], return_inverse=True)
        super().__init__(problem, times)
        self._begin, self._end = rows[1:].reshape(2, -1)

    def __call__(self, scores: Floats) -> Floats | None:
        samples, values = self.problem.samples, self.values(scores)
        if not (solution := self.solution(values)):
            return None
        table = self.by_site(self.course(solution, values))
        if samples.counts:
            return logs_of(table[self._end, samples.site] - table[self._begin, samples.site], True)
        return logs_of(table[self._end, samples.site], False)


def logs_of(expected: Floats, counts: bool) -> Floats:
    """Nothing at all would have no logarithm."""
    if counts:
        return np.log(expected.clip(0) + _LEAST_COUNT)
    return np.log(expected.clip(0) + max(expected.max(initial=0) * np.exp(-_DEPTH), 1e-300))
