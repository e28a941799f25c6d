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

    def share(self, work: Callable[[int, int, int], None], once_by: Ints | None = None) -> None:
        """Call work(member, first node, end node) on runs of nodes.

        Work that has a large cost for each run is cut into one for each member, `once_by` weight.
        """
        nodes = self.nodes
        if self.size == 1:
            return work(0, 0, nodes)
        if once_by is None:
            # Runs get shorter, so that the members finish together.
            sizes = self.people().reshape(2, nodes).sum(axis=0)
            ends = 1 - np.linspace(1, 0, _RUNS_EACH * self.size + 1)[1:-1] ** 2
        else:
            sizes, ends = once_by, np.arange(1, self.size) / self.size
        middles = np.cumsum(sizes) - sizes / 2
        cuts = [0, *np.searchsorted(middles, ends * sizes.sum()).tolist(), nodes]
        runs = deque(run for run in pairwise(cuts) if run[0] < run[1])

        def take_runs(member: int) -> None:
            while True:
                try:
                    first, last = runs.popleft()
                except IndexError:
                    return
                work(member, first, last)

        others = [self.executor.submit(take_runs, member) for member in range(1, self.size)]
        take_runs(0)
        for other in others:
            other.result()
