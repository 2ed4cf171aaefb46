from mesoscopic.scans.jobs import logged
from mesoscopic.scans.summaries.gather import gather_summary

with logged(snakemake.log[0]):
    gather_summary(snakemake.input.grid, snakemake.input.batches, snakemake.output.table)
