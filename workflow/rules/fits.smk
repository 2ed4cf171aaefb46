from mesoscopic.scans.fits.plans import MODEL_TABLES

CANDIDATE = result("fits/{fit}/models/{candidate}")

more_targets += study.fit_targets()
report_inputs["fits"] = study.fit_targets()


wildcard_constraints:
    fit=r"\w[\w.-]*",
    candidate=r"\w[\w.-]*",


rule fit_series:
    """The data files of a fit, as one series. Their content, and not their age, reruns it."""
    input:
        data=lambda wildcards: [ancient(path) for path in reading_settings(wildcards)["paths"]],
        clock=clock_unless_made("series.parquet", reading_settings),
    output:
        series=result("fits/{fit}/series.parquet"),
    params:
        settings=reading_settings,
    log:
        result("logs/fits/{fit}/series.log"),
    benchmark:
        result("benchmarks/fits/{fit}/series.tsv")
    localrule: True
    resources:
        mem_mb=2000,
        runtime=30,
    conda:
        ENVIRONMENT
    script:
        "../scripts/fit_series.py"


rule fit_model:
    """One model's estimates, intervals and checks."""
    input:
        series=result("fits/{fit}/series.parquet"),
        clock=clock_unless_made("models/{candidate}/parameters.parquet", fitting_settings),
    output:
        **{table: f"{CANDIDATE}/{table}.parquet" for table in MODEL_TABLES},
    params:
        settings=fitting_settings,
    log:
        result("logs/fits/{fit}/models/{candidate}.log"),
    benchmark:
        result("benchmarks/fits/{fit}/models/{candidate}.tsv")
    priority: EARLY
    resources:
        **SOLVER_RESOURCES,
    conda:
        ENVIRONMENT
    script:
        "../scripts/fit_model.py"


rule fit_summary:
    """The models' ranks, and the drift and diffusion of the data alone."""
    input:
        series=result("fits/{fit}/series.parquet"),
        parameters=candidate_tables("parameters"),
    output:
        comparison=result("fits/{fit}/comparison.parquet"),
        increments=result("fits/{fit}/drift_diffusion.parquet"),
    params:
        lags=lambda wildcards: study.fit_plan(wildcards.fit).section.lags,
        seed=study.config.seed,
        code=script_digest("fit_summary.py"),
    log:
        result("logs/fits/{fit}/summary.log"),
    benchmark:
        result("benchmarks/fits/{fit}/summary.tsv")
    localrule: True
    resources:
        mem_mb=2000,
        runtime=30,
    conda:
        ENVIRONMENT
    script:
        "../scripts/fit_summary.py"


rule fit_plots:
    """The data beside each fitted model."""
    input:
        increments=result("fits/{fit}/drift_diffusion.parquet"),
        tables=candidate_tables(*MODEL_TABLES),
    output:
        folder=directory(result("fits/{fit}/plots")),
    params:
        style=study.config.figures.model_dump(),
        code=script_digest("fit_plots.py"),
    log:
        result("logs/fits/{fit}/plots.log"),
    benchmark:
        result("benchmarks/fits/{fit}/plots.tsv")
    localrule: True
    resources:
        mem_mb=1000,
        runtime=30,
    conda:
        ENVIRONMENT
    script:
        "../scripts/fit_plots.py"
