"""The scenario format."""

import json
import math
import re
import warnings
from collections.abc import Callable, Iterable, Mapping
from functools import cached_property
from typing import Annotated, Any, Literal, Self

from pydantic import (
    Discriminator,
    Field,
    Tag,
    TypeAdapter,
    ValidationError,
    ValidationInfo,
    field_serializer,
    field_validator,
    model_validator,
)

from vlpipe.common.fields import (
    Count,
    Id,
    Ids,
    Positive,
    Rate,
    Section,
    Whole,
    describe,
    key,
)
from vlpipe.common.numbers import multiples
from vlpipe.common.wording import counted, listed, suggest
from vlpipe.errors import ScenarioError, ScenarioWarning
from vlpipe.scenario.assembly import assemble
from vlpipe.scenario.dates import Date, End, When, date_at, with_moments
from vlpipe.scenario.doors import Checked, through_checks
from vlpipe.scenario.graph import Graph
from vlpipe.scenario.keys import ORDERED, change
from vlpipe.scenario.laws import Seed
from vlpipe.scenario.network import MoveTable, Network, RouteTable
from vlpipe.scenario.stages import Name, Stage, Transition
from vlpipe.scenario.values import Factors, Probabilities, Rates, Setting, Tests, ValueFile


def _scope(value: Any) -> str:
    return "<list>" if isinstance(value, list) else "<word>"


Watched = Annotated[
    Annotated[Literal["country", "each"], Tag("<word>")] | Annotated[Ids, Tag("<list>")],
    Discriminator(_scope),
]
_OF_FILES = (
    "this cannot be changed here. It chooses a file, so give it in a file or a mapping that "
    "`extends` this scenario."
)
_NOISE = "Half the width of the uniform noise on that share. At most 1 - `decay`."


FLOWS: dict[str, TypeAdapter] = {
    "network.moves": TypeAdapter(MoveTable),
    "network.commuters": TypeAdapter(RouteTable),
}
_Count = Annotated[
    Annotated[Count, Tag("<number>")] | Annotated[Literal["people"], Tag("<word>")],
    Discriminator(lambda value: "<word>" if str(value).isalpha() else "<number>"),
]


class Mobility(Section):
    rate: Rates = key("Chances to travel per unit of time, for trips that leave the node.", 1.0)
    departures: Factors = key(
        "Multiplies moves and commuters' trips from home, never their trips back.", 1.0
    )


class Contact(Section):
    rate: Rates | None = key("Contacts per unit of time, before crowding.", None)
    reproduction_number: Positive | None = key(
        "In place of `rate`: the rate is then the one that gives this number, with no quarantine, "
        "no measures and everyone in the first stage.",
        None,
    )
    decay: Probabilities = key("The share of one's own load lost at a contact. 0 with stages.")
    transmission: Probabilities = key("The share of the partner's load gained. 0 with stages.")
    noise: Probabilities = key("Half the width of the noise on `decay`. At most 1 - `decay`.", 0.0)
    scaling: Literal["density", "frequency"] = key(
        "Crowding is a node's free share of the whole population, or of its own.", "density"
    )

    @model_validator(mode="after")
    def _one_rate(self) -> Self:
        if (self.rate is None) == (self.reproduction_number is None):
            raise ValueError("give either rate or reproduction_number.")
        return self


class Quarantine(Section):
    test_rate: Rates = key(
        "Tests per person and unit of time. With stages and a `retest_rate`, leave out this and "
        "`isolate` if only transitions send people into quarantine."
    )
    isolate: Tests = key("The probability that a free person's test is positive.")
    release: Tests = key("The probability that a test ends quarantine.")
    decay: Probabilities = key("The share of the load lost at a rest. 0 with stages.")
    noise: Probabilities = key(_NOISE, 0.0)
    retest_rate: Rates | None = key("The test rate in quarantine: `test_rate` if left out.", None)
    rest_rate: Rates | None = key("Rests per unit of time: `contact.rate` if left out.", None)
    delay: Rate = key("The mean wait for a positive result, the same everywhere and always.", 0.0)


