"""A fit's answer."""

import math
from collections.abc import Iterator, Sequence
from pathlib import Path

import pandas as pd
import xarray as xr

from vlpipe.common.wording import counted
from vlpipe.fitting import tables
from vlpipe.fitting.problem import Problem
from vlpipe.fitting.schema import WEEK
from vlpipe.plots.fits.catalogue import save_figures
from vlpipe.results.files import write_text
from vlpipe.summaries.page import Page, Picture, Table, as_html
from vlpipe.summaries.remarks import from_here, shown
from vlpipe.summaries.settings import settings_of

_LIKELY, _MOST_ROWS = 0.8, 25


def write_page(
    name: str, tree: xr.DataTree, problem: Problem, folder: Path, cautions: Sequence[str]
) -> None:
    """With its figures. `cautions` are any warnings beyond the tree's."""
    save_figures(tree, folder / "figures")
    write_text(
        as_html(_page(name, tree, problem, folder / "figures", cautions)), folder / "summary.html"
    )


def _page(
    name: str, tree: xr.DataTree, problem: Problem, figures: Path, cautions: Sequence[str]
) -> Page:
    table, scenario, samples = (
        tables.summary_table(tree, problem.scenario),
        problem.scenario,
        problem.samples,
    )
    verdict, numbers = (_of_drift if problem.fit.drift else _of_constants)(table, tree, problem)
    censored = f", of which {samples.censored.sum():,} are non-detects" * (not samples.counts)
    sentences = [
        f"It rests on {counted(len(samples), 'count' if samples.counts else 'wastewater sample')} "
        f"of {counted(len(samples.sites), 'site')} from {scenario.when(samples.day[0])} to "
        f"{scenario.when(samples.day[-1])}{censored}.",
        *_of_forecasts(tree, problem),
        "fitted.yaml is the scenario with what was found. Extend it to ask what a measure would "
        "have done.",
    ]
    return Page(
        "Fit",
        name,
        verdict,
        sentences,
        shown([*tree.attrs["warnings"].splitlines(), *cautions]),
        numbers,
        [Picture(figures / f"{x}.png", text) for x, text in tables.figures_of(tree).items()],
        from_here(tree.attrs["readings"]).splitlines(),
        [
            x._replace(value=from_here(x.value))
            for x in (*settings_of(problem.fit), *settings_of(scenario, "base: "))
        ],
        f"Made by {tree.attrs['source']}, with the solver {problem.solver} and the seed "
        f"{problem.fit.seed}.",
    )


def _weekly(rate: float) -> str:
    return "" if math.isnan(rate) else f"{math.expm1(WEEK * rate):+z.0%}"


def _of_drift(table: pd.DataFrame, tree: xr.DataTree, problem: Problem) -> tuple[str, list[Table]]:
    whole, nodes = table.iloc[0], table.iloc[1:].dropna(subset="growth_rate")
    trend = (
        "probably rising"
        if whole.chance_rising >= _LIKELY
        else "probably falling"
        if whole.chance_rising <= 1 - _LIKELY
        else "neither clearly rising nor clearly falling"
    )
    verdict = (
        f"At {problem.scenario.when(problem.until)} the load was {trend}: "
        f"{_weekly(whole.growth_rate)} in a week, with a 90% interval from "
        f"{_weekly(whole.growth_rate_lower)} to {_weekly(whole.growth_rate_upper)}."
    )
    if len(nodes) > 1:
        verdict += (
            f" It was probably rising in {(nodes.chance_rising >= _LIKELY).sum():,} of "
            f"{len(nodes):,} nodes."
        )
    rows = [
        (
            x.name,
            _weekly(x.growth_rate),
            f"{_weekly(x.growth_rate_lower)} to {_weekly(x.growth_rate_upper)}",
            f"{min(max(x.chance_rising, 0.01), 0.99):.0%}",
            "yes" if x.sampled else "no",
        )
        for x in nodes.nlargest(_MOST_ROWS, "chance_rising").itertuples()
    ]
    note = f"Probably means with a chance of {_LIKELY:.0%} or more. summary.csv has every node."
    learnt = [(str(name), f"{float(x):.2g}", x.long_name) for name, x in tree["settings"].items()]
    return verdict, [
        Table(
            "Where the load is likeliest to be rising",
            [("node", "change in a week", "90% interval", "chance of a rise", "sampled"), *rows],
            note,
        ),
        Table(
            "What the filter learnt",
            [("setting", "value", "meaning"), *learnt],
            "Sizes are in natural logarithms, and growth rates are per week.",
        ),
    ]


def _of_constants(
    table: pd.DataFrame, tree: xr.DataTree, problem: Problem
) -> tuple[str, list[Table]]:
    def number(value: float, row: pd.Series) -> str:
        """With enough digits to show the interval's width."""
        if problem.scenario.time.start and row.parameter.endswith((".start", ".end", ".time")):
            return f"{problem.scenario.when(math.floor(value))}, day {value:.1f}"
        digits = math.log10(abs(row["median"]) / (row.upper - row.lower or 1) + 1)
        return f"{float(f'{value:.{min(math.ceil(digits) + 2, 8)}g}'):,.10g}"

    rows, said, priors = [], [], problem.priors
    for _, row in table.iterrows():
        median, interval = (
            number(row["median"], row),
            f"{number(row.lower, row)} to {number(row.upper, row)}",
        )
        rows.append(
            (
                row.parameter,
                median,
                interval,
                str(priors.get(row.parameter, "")),
                f"{row.r_hat:.2f}",
                f"{row.ess:,.0f}",
            )
        )
        if row.parameter in priors:
            said.append(
                f"{row.parameter} is "
                + (f"{median} ({interval})" if row.identified else "not identified")
            )
    unsettled = " The chains have not converged." * ("not converged" in tree.attrs["warnings"])
    note = (
        "R-hat is near 1 where the chains agree. `noise` is the scale of a typical site's noise, "
        "and `factor_spread` how much the sites' factors differ, both in natural logarithms."
    )
    header = ("constant", "median", "90% interval", "prior", "R-hat", "effective draws")
    return f"With 90% intervals: {'; '.join(said)}.{unsettled}", [
        Table("Estimates", [header, *rows], note.replace("`", ""))
    ]


def _of_forecasts(tree: xr.DataTree, problem: Problem) -> Iterator[str]:
    if weeks := problem.fit.forecast:
        yield f"forecast.csv has each site's next {counted(weeks, 'week')}."
    if "scores" in tables.figures_of(tree):
        own = tree["scores"].to_dataset().sel(model="fit", horizon=0)
        yield (
            f"In the backtest, {int(own.forecasts):,} forecasts scored {float(own.over_flat):.2f} "
            f"of what each site's last value would have, and {float(own.over_smoothed):.2f} of "
            "what its smoothed value would have. Lower is better. Their 90% intervals held "
            f"{float(own.coverage_90):.0%} of the values."
        )
        if problem.samples.censored.any():
            yield (
                "That leaves out the non-detects that have no number. Counting them too, the "
                f"score is {float(own.clipped_over_flat):.2f} of the last value's, and the "
                f"intervals held {float(own.clipped_coverage_90):.0%}."
            )
    elif weeks and not problem.fit.backtest:
        yield (
            "No backtest has tried such forecasts on the past. Add `backtest` before you rely on "
            "them."
        )
