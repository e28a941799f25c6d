import sys

from vlpipe.errors import ScenarioError
from vlpipe.plots.catalogue import DRAWINGS, FORMATS, SERIES, STANDARD
from vlpipe.study import load_studies, source_hash

try:
    STUDIES = load_studies(config, ROOT / "config" / "scenarios")
except ScenarioError as error:
    print(f"vlpipe: {error}", file=sys.stderr)
    sys.exit(2)

PAPER = DRAWINGS | SERIES
PAPER_FIGURES = [figure for figure, names in PAPER.items() if set(names) <= set(STUDIES)]
SHARED_CODE = ("api.py", "scenario/*.py", "model/*.py", "results/layout.py", "results/files.py")


wildcard_constraints:
    scenario=r"[^/]+",
    figure=r"\w+",
    replicate=r"\d+",


def shown(wildcards):
    """The scenarios in a figure."""
    name = wildcards.get("scenario")
    return [name] if name else PAPER[wildcards.figure]


def recipe(wildcards):
    return STUDIES[shown(wildcards)[0]].recipe


def replicate_files(wildcards):
    count = STUDIES[wildcards.scenario].replicates
    return [f"results/{wildcards.scenario}/particles/{k}.nc" for k in range(count)]


def ensemble_files(wildcards):
    return [f"results/{name}/ensemble.nc" for name in shown(wildcards)]


def ode_files(wildcards):
    return [f"results/{name}/ode.nc" for name in shown(wildcards) if STUDIES[name].has_ode]
