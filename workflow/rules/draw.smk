rule draw_paper_network:
    output:
        expand("results/paper/{figure}.{format}", format=FORMATS, allow_missing=True),
    log:
        "logs/paper/{figure}.log",
    wildcard_constraints:
        figure="|".join(DRAWINGS),
    params:
        scenario=recipe,
        code=source_hash("plots/*.py"),
    conda:
        ENVIRONMENT
    script:
        "../scripts/draw_network.py"


rule draw_paper_series:
    input:
        ensembles=ensemble_files,
        odes=ode_files,
    output:
        expand("results/paper/{figure}.{format}", format=FORMATS, allow_missing=True),
    log:
        "logs/paper/{figure}.log",
    wildcard_constraints:
        figure="|".join(SERIES),
    params:
        code=source_hash("plots/*.py"),
    conda:
        ENVIRONMENT
    script:
        "../scripts/draw_series.py"


use rule draw_paper_network as draw_network with:
    output:
        expand("results/{scenario}/figures/network.{format}", format=FORMATS, allow_missing=True),
    log:
        "logs/{scenario}/network.log",


use rule draw_paper_series as draw_series with:
    output:
        expand("results/{scenario}/figures/timeseries.{format}", format=FORMATS, allow_missing=True),
    log:
        "logs/{scenario}/timeseries.log",
