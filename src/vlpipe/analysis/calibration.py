"""The contact rate that gives a reproduction number."""

import json
import math
from collections.abc import Callable
from functools import cache, lru_cache

from scipy.optimize import brentq

from vlpipe.analysis.lumping import one_town
from vlpipe.analysis.verdict import reproduction_number
from vlpipe.errors import ScenarioError, VlpipeError
from vlpipe.scenario.course import carrier_stages
from vlpipe.scenario.parameters import ever
from vlpipe.scenario.schema import Scenario

_KEY = "contact.reproduction_number"
_WIDEST = 20  # in log rate


def rate_for(scenario: Scenario) -> float:
    """With no quarantine, no measures, and everyone in the first stage."""
    data = scenario.to_data()
    bare: dict = {
        key: data[key]
        for key in (
            "network",
            "mobility",
            "contact",
            "recovery",
            "stages",
            "transitions",
            "kinetic",
        )
        if key in data
    }
    # Only their stages matter: they say which strain is meant.
    stages = sorted({seed.stage or "" for seed in scenario.initial} & carrier_stages(scenario))
    seeds = [{"nodes": scenario.node_ids[:1], "fraction": 0, "stage": x} for x in stages]
    for way in bare.get("transitions", {}).values():
        way["isolates"] = 0
    bare |= {"initial": seeds, "time": {"start": scenario.time.start, "end": 1}}
    bare["contact"]["reproduction_number"] = 1  # sweeps and fits then share the work
    try:
        return _calibration(json.dumps(bare))(scenario.contact.reproduction_number or 1)
    except VlpipeError as error:
        raise ScenarioError(f"{_KEY}: {error}") from None


@lru_cache(maxsize=16)
def _calibration(text: str) -> Callable[[float], float]:
    """The rate, as a function of the number that is wanted."""
    scenario = Scenario.unchecked(json.loads(text))
    scenario = one_town(scenario) or scenario
    # The number is proportional to the rate, unless contacts also change loads.
    plain = not any(
        x for key in ("decay", "transmission", "noise") for x in ever(scenario, f"contact.{key}")
    )

    @cache
    def number(rate: float) -> float:
        contact = scenario.contact.model_copy(update={"rate": rate, "reproduction_number": None})
        return reproduction_number(scenario.with_sections(contact=contact), naive=True)

    if not 0 < number(1.0) < math.inf:
        why = (
            "an infection never ends, or a load that contacts pass on never fades. Add a way to "
            "recover, or give contact.rate instead"
            if number(1.0)
            else "nobody can infect anyone. Check each infection's `probability` and `load`, or "
            "contact.transmission"
        )
        raise ScenarioError(f"no contact rate gives it, since {why}.")

    def rate_giving(wanted: float) -> float:
        rate = wanted / number(1.0)
        if not (plain or math.isclose(number(rate), wanted, rel_tol=1e-9)):
            least, most = (number(math.exp(end)) for end in (-_WIDEST, _WIDEST))
            if not least < wanted < most:
                raise ScenarioError(
                    f"whatever the contact rate, it stays between {least:.4g} and {most:.4g}, "
                    "since contacts also lower the load. Change contact.decay or "
                    "contact.transmission."
                )
            rate = math.exp(brentq(lambda x: number(math.exp(x)) - wanted, -_WIDEST, _WIDEST))
        # Rounded, so that another processor's last digits make the same recipe.
        return float(f"{rate:.10g}")

    return rate_giving
