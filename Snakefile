"""Mesoscopic: grids, then solvers and simulators, then tables, figures and a report."""

from snakemake.utils import min_version

from mesoscopic.chapter.verdicts import verdict_lines
from mesoscopic.scans.launch import Launch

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
include: "workflow/rules/chapter.smk"


launch.prepare(rules.grid.output.grid, verdict_lines)


rule all:
    """Every scan and, if the configuration says so, the chapter."""
    default_target: True
    input:
        scan_targets,
        more_targets,
        rules.chapter.input if study.config.chapter else [],


rule scans:
    """Every scan's tables, plots and derivation."""
    input:
        scan_targets,
