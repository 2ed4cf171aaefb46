rule summary:
    """A row for each point, method and quantity."""
    input:
        grid=GRID,
        batches=lambda wildcards: study.plan(wildcards.scan).files("summary"),
    output:
        table="results/scans/{scan}/summary.parquet",
    params:
        code=code_digest("scans.gather"),
    log:
        "results/logs/{scan}/summary.log",
    benchmark:
        "results/benchmarks/{scan}/summary.tsv"
    resources:
        mem_mb=doubling(2000),
        runtime=doubling(30),
    conda:
        ENVIRONMENT
    script:
        "../scripts/summary.py"


rule details:
    """A scan's distributions, joint laws, stays, trajectories or snapshots."""
    input:
        grid=GRID,
        batches=lambda wildcards: study.plan(wildcards.scan).files("details", STAGE_OF[wildcards.table]),
    output:
        table="results/scans/{scan}/{table}.parquet",
    wildcard_constraints:
        table="|".join(STAGE_OF),
    params:
        code=code_digest("scans.gather"),
    log:
        "results/logs/{scan}/{table}.log",
    benchmark:
        "results/benchmarks/{scan}/{table}.tsv"
    resources:
        mem_mb=doubling(2000),
        runtime=doubling(60),
    conda:
        ENVIRONMENT
    script:
        "../scripts/details.py"