class Recovery(Section):
    rate: Rates = key("Recovery steps per unit of time, for the free and the quarantined.")
    decay: Probabilities = key("The share of the load lost at a step.")
    noise: Probabilities = key(_NOISE, 0.0)


class Trigger(Section):
    measures: Literal["mean_load", "prevalence", "incidence"] = key(
        "What it reads. Incidence is new infections per person and unit of time, since the "
        "reading before.",
        "mean_load",
    )
    above: Rate = key("The measure starts at a reading of at least this.")
    below: Rate = key("It lifts at a reading under this. With 0, it never does.", 0.0)
    watch: Watched = key(
        "Whose value: the country's, a list of nodes' together, or `each` node's, "
        "for that node alone.",
        "country",
    )
    min_duration: Rate = key("The shortest time for which it holds.", 0.0)
    delay: Rate = key("The time from a decision to its effect, on starting and on lifting.", 0.0)
    every: Positive = key("The time between readings.", 1.0)

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.below > self.above:
            raise ValueError("below exceeds above. Swap them.")
        return self


class Intervention(Section):
    start: When = key("When it starts, or when its trigger is armed.", 0.0)
    end: When | None = key("When it ends: never, if left out.", None)
    trigger: Trigger | None = key("Makes it depend on the state of the epidemic.", None)
    nodes: Ids | None = key("Where `set` and `scale` apply: everywhere, if left out.", None)
    cordon: list[Id] = key("Stops every trip across these nodes' common border.", [])
    blocked: Literal["stay", "reroute", "home"] = key(
        "With `stay`, all who are blocked stay. With `reroute`, movers go to their other "
        "destinations. With `home`, commuters who are caught at work still go home.",
        "stay",
    )
    set: dict[str, Setting] = key(
        "New values, by dotted key such as `contact.rate`, or new `network.moves` or "
        "`network.commuters`.",
        {},
    )
    scale: dict[str, Rates] = key("Factors, by dotted key. They scale a curve's height.", {})

    @field_validator(
        "set", mode="wrap", json_schema_input_type=dict[str, Setting | MoveTable | RouteTable]
    )
    @classmethod
    def _with_flows(cls, given: Any, others: Callable[[Any], dict]) -> dict:
        flows = {key: given[key] for key in FLOWS if isinstance(given, dict) and key in given}
        found = others({k: v for k, v in given.items() if k not in flows} if flows else given)
        for name, table in flows.items():
            try:
                found[name] = FLOWS[name].validate_python(table)
            except ValidationError as error:
                raise ValueError(f"{name}: {describe(error).removeprefix('top level: ')}") from None
        return found

    @field_serializer("set")
    def _as_data(self, values: dict[str, Any]) -> dict[str, Any]:
        def plain(x: Any) -> Any:
            return (
                list(map(plain, x))
                if isinstance(x, list)
                else x.to_data()
                if isinstance(x, Section)
                else x
            )

        return {name: plain(value) for name, value in values.items()}

    @model_validator(mode="after")
    def _takes_effect(self) -> Self:
        values = (*self.set.values(), *self.scale.values())
        scheduled = any(isinstance(value, ValueFile) and value.time for value in values)
        if not (self.trigger or scheduled or "start" in self.model_fields_set):
            raise ValueError("say when this applies. Add start or trigger.")
        if self.end is not None and self.end <= self.start:
            raise ValueError("end must come after start.")
        if not (self.cordon or self.set or self.scale):
            raise ValueError("this does nothing. Add cordon, set or scale.")
        if self.nodes and not (self.set or self.scale):
            raise ValueError("nodes applies to set and scale only. List a cordon's under cordon.")
        if self.blocked != "stay" and not self.cordon:
            raise ValueError("blocked applies to a cordon only. Add cordon, or remove it.")
        return self


