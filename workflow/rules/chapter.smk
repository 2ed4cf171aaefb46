rule phases:
    """Modes, boundaries and the SDE's error over a scan of N and one rate."""
    input:
        table=result("scans/{scan}/distributions.parquet"),
    output:
        table=result("chapter/{scan}.parquet"),
    wildcard_constraints:
        scan=r"\w+_phases",
    params:
        code=script_digest("phases.py"),
    log:
        result("logs/chapter/{scan}.log"),
    benchmark:
        result("benchmarks/chapter/{scan}.tsv")
    priority: EARLY
    localrule: True
    resources:
        mem_mb=1000,
        runtime=30,
    conda:
        ENVIRONMENT
    script:
        "../scripts/phases.py"


rule increments:
    """Drift and diffusion estimated from SSA paths."""
    input:
        table=result("scans/{scan}/trajectories.parquet"),
    output:
        table=result("chapter/{scan}.parquet"),
    wildcard_constraints:
        scan=r"\w+_increments",
    params:
        code=script_digest("increments.py"),
    log:
        result("logs/chapter/{scan}.log"),
    benchmark:
        result("benchmarks/chapter/{scan}.tsv")
    priority: EARLY
    localrule: True
    resources:
        mem_mb=1000,
        runtime=30,
    conda:
        ENVIRONMENT
    script:
        "../scripts/increments.py"


rule claims:
    """A verdict on each checkable statement of the chapter."""
    input:
        **named_tables(CLAIM_TABLES),
    output:
        table=result("claims.parquet"),
    params:
        code=script_digest("claims.py"),
    log:
        result("logs/chapter/claims.log"),
    benchmark:
        result("benchmarks/chapter/claims.tsv")
    priority: EARLY
    localrule: True
    resources:
        mem_mb=1000,
        runtime=30,
    conda:
        ENVIRONMENT
    script:
        "../scripts/claims.py"


rule verdict:
    """Fail the run if a claim failed. A rule of its own, so that the table and report remain."""
    input:
        claims=rules.claims.output.table,
        page=rules.report_page.output.page,
    output:
        tally=result("verdict.txt"),
    params:
        code=script_digest("verdict.py"),
    log:
        result("logs/chapter/verdict.log"),
    benchmark:
        result("benchmarks/chapter/verdict.tsv")
    localrule: True
    resources:
        mem_mb=1000,
        runtime=30,
    conda:
        ENVIRONMENT
    script:
        "../scripts/verdict.py"


rule chapter:
    """All of the chapter."""
    input:
        expand(result("figures/{figure}.{kind}"), figure=FIGURES, kind=["pdf", "png"]),
        expand(result("tables/{table}.md"), table=TABLES),
        chapter_files(),
        rules.claims.input,
        rules.verdict.input,
        rules.verdict.output,


rule docs_pictures:
    """Refresh the pictures that the README and the docs show."""
    input:
        pictures=expand(result("figures/{figure}.png"), figure=DOCS_PICTURES),
    output:
        pictures=expand("docs/images/{figure}.png", figure=DOCS_PICTURES),
    params:
        code=script_digest("docs_pictures.py"),
    log:
        result("logs/chapter/docs_pictures.log"),
    benchmark:
        result("benchmarks/chapter/docs_pictures.tsv")
    localrule: True
    resources:
        mem_mb=1000,
        runtime=30,
    conda:
        ENVIRONMENT
    script:
        "../scripts/docs_pictures.py"
