START_CHAINS = PIPELINE.rule("start_chains")
RUN_CHAIN = PIPELINE.rule("run_chain")
RUN_BACKTEST = PIPELINE.rule("run_backtest")
FINISH_FIT = PIPELINE.rule("finish_fit")
SUMMARISE_FIT = PIPELINE.rule("summarise_fit")


rule start_chains:
    input:
        START_CHAINS.input,
    output:
        "results/fits/{fit}/parts/start.nc",
    log:
        "logs/fits/{fit}/start.log",
    params:
        **START_CHAINS.params,
    resources:
        **START_CHAINS.resources,
    conda:
        PIPELINE.environment
    shell:
        PIPELINE.command


rule run_chain:
    input:
        RUN_CHAIN.input,
    output:
        "results/fits/{fit}/parts/chain_{chain,[0-9]+}.nc",
    log:
        "logs/fits/{fit}/chain_{chain}.log",
    params:
        **RUN_CHAIN.params,
    resources:
        **RUN_CHAIN.resources,
    conda:
        PIPELINE.environment
    shell:
        PIPELINE.command


rule run_backtest:
    input:
        RUN_BACKTEST.input,
    output:
        "results/fits/{fit}/parts/backtest_{block,[0-9]+}.nc",
    log:
        "logs/fits/{fit}/backtest_{block}.log",
    params:
        **RUN_BACKTEST.params,
    resources:
        **RUN_BACKTEST.resources,
    conda:
        PIPELINE.environment
    shell:
        PIPELINE.command


rule finish_fit:
    input:
        FINISH_FIT.input,
    output:
        "results/fits/{fit}/fit.nc",
        "results/fits/{fit}/summary.csv",
        "results/fits/{fit}/fitted.yaml",
        "results/fits/{fit}/forecast.csv",
        "results/fits/{fit}/draws.csv",
    log:
        "logs/fits/{fit}/fit.log",
    params:
        **FINISH_FIT.params,
    resources:
        **FINISH_FIT.resources,
    conda:
        PIPELINE.environment
    shell:
        PIPELINE.command


rule summarise_fit:
    input:
        SUMMARISE_FIT.input,
    output:
        page=report(
            "results/fits/{fit}/summary.html",
            caption="../report/summary.rst",
            category="Fits",
            subcategory="{fit}",
            labels={"item": "summary"},
        ),
        figures=report(
            directory("results/fits/{fit}/figures"),
            patterns=["{picture}.png"],
            caption="../report/fit.rst",
            category="Fits",
            subcategory="{fit}",
            labels={"item": "{picture}"},
        ),
    log:
        "logs/fits/{fit}/summary.log",
    params:
        **SUMMARISE_FIT.params,
    resources:
        **SUMMARISE_FIT.resources,
    conda:
        PIPELINE.environment
    shell:
        PIPELINE.command


# Each file in config/fits is a target: `snakemake fit_NAME`.
for name in PIPELINE.fits:

    rule:
        name:
            f"fit_{name}"
        input:
            PIPELINE.fit_targets(name),
