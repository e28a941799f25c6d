SUMMARISE = PIPELINE.rule("summarise")
SUMMARISE_OUTCOMES = PIPELINE.rule("summarise_outcomes")


rule summarise_scenario:
    input:
        SUMMARISE.input,
    output:
        report(
            "results/{scenario}/summary.html",
            caption="../report/summary.rst",
            category="Scenarios",
            subcategory="{scenario}",
            labels={"item": "summary"},
        ),
    log:
        "logs/{scenario}/summary.log",
    params:
        **SUMMARISE.params,
    resources:
        **SUMMARISE.resources,
    conda:
        PIPELINE.environment
    shell:
        PIPELINE.command


rule summarise_experiment:
    input:
        SUMMARISE_OUTCOMES.input,
    output:
        report(
            "results/experiments/{experiment}/summary.html",
            caption="../report/summary.rst",
            category="Experiments",
            subcategory="{experiment}",
            labels={"item": "summary"},
        ),
    log:
        "logs/experiments/{experiment}/summary.log",
    params:
        **SUMMARISE_OUTCOMES.params,
    resources:
        **SUMMARISE_OUTCOMES.resources,
    conda:
        PIPELINE.environment
    shell:
        PIPELINE.command
