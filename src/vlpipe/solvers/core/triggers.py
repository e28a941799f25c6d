"""Deciding where a triggered intervention is on."""

import math
from collections import deque

import numpy as np

from vlpipe.common.numbers import Floats, Mask, tidy
from vlpipe.model.arrays import Switch, Trigger


class Watch:
    """One trigger through one run."""

    def __init__(self, trigger: Trigger) -> None:
        self.trigger = trigger
        self.on = np.zeros_like(trigger.targets)
        self._wanted = self.on
        self._since = np.zeros(self.on.size)
        self._readings = deque([trigger.baseline] * bool(trigger.baseline) + trigger.readings)
        self._before = 0.0, np.zeros(self.on.size)  # the last reading's time and infections
        self._orders: deque[tuple[float, Mask]] = deque()

    def next_time(self) -> float:
        """When it next reads the load or carries out a decision."""
        reading = self._readings[0] if self._readings else math.inf
        return min(reading, self._orders[0][0]) if self._orders else reading

    def update(self, time: float, mass: Floats, load: Floats) -> list[Switch]:
        """Do what is due, and return what changed.

        `load` is each node's total of what is watched: load, infected mass or infections so far.
        """
        trigger, before = self.trigger, self.on
        while self._readings and self._readings[0] <= time:
            read = self._pace(time, load) if trigger.measures == "incidence" else load
            if self._readings.popleft() >= trigger.readings[0]:
                self._decide(time, mass, read)
        while self._orders and self._orders[0][0] <= time:
            self.on = self._orders.popleft()[1]
        if time >= trigger.end:
            self.on = np.zeros_like(before)
        changed = np.flatnonzero(self.on != before).tolist()
        if trigger.watched is None:
            return [Switch(time, trigger.intervention, i, bool(self.on[i])) for i in changed]
        return [Switch(time, trigger.intervention, None, bool(self.on[i])) for i in changed[:1]]

    def _pace(self, time: float, total: Floats) -> Floats:
        (then, before), self._before = self._before, (time, total)
        # An integrator's total can fall by its error, which must not pass a limit of 0.
        return (total - before).clip(0) / (time - then or math.inf)

    def _decide(self, time: float, mass: Floats, load: Floats) -> None:
        trigger = self.trigger
        if trigger.watched is not None:
            mass, load = (np.array([values[trigger.watched].sum()]) for values in (mass, load))
        mean = np.divide(load, mass, out=np.zeros_like(load), where=mass > 0)
        served = time - self._since >= trigger.min_duration * (1 - 1e-12)
        stays = ~(served & (mean < trigger.below))
        wanted = np.where(self._wanted, stays, mean >= trigger.above) & trigger.targets
        if (wanted != self._wanted).any():
            self._since[wanted & ~self._wanted] = time
            self._wanted = wanted
            self._orders.append((tidy(time + trigger.delay) if trigger.delay else time, wanted))
