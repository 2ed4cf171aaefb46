# Snakemake's record of `params` is lost when results are copied without .snakemake/. So a grid that
# came from another plan is also given an input that is newer than itself.
rule grid:
    """A scan's points, and the batch that runs each. Known beforehand, so it is no checkpoint."""
    input:
        clock=clock_if_outdated,
    output:
        grid=GRID,
    params:
        fingerprint=lambda wildcards: study.plan(wildcards.scan).fingerprint,
    log:
        result("logs/{scan}/grid.log"),
    benchmark:
        result("benchmarks/{scan}/grid.tsv")
    priority: FIRST
    localrule: True
    resources:
        mem_mb=1000,
        runtime=10,
    run:
        study.plan(wildcards.scan).write(output.grid)
