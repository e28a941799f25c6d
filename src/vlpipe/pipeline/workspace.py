"""A project's config folder, as the workflow sees it."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from vlpipe.common.wording import suggest
from vlpipe.errors import ScenarioError
from vlpipe.experiments.plan import Plan, load_plan
from vlpipe.experiments.sources import Source
from vlpipe.paper.catalogue import CLAIM_FILES, FIGURES, TESTS
from vlpipe.pipeline.logs import noted, or_exit
from vlpipe.pipeline.request import NAME, Request
from vlpipe.pipeline.study import Study
from vlpipe.scenario.loading import ENDINGS, load, named

if TYPE_CHECKING:
    from vlpipe.fitting.problem import Problem

T = TypeVar("T")
_KEYS = ["scenarios", "experiments", "fits"]


class Workspace:
    """Files are validated when first asked for, which is before any job starts."""

    def __init__(self, config: dict[str, Any], *folders: Path) -> None:
        """A name is looked for in each of `folders` in turn."""
        self.folders = folders
        self._loaded: dict[tuple[str, str], Any] = {}
        self._sources: dict[str, Source] = {}
        self.warnings: dict[tuple[str, str], list[str]] = {}  # those given on loading
        self.request = Request.present()
        names = or_exit(lambda: _names({} if self.request else config))
        self.scenarios, self.experiments, self.fits = names

    def study(self, name: str) -> Study:
        changes = self.changes("scenarios", name)
        return self._load("scenarios", name, lambda path: Study(load(path, changes)))

    def plan(self, name: str) -> Plan:
        return self._load("experiments", name, lambda _: load_plan(self.source(name)))

    def problem(self, name: str) -> "Problem":
        from vlpipe.fitting.problem import load_problem  # on use, since it needs pandas

        changes = self.changes("fits", name)
        return self._load("fits", name, lambda path: load_problem(path, changes))

    def source(self, name: str) -> Source:
        """An experiment as it is written. Once planned, it holds its scenarios."""
        if name not in self._sources:
            path, changes = self.path("experiments", name), self.changes("experiments", name)
            self._sources[name] = Source(path, changes)
        return self._sources[name]

    def changes(self, kind: str, name: str) -> dict[str, Any]:
        return self.request.changes if self.request and self.request[:2] == (kind, name) else {}

    def available(self, kind: str) -> dict[str, Path]:
        paths = [path for folder in self.folders[::-1] for path in (folder / kind).glob("*.y*ml")]
        return {
            path.stem: path
            for path in sorted(paths, key=lambda path: path.stem)
            if path.suffix in ENDINGS
        }

    def paper_figures(self) -> list[str]:
        return [figure for figure, names in FIGURES.items() if self._runs(set(names))]

    def has_claims(self) -> bool:
        return self._runs({*TESTS, *CLAIM_FILES})

    def _runs(self, names: set[str]) -> bool:
        """The paper's own tests have to be listed. Their variants only have to exist."""
        listed = (names & set(TESTS) or set(TESTS)) <= set(self.scenarios)
        return listed and names <= set(self.available("scenarios"))

    def _load(self, kind: str, name: str, loader: Callable[[Path], T]) -> T:
        if (kind, name) not in self._loaded:
            with noted() as self.warnings[kind, name]:
                self._loaded[kind, name] = or_exit(lambda: loader(self.path(kind, name)))
        return self._loaded[kind, name]

    def path(self, kind: str, name: str) -> Path:
        if self.request and self.request[:2] == (kind, name):
            return Path(self.request.path)
        if name not in (known := self.available(kind)):
            raise ScenarioError(
                f"there is no config/{kind}/{name}.yaml. {suggest(name, list(known))}"
            )
        return named(known[name].parent, name)


def _names(config: dict[str, Any]) -> list[list[str]]:
    if key := next((key for key in config if key not in _KEYS), None):
        raise ScenarioError(
            f"config/config.yaml or --config: unknown key {key!r}. {suggest(str(key), _KEYS)}"
        )
    lists = [config.get(key) or [] for key in _KEYS]
    for key, names in zip(_KEYS, lists, strict=True):
        if not isinstance(names, list):
            raise ScenarioError(f"config/config.yaml: {key}: write a list of names, in brackets.")
        for name in names:
            if not isinstance(name, str) or not re.fullmatch(NAME, name):
                raise ScenarioError(
                    f"config/config.yaml: {key}: {name!r} cannot name a results folder. "
                    "Use letters, digits, '_', '-' and '.', quote a number, and avoid 'paper' and "
                    "'experiments'."
                )
    return lists
