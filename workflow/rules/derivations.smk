rule derivation:
    """Both routes to a scan's equations, in Markdown and LaTeX."""
    output:
        multiext(result("scans/{scan}/derivation"), ".md", ".tex", ".json"),
    params:
        model=lambda wildcards: study.plan(wildcards.scan).derivation,
        content=lambda wildcards: model_digest(wildcards.scan),
        code=script_digest("derivation.py"),
    log:
        result("logs/{scan}/derivation.log"),
    benchmark:
        result("benchmarks/{scan}/derivation.tsv")
    priority: FIRST
    localrule: True
    resources:
        mem_mb=1000,
        runtime=30,
    conda:
        ENVIRONMENT
    script:
        "../scripts/derivation.py"


rule reaction_table:
    """The chapter's Tables 1 and 2."""
    output:
        table=result("tables/{table}.parquet"),
        documents=multiext(result("tables/{table}"), ".md", ".tex"),
    wildcard_constraints:
        table="|".join(TABLES),
    params:
        source=lambda wildcards: study.plan(TABLES[wildcards.table]).grid.source,
        content=lambda wildcards: model_digest(TABLES[wildcards.table]),
        seed=study.config.seed,
        code=script_digest("reaction_table.py"),
    log:
        result("logs/chapter/{table}.log"),
    benchmark:
        result("benchmarks/chapter/{table}.tsv")
    localrule: True
    resources:
        mem_mb=1000,
        runtime=30,
    conda:
        ENVIRONMENT
    script:
        "../scripts/reaction_table.py"