class Time(Section):
    start: Date | None = key(
        "The date at time 0. The unit is then a day, and any time may be a date.", None
    )
    end: End = key("The last time.")
    every: Positive = key("The time between outputs.", 1.0)

    @property
    def unit(self) -> str:
        return "day" if self.start else "unit of time"


class Particles(Section):
    count: _Count = key(
        "Particles in each replicate. `people` means one for each person, and is the default "
        "where a seed is given in people.",
        100_000,
    )
    replicates: Count = key("Replicates in the ensemble.", 8)
    seed: Whole = key("With a replicate's number, it fixes all random numbers.", 1)
    scheme: Literal["split", "exact"] = key("In windows, or event by event.", "split")
    window: Positive | None = key("The split's window: from the fastest rate, if left out.", None)

    @model_validator(mode="after")
    def _window_applies(self) -> Self:
        if self.window and self.scheme == "exact":
            raise ValueError("the exact scheme has no window. Remove it, or use scheme: split.")
        return self


class Kinetic(Section):
    step: Annotated[float, Field(ge=0.002, le=0.3)] = key(
        "The spacing of the grid in log load. The error goes with its square.", 0.04
    )


class Bins(Section):
    low: Positive = key("The first bin holds the loads from 0 to this.", 1e-3)
    high: Positive = key("The last bin holds the loads from this up.", 1e3)
    per_decade: Annotated[int, Field(ge=1, le=100)] = key("Bins in a factor of ten.", 4)

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.low >= self.high:
            raise ValueError("high must exceed low.")
        return self

    def edges(self) -> list[float]:
        """The loads that part the bins."""
        first, decades = math.log10(self.low), math.log10(self.high) - math.log10(self.low)
        count = max(round(decades * self.per_decade), 1)
        return [float(f"{10 ** (first + decades * k / count):.12g}") for k in range(count + 1)]


class Outputs(Section):
    by: Literal["presence", "residence"] = key(
        "`residence` counts commuters in their home node, wherever they are.", "presence"
    )
    prevalence_above: Positive = key(
        "`prevalence` counts the loads above this. With stages, `detectable` does.", 0.1
    )
    bins: Bins = key(
        "The bins of `distribution`, even in log load. With stages, two a decade up to 1e12.",
        Bins(),
    )
    snapshots: Annotated[list[When], Field(min_length=1)] | None = key(
        "Output times for distributions and maps: six, evenly spread, if left out.", None
    )
    arrival_above: Positive = key(
        "The infection arrives when a mean load, or with stages a prevalence, passes this.", 1e-3
    )


