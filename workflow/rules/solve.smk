rule compile_kernels:
    output:
        touch("results/.kernels"),
    log:
        "logs/compile_kernels.log",
    params:
        code=source_hash("model/arrays.py", "solvers/particles/*.py"),
    conda:
        ENVIRONMENT
    script:
        "../scripts/compile_kernels.py"


rule solve_ode:
    output:
        "results/{scenario}/ode.nc",
    log:
        "logs/{scenario}/ode.log",
    params:
        solver="ode",
        scenario=recipe,
        code=source_hash(*SHARED_CODE, "solvers/ode.py"),
    conda:
        ENVIRONMENT
    script:
        "../scripts/solve.py"


rule simulate_replicate:
    input:
        "results/.kernels",
    output:
        "results/{scenario}/particles/{replicate}.nc",
    log:
        "logs/{scenario}/particles/{replicate}.log",
    params:
        solver="particles",
        scenario=recipe,
        code=source_hash(*SHARED_CODE, "solvers/particles/*.py"),
    conda:
        ENVIRONMENT
    script:
        "../scripts/solve.py"


rule aggregate_replicates:
    input:
        replicate_files,
    output:
        "results/{scenario}/ensemble.nc",
    log:
        "logs/{scenario}/ensemble.log",
    params:
        code=source_hash("results/*.py"),
    conda:
        ENVIRONMENT
    script:
        "../scripts/aggregate.py"
