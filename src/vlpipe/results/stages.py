"""What a dataset gains with stages."""

import numpy as np

from vlpipe.common.numbers import ratio
from vlpipe.model.arrays import ByStage
from vlpipe.model.disease import disease_of
from vlpipe.results.real_terms import Variables
from vlpipe.scenario.schema import Scenario

STAGED_NAMES = {
    "stage": "stage of infection",
    "stage_infected": "whether the stage counts for prevalence",
    "transition": "change of stage",
    "stage_density": "share of the whole population in the stage",
    "stage_mean_load": "mean viral load in the stage",
    "stage_distribution": "share of the whole population in the stage whose load is in the bin",
    "transitioned": "transitions made so far, per head of the whole population",
    "infections": "new infections so far, per head of the whole population",
    "incidence": "new infections per unit of time, per head of the whole population",
    "prevalence": "share of the group in an infected stage",
    "node_prevalence": "share of the node in an infected stage",
    "detectable": "share of the group whose load is above outputs.prevalence_above",
    "node_detectable": "share of the node whose load is above outputs.prevalence_above",
}


def staged_parts(scenario: Scenario, found: ByStage) -> tuple[Variables, Variables]:
    """The data, and the coordinates."""
    disease = disease_of(scenario)
    assert disease
    infections = found.transitioned[..., disease.infects].sum(axis=2)
    elapsed = np.diff(scenario.output_times(), prepend=-np.inf)[:, None]
    data: Variables = {
        "stage_density": (("time", "node", "stage"), found.mass),
        "stage_mean_load": (("time", "node", "stage"), ratio(found.load, found.mass)),
        "transitioned": (("time", "node", "transition"), found.transitioned),
        "infections": (("time", "node"), infections),
        "incidence": (("time", "node"), np.diff(infections, axis=0, prepend=0).clip(0) / elapsed),
    }
    if found.binned is not None:
        data["stage_distribution"] = ("snapshot", "node", "stage", "bin"), found.binned
    return data, {
        "stage": ("stage", list(disease.stages)),
        "stage_infected": ("stage", disease.infected),
        "transition": ("transition", np.array(disease.transitions, str)),
    }
