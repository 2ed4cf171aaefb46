rule grid:
    """A scan's points, and the batch that runs each. Known beforehand, so it is no checkpoint."""
    input:
        plan=lambda wildcards: study.plan_marker(wildcards.scan),
    output:
        grid=GRID,
    params:
        fingerprint=lambda wildcards: study.plan(wildcards.scan).fingerprint,
    log:
        "results/logs/{scan}/grid.log",
    benchmark:
        "results/benchmarks/{scan}/grid.tsv"
    localrule: True
    resources:
        mem_mb=1000,
        runtime=10,
    run:
        study.plan(wildcards.scan).write(output.grid)
