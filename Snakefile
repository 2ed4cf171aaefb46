"""Mesoscopic: grids, then solvers and simulators, then tables, figures and a report."""

from snakemake.utils import min_version

from mesoscopic.chapter.contents import EXPECTED_STATUSES
from mesoscopic.chapter.verdicts import verdict_lines
from mesoscopic.scans.running.closing import Chapter
from mesoscopic.scans.running.launch import Launch

min_version("9.10")

# There is no `configfile:` here, because Snakemake would merge scans of the same name key by key.
launch = Launch(workflow, workflow.snakefile, config)
study = launch.study


include: "workflow/rules/common.smk"
include: "workflow/rules/grid.smk"
include: "workflow/rules/batches.smk"
include: "workflow/rules/tables.smk"
include: "workflow/rules/derivations.smk"
include: "workflow/rules/figures.smk"
include: "workflow/rules/fits.smk"
include: "workflow/rules/report.smk"
include: "workflow/rules/chapter.smk"


last_lines = Chapter(verdict_lines, EXPECTED_STATUSES) if study.config.chapter else None
launch.prepare(rules.grid.output.grid, last_lines)


if not launch.is_imported:

    onstart:
        launch.speed_up_local_jobs()


rule all:
    """Every scan, the report and, if the configuration says so, the chapter."""
    default_target: True
    input:
        scan_targets,
        more_targets,
        rules.report_page.output,
        rules.chapter.input if study.config.chapter else [],


rule scans:
    """Every scan's tables, plots and derivation."""
    input:
        scan_targets,
