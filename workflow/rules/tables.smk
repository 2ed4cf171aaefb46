rule summary:
    """A row for each point, method and quantity."""
    input:
        grid=GRID,
        batches=lambda wildcards: study.batch_files(wildcards.scan, "summary"),
    output:
        table=result("scans/{scan}/summary.parquet"),
    params:
        code=script_digest("summary.py"),
    log:
        result("logs/{scan}/summary.log"),
    benchmark:
        result("benchmarks/{scan}/summary.tsv")
    priority: EARLY
    resources:
        mem_mb=doubling(2000),
        runtime=doubling(30),
    conda:
        ENVIRONMENT
    script:
        "../scripts/summary.py"


rule details:
    """A scan's distributions, joint distributions, stays, trajectories or snapshots."""
    input:
        grid=GRID,
        batches=lambda wildcards: study.batch_files(wildcards.scan, "details", STAGE_OF[wildcards.table]),
    output:
        table=result("scans/{scan}/{table}.parquet"),
    wildcard_constraints:
        table="|".join(STAGE_OF),
    params:
        code=script_digest("details.py"),
    log:
        result("logs/{scan}/{table}.log"),
    benchmark:
        result("benchmarks/{scan}/{table}.tsv")
    priority: EARLY
    resources:
        mem_mb=doubling(2000),
        runtime=doubling(60),
    conda:
        ENVIRONMENT
    script:
        "../scripts/details.py"
