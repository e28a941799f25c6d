"""Whether a scenario can take what a fit asks of it."""

import warnings
from collections.abc import Iterator

from vlpipe.common.wording import suggest
from vlpipe.errors import ScenarioError
from vlpipe.fitting.priors import Prior
from vlpipe.fitting.schema import REPORTING, Fit
from vlpipe.model.disease import disease_of
from vlpipe.scenario.dates import is_date
from vlpipe.scenario.keys import RIVALS, lookup
from vlpipe.scenario.parameters import curves_in, ever, keys_of
from vlpipe.scenario.parsing import varied
from vlpipe.scenario.schedules import sowings
from vlpipe.scenario.schema import Scenario
from vlpipe.solvers.core.costs import Size
from vlpipe.solvers.core.registry import insist

_NO_MODEL = ("time", "particles", "kinetic", "outputs", "solvers")


def admit(fit: Fit, scenario: Scenario, solver: str, priors: dict[str, Prior]) -> None:
    """Raises ScenarioError, with the key at fault."""
    faults = _beyond_drift(fit, scenario) if fit.drift else _of_constants(fit, scenario, priors)
    if fault := next(faults, None):
        raise ScenarioError(fault)
    insist(Size(scenario), solver, "solver: ")


def _beyond_drift(fit: Fit, scenario: Scenario) -> Iterator[str]:
    instead = "Remove it, or fit constants with `estimate`."
    if scenario.stages:
        yield (
            "drift cannot take `stages`. Use a scenario without, or fit constants with `estimate`."
        )
    if curves_in(scenario):
        yield (
            "drift cannot take a curve in `quarantine.isolate` or `quarantine.release`. Make it "
            "a number, or use `estimate`."
        )
    if scenario.contact.reproduction_number:
        yield (
            "drift cannot take `contact.reproduction_number`, which it estimates. Give "
            "contact.rate."
        )
    for k, measure in enumerate(scenario.interventions):
        if measure.trigger:
            yield f"drift cannot take `interventions[{k}].trigger`. {instead}"
        if "contact.transmission" in measure.set | measure.scale:
            yield (
                f"drift cannot take `interventions[{k}]`, which changes contact.transmission: that "
                "is what it estimates. Change contact.rate there, or remove it."
            )
    for sowing in sowings(scenario):
        if sowing.time:
            yield f"drift cannot take the importation `initial[{sowing.row}]`. {instead}"
    if not any(ever(scenario, "contact.rate")):
        yield "drift needs contacts, and contact.rate is 0. Raise it."
    losses = ("contact.decay", "recovery.decay", "quarantine.decay")
    if not any(any(ever(scenario, key)) for key in losses):
        yield (
            "drift needs a way for loads to fall. Give the scenario a contact.decay or a "
            "`recovery`."
        )


def _of_constants(fit: Fit, scenario: Scenario, priors: dict[str, Prior]) -> Iterator[str]:
    disease = disease_of(scenario)
    if not fit.data.counts and disease and not disease.loaded.any():
        yield (
            "data.measures: nobody in this scenario has a load to be measured. Give the seeds a "
            "law and the infected a load, with `load: 1` on the transition that makes them "
            "infectious and `load: 0` on their recovery, or count a transition."
        )
    if {f"contact.{name}" for name in RIVALS} <= priors.keys():
        yield "estimate: contact.reproduction_number sets contact.rate. Keep one of the two."
    data = scenario.to_data()
    for key, prior in priors.items():
        if key == REPORTING:
            if not 0 <= prior.ends()[0] <= prior.ends()[1] <= 1:
                yield f"{key}: a share lies between 0 and 1, and this prior does not. Narrow it."
        elif key.partition(".")[0] in _NO_MODEL:
            yield f"estimate.{key}: this is no part of the model. Give it under `set`."
        elif not _is_constant(lookup(data, key)):
            yield (
                f"estimate.{key}: the scenario has more than one number here. Name one of them, "
                "or scale them all in an intervention and estimate its factor."
            )
        else:
            yield from _out_of_range(scenario, key, prior)
    middle = {key: float(prior.at(0)) for key, prior in fit.estimate.items()}
    if fault := _fault(scenario, middle):
        yield f"estimate: the priors' medians do not go together: {fault}"


def _is_constant(value: object) -> bool:
    return (
        value is None
        or is_date(value)
        or (isinstance(value, int | float) and not isinstance(value, bool))
    )


def _out_of_range(scenario: Scenario, key: str, prior: Prior) -> Iterator[str]:
    faults = {
        value: _fault(scenario, {key: value}) for value in (float(prior.at(0)), *prior.ends())
    }
    if all(faults.values()) and lookup(scenario.to_data(), key) is None:
        fault = next(iter(faults.values()))
        close = suggest(key, list(keys_of(scenario).every))
        yield f"estimate.{key}: {fault}" + f" {close}" * (
            close.startswith("Did") and "Did you mean" not in fault and repr(key) not in close
        )
    for value, fault in faults.items():
        if fault:
            yield (
                f"estimate.{key}: its prior, {prior}, reaches {value:.3g}, which is out of range "
                f"({fault.rstrip('.')}). Narrow the prior."
            )


def _fault(scenario: Scenario, changes: dict[str, float]) -> str:
    try:
        with warnings.catch_warnings(action="ignore"):
            varied(scenario, changes)
    except ScenarioError as error:
        return str(error).removeprefix("scenario: ")
    return ""
