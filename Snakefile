"""Mesoscopic: grids, then solvers and simulators, then tables, figures and a report."""

from snakemake.utils import min_version

from mesoscopic.scans.workflow import open_study

min_version("9.10")

# There is no `configfile:` here, because Snakemake would merge scans of the same name key by key.
study = open_study(workflow, config)


include: "workflow/rules/common.smk"
include: "workflow/rules/grid.smk"
include: "workflow/rules/simulate.smk"
include: "workflow/rules/steady_state.smk"
include: "workflow/rules/residence.smk"
include: "workflow/rules/tables.smk"
include: "workflow/rules/derivations.smk"
include: "workflow/rules/figures.smk"
include: "workflow/rules/chapter.smk"


rule all:
    """Every scan and, if the configuration says so, the chapter."""
    default_target: True
    input:
        scan_targets,
        rules.chapter.input if study.config.chapter else [],


rule scans:
    """Every scan's tables, plots and derivation."""
    input:
        scan_targets,
