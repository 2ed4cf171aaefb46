from mesoscopic.scans.gather import gather_summary
from mesoscopic.scans.jobs import logged

with logged(snakemake.log[0]):
    gather_summary(snakemake.input.grid, snakemake.input.batches, snakemake.output.table)
