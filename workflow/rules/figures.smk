rule scan_plots:
    """Curves, heat maps, distributions and paths for any scan."""
    input:
        unpack(lambda wildcards: study.tables(wildcards.scan)),
    output:
        folder=directory(result("scans/{scan}/plots")),
    params:
        style=study.config.figures.model_dump(),
        code=script_digest("scan_plots.py"),
    log:
        result("logs/{scan}/plots.log"),
    benchmark:
        result("benchmarks/{scan}/plots.tsv")
    threads: PLOT_CORES
    resources:
        mem_mb=doubling(2000),
        runtime=doubling(30),
    conda:
        ENVIRONMENT
    script:
        "../scripts/scan_plots.py"


rule figure:
    """One of the chapter's figures, from Parquet alone."""
    input:
        unpack(lambda wildcards: named_tables(FIGURES[wildcards.figure])),
    output:
        multiext(result("figures/{figure}"), ".pdf", ".png"),
    wildcard_constraints:
        figure="|".join(FIGURES),
    params:
        style=study.config.figures.model_dump(),
        code=script_digest("figure.py"),
    log:
        result("logs/chapter/{figure}.log"),
    benchmark:
        result("benchmarks/chapter/{figure}.tsv")
    priority: BEFORE_PLOTS
    localrule: True
    resources:
        mem_mb=1000,
        runtime=30,
    conda:
        ENVIRONMENT
    script:
        "../scripts/figure.py"
