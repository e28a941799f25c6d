DRAW = PIPELINE.rule("draw")
ANIMATE = PIPELINE.rule("animate")
LIST_PARAMETERS = PIPELINE.rule("list_parameters")


rule draw_figure:
    input:
        DRAW.input,
    output:
        report(
            "results/{scenario}/figures/{figure}.png",
            caption="../report/figure.rst",
            category="Scenarios",
            subcategory="{scenario}",
            labels={"item": "{figure}"},
        ),
        "results/{scenario}/figures/{figure}.pdf",
    log:
        "logs/{scenario}/{figure}.log",
    wildcard_constraints:
        figure=PIPELINE.figure_pattern,
    params:
        **DRAW.params,
        caption=PIPELINE.caption,
    group:
        DRAW.group
    resources:
        **DRAW.resources,
    conda:
        PIPELINE.environment
    shell:
        PIPELINE.command


rule animate_maps:
    input:
        ANIMATE.input,
    output:
        "results/{scenario}/figures/maps.gif",
    log:
        "logs/{scenario}/animation.log",
    params:
        **ANIMATE.params,
    resources:
        **ANIMATE.resources,
    conda:
        PIPELINE.environment
    shell:
        PIPELINE.command


rule list_parameters:
    input:
        LIST_PARAMETERS.input,
    output:
        report(
            "results/{scenario}/parameters.html",
            caption="../report/parameters.rst",
            category="Scenarios",
            subcategory="{scenario}",
            labels={"item": "parameters"},
        ),
    log:
        "logs/{scenario}/parameters.log",
    params:
        **LIST_PARAMETERS.params,
    group:
        LIST_PARAMETERS.group
    resources:
        **LIST_PARAMETERS.resources,
    conda:
        PIPELINE.environment
    shell:
        PIPELINE.command
