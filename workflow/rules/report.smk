rule typeset:
    """A derivation's formulas as outlines, for the report."""
    input:
        steps=result("scans/{scan}/derivation.json"),
    output:
        parts=TYPESET,
    params:
        code=script_digest("typeset.py"),
    log:
        result("logs/{scan}/typeset.log"),
    benchmark:
        result("benchmarks/{scan}/typeset.tsv")
    priority: FIRST
    localrule: True
    resources:
        mem_mb=1000,
        runtime=30,
    conda:
        ENVIRONMENT
    script:
        "../scripts/typeset.py"


rule report_page:
    """The chapter, if it is on, and each other scan, on one page that works offline."""
    input:
        unpack(report_files),
    output:
        page=result("report.html"),
    params:
        code=script_digest("report.py"),
    log:
        result("logs/report.log"),
    benchmark:
        result("benchmarks/report.tsv")
    priority: BEFORE_PLOTS
    localrule: True
    resources:
        mem_mb=1000,
        runtime=30,
    conda:
        ENVIRONMENT
    script:
        "../scripts/report.py"
