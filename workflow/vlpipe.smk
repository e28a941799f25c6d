from pathlib import Path

from vlpipe.pipeline.rules import Pipeline

# A config folder in the working directory comes before the one beside the Snakefile.
CONFIGS = [Path.cwd() / "config", Path(str(PROJECT)) / "config"]

# A job on a cluster reads no file of the project's config, which may have changed since.
if workflow.is_main_process:

    configfile: Pipeline.config_file(CONFIGS)


PIPELINE = Pipeline(workflow, config, CONFIGS)


report: "report/workflow.rst"


wildcard_constraints:
    scenario=PIPELINE.scenario_pattern,
    experiment=r"\w[\w.-]*",
    fit=r"\w[\w.-]*",
    replicate=r"\d+",


include: "rules/solve.smk"
include: "rules/draw.smk"
include: "rules/paper.smk"
include: "rules/experiments.smk"
include: "rules/summaries.smk"
include: "rules/fits.smk"
