from mesoscopic.scans.fits.plans import MODEL_TABLES, is_made_with

FIT = result("fits/{fit}")
CANDIDATE = FIT + "/models/{candidate}"

more_targets += study.fit_targets()
report_inputs["fits"] = study.fit_targets()


wildcard_constraints:
    fit=r"\w[\w.-]*",
    candidate=r"\w[\w.-]*",


def reading_settings(wildcards):
    return study.fit_plan(wildcards.fit).reading


def fitting_settings(wildcards):
    return study.fit_plan(wildcards.fit).fitting(wildcards.candidate)


def clock_unless_made(table, settings):
    """As for the rule `grid`: a result of other settings gets an input newer than itself."""

    def clock(wildcards):
        path = study.folder / "fits" / wildcards.fit / table.format_map(dict(wildcards.items()))
        return ancient(local(CLOCK)) if is_made_with(path, settings(wildcards)) else local(CLOCK)

    return clock


def candidate_tables(*tables):
    return lambda wildcards: [
        result(f"fits/{wildcards.fit}/models/{candidate}/{table}.parquet")
        for candidate in study.fit_plan(wildcards.fit).section.models
        for table in tables
    ]


rule fit_series:
    """The data files of a fit, as one series. Their content, and not their age, reruns it."""
    input:
        data=lambda wildcards: [ancient(path) for path in reading_settings(wildcards)["paths"]],
        clock=clock_unless_made("series.parquet", reading_settings),
    output:
        series=FIT + "/series.parquet",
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
        series=FIT + "/series.parquet",
        clock=clock_unless_made("models/{candidate}/parameters.parquet", fitting_settings),
    output:
        **{table: f"{CANDIDATE}/{table}.parquet" for table in MODEL_TABLES},
    params:
        settings=fitting_settings,
    log:
        result("logs/fits/{fit}/models/{candidate}.log"),
    benchmark:
        result("benchmarks/fits/{fit}/models/{candidate}.tsv")
    resources:
        **SOLVER_RESOURCES,
    conda:
        ENVIRONMENT
    script:
        "../scripts/fit_model.py"


rule fit_summary:
    """The models' ranks, and the drift and diffusion of the data alone."""
    input:
        series=FIT + "/series.parquet",
        parameters=candidate_tables("parameters"),
    output:
        comparison=FIT + "/comparison.parquet",
        increments=FIT + "/drift_diffusion.parquet",
    params:
        lags=lambda wildcards: study.fit_plan(wildcards.fit).section.lags,
        seed=study.config.seed,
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
        increments=FIT + "/drift_diffusion.parquet",
        tables=candidate_tables(*MODEL_TABLES),
    output:
        folder=directory(FIT + "/plots"),
    params:
        style=study.config.figures.model_dump(),
        code=code_digest("figures.fits"),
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
