from mesoscopic.scans.jobs import logged
from mesoscopic.scans.summaries.gather import gather_details

with logged(snakemake.log[0]):
    gather_details(snakemake.input.grid, snakemake.input.batches, snakemake.output.table)
