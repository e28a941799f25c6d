"""One file that the workflow is to run, wherever it lies and whatever config.yaml lists."""

import copy
import json
import os
import re
import subprocess
import sys
from pathlib import Path
from typing import Any, NamedTuple, Self

from vlpipe.common.code import digest
from vlpipe.scenario.loading import anchored, named
from vlpipe.scenario.shipped import ORIGINALS

NAME = r"(?!(?:paper|experiments)(?:/|$))\w[\w.-]*"
_VARIABLE = "VLPIPE_REQUEST"


class Request(NamedTuple):
    kind: str  # "scenarios", "experiments" or "fits"
    name: str  # of its folder of results
    path: str
    changes: dict[str, Any]

    @classmethod
    def of(cls, kind: str, path: Path, changes: dict[str, Any], folder: Path) -> Self:
        """Named after the file. A code is added where that name would take another's results."""
        changes = anchored(copy.deepcopy(changes), Path.cwd())  # the workflow may run elsewhere
        namesake = named(folder / "config" / kind, path.stem)
        taken = namesake.exists() and not namesake.samefile(path)
        name = path.stem
        if changes or taken or not re.fullmatch(NAME, name):
            stem = re.sub(r"[^\w.-]+|^\W", "_", name)
            name = f"{stem}-{digest([name, taken, changes])[:6]}"
        return cls(kind, name, str(path.absolute()), changes)

    @classmethod
    def present(cls) -> Self | None:
        """The one that this Snakemake was started for."""
        return cls(*json.loads(text)) if (text := os.environ.get(_VARIABLE)) else None

    @property
    def page(self) -> str:
        within = "" if self.kind == "scenarios" else f"{self.kind}/"
        return f"results/{within}{self.name}/summary.html"

    def run(self, folder: Path, cores: int | None) -> int:
        """With the installed rules, in `folder`. Returns Snakemake's exit status."""
        command = [sys.executable, "-P", "-m", "snakemake", self.page]
        command += ["--snakefile", str(ORIGINALS / "Snakefile"), "--cores", str(cores or "all")]
        command += ["--directory", str(folder.absolute()), "--quiet", "rules", "host"]
        environment = os.environ | {_VARIABLE: json.dumps(self)}
        with subprocess.Popen(command, env=environment) as snakemake:
            while True:
                # An interrupt reaches Snakemake too, which needs time to stop its jobs.
                try:
                    return snakemake.wait()
                except KeyboardInterrupt:
                    continue
