"""The fit format."""

from typing import Annotated, Any, Literal, Self

from pydantic import Discriminator, Field, Tag, model_validator

from vlpipe.common.fields import Count, Id, Positive, Section, Whole, key
from vlpipe.fitting.priors import Prior
from vlpipe.scenario.dates import When
from vlpipe.scenario.file_keys import Factor
from vlpipe.scenario.values import DatedRows, NodeRows
from vlpipe.tables.file import Label

WEEK = 7  # units of time
LOADS = "mean_load"
REPORTING = "data.reporting"


class SiteFile(NodeRows):
    id: Label | None = key("The column of sites: the one named as `site` is, if left out.", None)
    node: Label = key("The column of nodes or regions. A site may have several rows.")

    @model_validator(mode="after")
    def _keys_apply(self) -> Self:
        if self.sum_over or self.repeats or self.blank != "error" or self.missing or self.flags:
            raise ValueError(
                "this file holds no numbers. Remove sum_over, repeats, blank, missing and flags."
            )
        return self


class LimitsBy(Section):
    column: Id = key("The column that decides a sample's limit, such as its laboratory.")
    values: dict[str, Positive] = key("The limits, by that column's value.")
    default: Positive | None = key("The limit for any other value.", None)


def _is_mapping(value: Any) -> str:
    return "<mapping>" if isinstance(value, dict | Section) else "<one>"


Limit = Annotated[
    Annotated[Factor, Tag("<one>")] | Annotated[LimitsBy, Tag("<mapping>")],
    Discriminator(_is_mapping),
]
Reporting = Annotated[
    Annotated[float, Field(gt=0, le=1), Tag("<one>")] | Annotated[Prior, Tag("<mapping>")],
    Discriminator(_is_mapping),
]


class SampleFile(DatedRows):
    time: Id = key("The column of dates, ISO weeks or model times.")
    value: Id = key("The column of concentrations or counts.")
    site: Label | None = key(
        "The column of sites, each with its own factor and noise: `node`, if left out.", None
    )
    node: Label | None = key(
        "The column of the nodes or regions served. Without it and `sites`, the whole network is.",
        None,
    )
    sites: SiteFile | None = key("In place of `node`: a file of the nodes that sites serve.", None)
    limit: Limit | None = key(
        "The limit of detection: a number, a column, or numbers by a column. Lower values, zeros "
        "and cells such as `<5` are censored.",
        None,
    )
    measures: Id = key("`mean_load`, or the name of a transition that the values count.", LOADS)
    period: Positive | Literal["gaps"] | None = key(
        "The length of time that a count covers, or `gaps` for all since its site's row before: "
        "the usual gap between rows, if left out.",
        None,
    )
    reporting: Reporting | None = key(
        "The share of the transitions that is counted, or its prior: uniform, if left out.", None
    )
    blank: Literal["error", "zero", "drop"] = key(
        "What an empty value, or a mark such as NA, is. `zero` makes a sample a non-detect.", "drop"
    )

    @property
    def counts(self) -> bool:
        return self.measures != LOADS

    @model_validator(mode="after")
    def _keys_apply(self) -> Self:
        if self.sites and (self.node or not self.site):
            raise ValueError("`sites` needs `site`, and takes the place of `node`.")
        if self.sites and (self.level or self.match or self.spelling):
            raise ValueError("level, match and spelling are about nodes. Move them under `sites`.")
        if self.counts and self.limit is not None:
            raise ValueError("counts have no limit of detection. Remove `limit`.")
        if not self.counts and (self.period or self.reporting):
            raise ValueError(
                "period and reporting are for counts. Name a transition in `measures`."
            )
        if not self.counts and (self.sum_over or self.repeats == "add"):
            raise ValueError("samples are never added up. Remove sum_over and `repeats: add`.")
        return self


class Drift(Section):
    every: Annotated[float, Field(ge=1)] = key("The time between changes of transmission.", 7.0)
    draws: Annotated[Whole, Field(le=400)] = key(
        "Draws of the whole schedule that are kept for experiments.", 20
    )


class Backtest(Section):
    first: When = key("The first origin. The others follow a week apart.", alias="from")
    relearn: Count | None = key(
        "With `drift`, the weeks after which its settings are learnt anew: 26 if left out.", None
    )


class Fit(Section):
    base: Id = key("The name of a file in `../scenarios/`, or a path.")
    set: dict[str, Any] = key("Changes to that scenario, by dotted key such as `time.start`.", {})
    data: SampleFile = key("The samples or the counts.")
    estimate: dict[str, Prior] = key("Constants and their priors, by dotted key.", {})
    drift: Drift | None = key("In place of `estimate`: transmission that changes in time.", None)
    since: When | None = key("Earlier data are not seen.", None)
    until: When | None = key("Later data are not seen: the last sample, if left out.", None)
    forecast: Annotated[int, Field(ge=0, le=52)] = key("Weeks to forecast.", 4)
    backtest: Backtest | None = key("Forecast from past weeks too, and score the result.", None)
    solver: Literal["ode", "kinetic"] | None = key("`ode` where it applies, if left out.", None)
    chains: Annotated[Count, Field(ge=2, le=64)] = key("With `estimate`, Markov chains.", 4)
    draws: Annotated[Count, Field(ge=20, le=1_000_000)] = key(
        "With `estimate`, the draws in each chain.", 400
    )
    seed: Whole = key("It fixes all random numbers.", 1)

    @model_validator(mode="after")
    def _coherent(self) -> Self:
        if bool(self.estimate) == bool(self.drift):
            raise ValueError(
                "give either `estimate`, with a prior for each constant, or `drift: {every: 7}`."
            )
        given = self.model_fields_set
        if self.drift and (given & {"chains", "draws"} or self.solver == "kinetic"):
            raise ValueError("chains, draws and `solver: kinetic` are for `estimate`. Remove them.")
        if self.backtest and self.backtest.relearn and not self.drift:
            raise ValueError("backtest.relearn is for `drift`. `estimate` fits anew every week.")
        if self.backtest and not self.forecast:
            raise ValueError("a backtest needs forecasts. Raise `forecast` above 0.")
        if REPORTING in self.estimate:
            raise ValueError(f"estimate.{REPORTING}: give this prior as `reporting` under `data`.")
        if both := self.estimate.keys() & self.set.keys():
            raise ValueError(f"{min(both)} is both set and estimated. Keep one.")
        return self

    @property
    def further_files(self) -> tuple[str, ...]:
        """Those that not every fit writes."""
        return ("transmission.csv",) * bool(self.drift) + ("scores.csv", "backtest.csv") * bool(
            self.backtest
        )

    def to_data(self) -> dict[str, Any]:
        """What was left out stays out, since some keys are refused where they do not apply."""
        return self.model_dump(mode="json", by_alias=True, exclude_none=True, exclude_unset=True)
