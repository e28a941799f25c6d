"""Numbers and times as a sentence has them."""

import math

from vlpipe.scenario.schema import Scenario


def number(value: float) -> str:
    """To three digits."""
    if not math.isfinite(value):
        return "none" if math.isnan(value) else "infinity" if value > 0 else "minus infinity"
    rounded = float(f"{value:.3g}") + 0
    return f"{rounded:,.0f}" if 1e3 <= abs(rounded) < 1e10 else f"{rounded:.3g}"


def beside_one(value: float) -> str:
    """With as many digits as show its side of 1."""
    digits = next((k for k in range(3, 10) if f"{value:.{k}g}" != "1"), 3)
    return number(value) if digits == 3 else f"{value:.{digits}g}"


def percent(share: float) -> str:
    if 0.9995 <= share < 1 - 1e-9:
        return "over 99.9%"
    return number(100 * share) + "%" * math.isfinite(share)


def sentence(text: str) -> str:
    return text[:1].upper() + text[1:].removesuffix(".") + "."


class Terms:
    """One scenario's way of naming times and people."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario, self.when = scenario, scenario.when
        # Other populations may be in any unit.
        persons = scenario.in_people or scenario.particles.count == "people"
        self.population = float(scenario.graph.nodes.population.sum()) if persons else None

    def at(self, time: float) -> str:
        return f"{'on' if self.scenario.time.start else 'at'} {self.when(time)}"

    def about(self, time: float) -> str:
        """A time between outputs: its day, or else to three digits."""
        if self.scenario.time.start:
            return self.when(time).partition(" ")[0]
        return self.when(float(f"{time:.3g}"))

    def span(self, time: float) -> str:
        unit = "days" if self.scenario.time.start else "units of time"
        return f"{number(time)} {unit.replace('s', '', 1) if number(time) == '1' else unit}"

    def count(self, share: float) -> str:
        people = share * (self.population or 0)
        return number(round(people, int(people < 10)) if people < 100 else people)

    def share(self, share: float) -> str:
        """Of the whole population, also in persons where those are known."""
        if not (self.population and share):
            return percent(share)
        count = self.count(share)
        if count == "0":
            return "almost 0 (less than one person)"
        return f"{percent(share)} ({'one person' if count == '1' else f'{count} people'})"
