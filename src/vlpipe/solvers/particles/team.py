"""Threads that share the nodes out among them."""

from collections import deque
from collections.abc import Callable
from concurrent.futures import Executor
from itertools import pairwise

import numpy as np

from vlpipe.common.numbers import Ints

LEAST_SHARE = 1_000_000  # particles: with fewer, a thread costs more to wake than it saves
_RUNS_EACH = 8  # threads take runs as they come free, since equal numbers are not equal work


def useful_threads(threads: int, particles: int, nodes: int) -> int:
    return max(min(threads, nodes, particles // LEAST_SHARE), 1)


class Team:
    def __init__(
        self, nodes: int, people: Callable[[], Ints], executor: Executor, size: int
    ) -> None:
        """`people` gives each pool's present number."""
        self.nodes, self.people, self.executor, self.size = nodes, people, executor, size

    def cuts(self, most: int | None = None) -> Ints:
        """The ends of runs of nodes. Runs get shorter, so that the members finish together.

        With fewer than two runs each they could not, so `most` yields to that.
        """
        if self.size == 1:
            return np.array([0, self.nodes])
        sizes = self.people().reshape(2, self.nodes).sum(axis=0)
        each = _RUNS_EACH if most is None else np.clip(most // self.size, 2, _RUNS_EACH)
        ends = 1 - np.linspace(1, 0, each * self.size + 1)[1:-1] ** 2
        middles = np.cumsum(sizes) - sizes / 2
        return np.unique([0, *np.searchsorted(middles, ends * sizes.sum()), self.nodes])

    def together(self, work: Callable[[int], None]) -> None:
        """Call work(member) for each member, side by side."""
        others = [self.executor.submit(work, member) for member in range(1, self.size)]
        work(0)
        for other in others:
            other.result()

    def share(self, work: Callable[[int, int, int], None]) -> None:
        """Call work(member, first node, end node) on runs of nodes."""
        if self.size == 1:
            return work(0, 0, self.nodes)
        runs = deque(pairwise(self.cuts().tolist()))

        def take_runs(member: int) -> None:
            while True:
                try:
                    first, last = runs.popleft()
                except IndexError:
                    return
                work(member, first, last)

        self.together(take_runs)
