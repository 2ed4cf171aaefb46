from mesoscopic.scans.gather import gather_details
from mesoscopic.scans.jobs import logged

with logged(snakemake.log[0]):
    gather_details(snakemake.input.grid, snakemake.input.batches, snakemake.output.table)