class Scenario(Checked):
    """A network, a disease, its first cases and the measures against it. `vlpipe.load` makes one.

    It cannot be changed, and `replace` gives a changed copy. Its attributes are its file's keys.
    """

    network: Network = key("Inline, the name of a file in `../networks/`, or a path.")
    initial: list[Seed] = key(
        "Inline, the name of a file in `../initial/`, or a path. Everyone else has load 0."
    )
    mobility: Mobility = key("Travel.", Mobility())
    contact: Contact = key("Meetings of two free people in a node.")
    stages: Annotated[dict[Name, Stage], Field(min_length=1)] | None = key(
        "The stages of infection, by name. Everyone starts in the first.", None
    )
    transitions: dict[Name, Transition] | None = key(
        "Changes of stage, by name. Those of one occasion are tried in this order.", None
    )
    quarantine: Quarantine | None = key("Tests and isolation.", None)
    recovery: Recovery | None = key("Loss of load that needs no contact.", None)
    interventions: list[Intervention] = key("Applied in order, `set` before `scale`.", [])
    time: Time = key("The span and the output times.")
    particles: Particles = key("Settings of the particle solver.", Particles())
    kinetic: Kinetic = key("Settings of the kinetic solver.", Kinetic())
    outputs: Outputs = key("What is reported besides the means.", Outputs())
    solvers: Annotated[list[str], Field(min_length=1)] | None = key(
        "What the workflow runs. If left out: `particles`, `ode` where it applies, and `kinetic` "
        "where it is cheap.",
        None,
    )

    @model_validator(mode="before")
    @classmethod
    def _dates_and_people(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        seeds, particles = data.get("initial"), data.get("particles", {})
        rows = [row for row in seeds if isinstance(row, dict)] if isinstance(seeds, list) else []
        if isinstance(particles, dict) and any(row.get("people") is not None for row in rows):
            data = data | {"particles": {"count": "people"} | particles}
        return with_moments(data)

    @model_validator(mode="before")
    @classmethod
    def _commuters_keep_their_rates(cls, data: Any) -> Any:
        """New flows of commuters take `leave` and `return` from the network's, unless given."""
        try:
            network = data["network"]
            old = _route_rates(network) if isinstance(network, Network) else network["commuters"]
            rates = {name: old[name] for name in ("leave", "return") if name in old}
            measures = [dict(measure) for measure in data["interventions"]]
            for measure in measures:
                if isinstance(new := measure.get("set", {}).get("network.commuters"), dict):
                    measure["set"] = measure["set"] | {"network.commuters": rates | new}
        except (KeyError, TypeError, ValueError, AttributeError):  # left for its key to refuse
            return data
        return data | {"interventions": measures} if rates else data

    @model_validator(mode="before")
    @classmethod
    def _defaults_with_stages(cls, data: Any) -> Any:
        if not isinstance(data, dict) or not data.get("stages"):
            return data
        contact, outputs = data.get("contact"), data.get("outputs", {})
        if isinstance(contact, dict):
            data = data | {"contact": {"decay": 0, "transmission": 0} | contact}
        for k, seed in enumerate(seeds if isinstance(seeds := data.get("initial"), list) else ()):
            if isinstance(seed, dict) and not seed.keys() & {"stage", "law"}:
                raise ValueError(f"initial[{k}]: say which stage these people are in. Add `stage`.")
        if isinstance(own := data.get("quarantine"), dict):
            untested = "retest_rate" in own and not own.keys() & {"test_rate", "isolate"}
            tests = {"test_rate": 0, "isolate": 0} if untested else {}
            data = data | {"quarantine": {"decay": 0} | tests | own}
        if isinstance(outputs, dict) and isinstance(bins := outputs.get("bins", {}), dict):
            data = data | {"outputs": outputs | {"bins": {"high": 1e12, "per_decade": 2} | bins}}
        return data

    # The last, so that it encloses the others.
    @model_validator(mode="wrap")
    @classmethod
    def _whole(cls, data: Any, make: Callable[[Any], Self], info: ValidationInfo) -> Self:
        return through_checks(data, make, info)

    def replace(self, changes: Mapping[str, Any]) -> Self:
        """A validated copy with other values, by dotted key. None removes a key.

        >>> import vlpipe
        >>> scenario = vlpipe.load({"extends": "sir"})
        >>> slower = scenario.replace({"contact.rate": 5, "transitions.recovery.rate": 0.1})
        >>> slower.contact.rate, slower.transitions["recovery"].rate
        (5.0, 0.1)
        """
        copy = self.replace_unchecked(changes).checked()
        copy.warn_of_refitting(changes)
        return copy

    def warn_of_refitting(self, keys: Iterable[str], where: str = "") -> None:
        """For the package's own use, after these keys were changed."""
        spreading = [
            x
            for x in keys
            if re.fullmatch(r"transitions\..*\.probability|contact\.transmission", x)
        ]
        if spreading and self.contact.reproduction_number:
            warnings.warn(
                f"{where}{spreading[0]}: contact.reproduction_number sets the contact rate anew, "
                "which can undo this change. To see its effect, give contact.rate.",
                ScenarioWarning,
                stacklevel=3,
            )

    def replace_unchecked(self, changes: Mapping[str, Any]) -> Self:
        """For the package's own use: each key is checked, but not the whole."""
        if not isinstance(changes, Mapping) or not all(isinstance(x, str) for x in changes):
            raise ScenarioError('give the changes by dotted key, as in {"contact.rate": 5}.')
        sections = {name: re.split(r"[.\[]", name)[0] for name in changes}
        shared = "network" not in sections.values()
        data = self.model_dump(
            mode="json", by_alias=True, exclude_none=True, exclude={"network"} if shared else None
        )
        for name, value in changes.items():
            if (section := sections[name]) not in (known := list(type(self).model_fields)):
                unknown = f"unknown key {section!r}. {suggest(section, known)}"
                raise ScenarioError(
                    f"{name}: {_OF_FILES if section in ('extends', 'disease') else unknown}"
                )
            if name != section:
                data.setdefault(section, {})
            change(data, name, value)
        copy = self.unchecked(data | {"network": self.network} if shared else data)
        if shared:
            vars(copy)["_assembled"] = self.network, self.graph
        return copy

    def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:
        return self.replace(update) if update else super().model_copy(deep=deep)

    def __setattr__(self, name: str, value: Any) -> None:
        raise ScenarioError(
            f"a scenario cannot be changed. For a copy, use scenario.replace({{{name!r}: ...}})."
        )

    def __repr__(self) -> str:
        nodes = self.graph.nodes
        parts = [
            counted(len(nodes.ids), "node"),
            f"population {nodes.population.sum():,.12g}",
            f"stages {listed(list(self.stages))}" if self.stages else "no stages",
            *["quarantine"] * bool(self.quarantine),
            *[counted(len(self.interventions), "intervention")] * bool(self.interventions),
            f"{self.when(0)} to {self.when(self.time.end)}",
        ]
        return f"<Scenario: {'; '.join(parts)}>"

    __str__ = __repr__

    @property
    def graph(self) -> Graph:
        """The network as arrays, with its files read."""
        network, graph = self._assembled
        # A copy with another network inherits the cached pair.
        return graph if network is self.network else assemble(self.network)

    @cached_property
    def _assembled(self) -> tuple[Network, Graph]:
        return self.network, assemble(self.network)

    @property
    def node_ids(self) -> tuple[str, ...]:
        return self.graph.nodes.ids

    @property
    def in_people(self) -> bool:
        """Whether a seed is given in persons, which shows that populations are persons."""
        return any(seed.people is not None for seed in self.initial)

    @property
    def particle_count(self) -> int:
        count = self.particles.count
        return count if isinstance(count, int) else max(round(self.graph.nodes.population.sum()), 1)

    def when(self, time: float) -> str:
        """For messages."""
        return date_at(self.time.start, time) if self.time.start and time < 1e5 else f"t = {time:g}"

    def output_times(self) -> list[float]:
        """Multiples of time.every, and time.end."""
        return [*multiples(self.time.every, 0, self.time.end), float(self.time.end)]

    def snapshot_times(self) -> list[float]:
        if self.outputs.snapshots:
            return sorted(set(map(float, self.outputs.snapshots)))
        times = self.output_times()
        return sorted({times[round(k * (len(times) - 1) / 5)] for k in range(6)})

    def to_json(self) -> str:
        """The resolved scenario, which `parse` takes back."""
        return json.dumps(canonical(self.to_data()))


def _route_rates(network: Network) -> dict[str, Any]:
    return {} if isinstance(network.commuters, list) else network.commuters.to_data()


def canonical(data: dict[str, Any]) -> dict[str, Any]:
    """A scenario's data with its keys sorted, but for the names whose order has a meaning."""
    return {name: _sorted(data[name], name not in ORDERED) for name in sorted(data)}


def _sorted(data: Any, here: bool = True) -> Any:
    if isinstance(data, dict):
        return {name: _sorted(data[name]) for name in (sorted(data) if here else data)}
    return list(map(_sorted, data)) if isinstance(data, list) else data
