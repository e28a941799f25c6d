from pathlib import Path

ROOT = Path(str(workflow.current_basedir))
ENVIRONMENT = str(ROOT / "environment.yml")


configfile: ROOT / "config" / "config.yaml"


include: "workflow/rules/common.smk"
include: "workflow/rules/solve.smk"
include: "workflow/rules/draw.smk"


rule all:
    default_target: True
    input:
        expand("results/paper/{figure}.{format}", figure=PAPER_FIGURES, format=FORMATS),
        expand(
            "results/{scenario}/figures/{figure}.{format}",
            scenario=STUDIES,
            figure=STANDARD,
            format=FORMATS,
        ),
