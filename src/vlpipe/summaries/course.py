"""What a scenario's runs show, in sentences and tables. All of it is read at the output times."""

from collections.abc import Callable, Iterator

import numpy as np
import xarray as xr

from vlpipe.common.numbers import Floats
from vlpipe.common.wording import counted
from vlpipe.results.arrival import arrivals, seeded
from vlpipe.results.whole import infection, totals
from vlpipe.summaries.page import Table
from vlpipe.summaries.phrases import Terms, number, percent, sentence

_FLAT = 1e-6  # values this near to one another, relatively, differ by a solver's error
_MOST_NODES = 10


class Course:
    def __init__(self, results: dict[str, xr.Dataset], terms: Terms) -> None:
        """`results` are by file name. The first solution of the model itself speaks for all."""
        self.results, self.terms, self.runs = results, terms, results.get("ensemble")
        self.source = min(results, key=lambda name: (name == "limit", name == "ensemble"))
        self.main = main = results[self.source]
        self.time, self.size, self.whole = main.time.values, infection(main), totals(main)
        self.cases = "stage" in main.dims and bool(main.stage_infected.values.any())
        self.amount: Callable[[float], str] = terms.share if self.cases else number

    def verdict(self) -> str:
        if not self.size.any():
            nothing = "nobody is infected" if self.cases else "nobody carries any load"
            return sentence(f"{self._lead()}{nothing} up to {self.terms.when(self.time[-1])}")
        return " ".join(map(sentence, [self._lead() + self._shape(), *self._extinction()]))

    def _lead(self) -> str:
        if self.source == "ensemble":
            count = self.main.replicates
            return f"in the mean of {count:,} runs, " if count > 1 else "in the one run, "
        if self.source == "limit":
            return "in the hydrodynamic limit, "
        return "without chance, " * bool(self._died_by(_top(self.size) or -1))

    def _shape(self) -> str:
        size, top, at = self.size, _top(self.size), self.terms.at
        what = "the share infected" if self.cases else "the mean load"
        first, peak, last = (f"{self.amount(size[k])} {at(self.time[k])}" for k in (0, top, -1))
        if np.allclose(size, size[0], rtol=_FLAT, atol=0):
            text = f"{what} stays at {self.amount(size[0])} up to {self.terms.when(self.time[-1])}"
        elif top == 0:
            text = f"{what} is highest at the start, {self.amount(size[0])}, and is {last}"
        elif top == size.size - 1:
            text = f"{what} goes from {first} to {last}, its highest yet"
        else:
            text = f"{what} peaks at {peak}, and is {last}"
        if not self.cases or not (new := self.whole["infections"][-1]):
            return text
        count = f"{self.terms.count(new)} new infections, or " if self.terms.population else ""
        each = f"{number(100 * new)}{'' if count else ' new infections'} for every 100 people"
        return f"{text}. By then there have been {count}{each}"

    def _died_by(self, step: int) -> int:
        if self.runs is None:
            return 0
        return round(self.runs.replicates * self.runs.died_out.values[step])

    def _extinction(self) -> Iterator[str]:
        if self.runs is None:
            return
        count, top = int(self.runs.replicates), _top(self.size)

        def among(part: int) -> str:
            if part < count:
                return f"in {part:,} of {count:,} particle runs"
            return f"in all {count:,} particle runs" if count > 1 else "in the one particle run"

        early = self._died_by(top) if top < self.size.size - 1 else 0
        if early:
            yield f"{among(early)} the infection died out before that peak"
        if (late := self._died_by(-1)) > early:
            yield f"{among(late)} no infection is left at the end"

    def sentences(self) -> Iterator[str]:
        for parts in self._spread(), self._arrival(), self._measures():
            if text := " ".join(map(sentence, parts)):
                yield text

    def _spread(self) -> Iterator[str]:
        if self.runs is None or self.runs.replicates < 2 or not self.size.any():
            return
        name = "infections" if self.cases else "mean_load"
        spread = self.runs[f"overall_{name}_quantile"].sel(quantile=[0.05, 0.5, 0.95])
        low, median, high = map(number, spread.values[:, -1] * (100 if self.cases else 1))
        what = "new infections for every 100 people" if self.cases else "as its mean load"
        yield (
            f"of {self.runs.replicates:,} runs with {self.terms.scenario.particle_count:,} "
            f"particles, the median run ends with {median} {what}. The 5% and 95% quantiles of "
            f"the runs are {low} and {high}"
        )

    def _arrival(self) -> Iterator[str]:
        peopled = self.main.node_density.values.any(axis=0)
        if (count := int(peopled.sum())) < 2 or not self.size.any() or self.source == "limit":
            return
        level = self.terms.scenario.outputs.arrival_above
        bar = f"a mean load of {number(level)}"
        bar = f"a prevalence of {percent(level)}" if "stage" in self.main.dims else bar
        end, every = self.terms.when(self.time[-1]), "both" if count == 2 else f"all {count:,}"
        if self.runs is not None:
            reached = self.runs.arrival_chance.values[peopled].sum()
            part = f"on average, a particle run reaches {number(reached)} of the"
            part, whole = f"{part} {count:,}", f"every particle run reaches {every}"
            yield f"{whole if reached == count else part} nodes by {end}"
        else:
            times = arrivals(self.main, level)[peopled]
            reached = np.sum(~np.isnan(times))
            part = every if reached == count else f"{reached:,} of the {count:,}"
            last = self.terms.about(np.nanmax(times)) if reached == count else end
            yield f"the infection reaches {part} nodes by {last}"
        seeds = not np.isnan(seeded(self.main)).all()
        yield f"a node counts as reached once it {'is seeded or ' * seeds}has {bar}"

    def _measures(self) -> Iterator[str]:
        if (held := self.whole["quarantined"]).any():
            when, most = self.terms.at(self.time[_top(held)]), self.terms.share(held.max())
            yield f"{self._lead()}the share in quarantine is highest {when}, at {most}"
        for k in self.main.trigger.values.tolist() if "triggered" in self.main else ():
            yield (
                f"{self._lead() * (self.source != 'ensemble')}the trigger of interventions[{k}] "
                f"{self._firing(k)}"
            )

    def _firing(self, k: int) -> str:
        main = self.main
        if self.source == "ensemble":
            on = main.triggered.sel(trigger=k).values.any(axis=1)
            first = f"is first on, in any run, {self.terms.at(self.time[on.argmax()])}"
            return first if on.any() else "is on at no output time"
        starts = (main.switch_trigger.values == k) & main.switch_on.values.astype(bool)
        if not starts.any():
            return "never fires"
        nodes = set(main.switch_node.values[starts].tolist()) - {""}
        where = f" in {counted(len(nodes), 'node')}" * bool(nodes)
        first = self.terms.at(main.switch_time.values[starts].min())
        return f"starts its measure {counted(starts.sum(), 'time')}{where}, first {first}"

    def doubts(self) -> list[str]:
        """The ensemble's own, but for the runs that died out, which the verdict counts."""
        notes = [] if self.runs is None else self.runs.attrs.get("notes", "").splitlines()
        return [note for note in notes if "no infection is left" not in note]

    def tables(self) -> Iterator[Table]:
        columns = {name: dict(self._numbers(x)) for name, x in self.results.items()}
        labels = dict.fromkeys(label for column in columns.values() for label in column)
        header = [
            f"particles ({counted(x.replicates, 'run')})" if name == "ensemble" else name
            for name, x in self.results.items()
        ]
        rows = [[label, *(x.get(label, "") for x in columns.values())] for label in labels]
        note = "Of the whole population, at the output times."
        note += " Prevalence is the share infected." * self.cases
        if self.runs is not None:
            note += " The particles' are of the runs' mean, whose peak may be below a single run's."
        yield Table("Key numbers", [["", *header], *rows], note)
        if self.main.node.size > 1 and self.size.any():
            yield self._nodes()

    def _numbers(self, result: xr.Dataset) -> Iterator[tuple[str, str]]:
        whole, terms = totals(result), self.terms
        curves: dict[str, tuple[str, Callable[[float], str]]] = {
            "prevalence": ("prevalence", terms.share),
            "mean_load": ("mean load", number),
            "quarantined": ("share in quarantine", terms.share),
        }
        if not terms.scenario.stages:
            limit = terms.scenario.outputs.prevalence_above
            curves["prevalence"] = f"share with a load above {limit:g}", terms.share
            curves = {"mean_load": curves["mean_load"]} | curves
        for name, (label, form) in curves.items():
            if name in whole and whole[name].any():
                top = _top(whole[name])
                yield f"highest {label}", form(whole[name][top])
                yield f"time of the highest {label}", terms.when(self.time[top])
                yield f"{label} at the end", form(whole[name][-1])
        if self.cases:
            yield "new infections for every 100 people", number(100 * whole["infections"][-1])
        spent = {"quarantine_time": "in quarantine", "restricted_time": "under restrictions"}
        if "tests" in result and (tests := result.tests.values[-1].sum()):
            yield "tests per person", number(tests)
        for name, label in spent.items():
            if name in result and (time := result[name].values[-1].sum()):
                yield f"time {label}, per person", terms.span(time)

    def _nodes(self) -> Table:
        main, nodes, runs = self.main, self.terms.scenario.graph.nodes, self.runs
        what, form = ("prevalence", percent) if self.cases else ("mean_load", number)
        own = np.nan_to_num(main[f"node_{what}"].values, posinf=np.inf)
        order = np.argsort(-infection(main, by_node=True).max(axis=0), kind="stable")
        header = ["node", "population", f"highest {what.replace('_', ' ')}", "when"]
        header += [] if runs is None else ["runs that reach it", "median arrival"]
        rows = []
        for i in order[:_MOST_NODES]:
            top = _top(own[:, i])
            row = [nodes.names[i], f"{nodes.population[i]:,.9g}", form(own[top, i])]
            row.append(self.terms.when(self.time[top]) if own[top, i] else "")
            if runs is not None:
                time = runs.arrival_time.values[i]
                row.append(percent(runs.arrival_chance.values[i]))
                row.append("" if np.isnan(time) else self.terms.about(time))
            rows.append(row)
        title = "Nodes" if order.size <= _MOST_NODES else f"{_MOST_NODES} of {order.size:,} nodes"
        source = "the runs' mean" if self.source == "ensemble" else self.source
        most = "cases" if self.cases else "load"
        note = f"Those with the most {most} at their peak come first. Peaks are from {source}."
        return Table(title, [header, *rows], note)


def _top(values: Floats) -> int:
    """Where they are highest. The start or the end is, unless they clearly pass it between."""
    values = np.nan_to_num(values, posinf=np.inf)
    high = values >= values.max() * (1 - _FLAT)
    return 0 if high[0] else values.size - 1 if high[-1] else int(values.argmax())
