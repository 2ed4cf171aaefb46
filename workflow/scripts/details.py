from mesoscopic.study.gather import gather_details
from mesoscopic.study.jobs import logged

with logged(snakemake.log[0]):
    gather_details(snakemake.input.grid, snakemake.input.batches, snakemake.output.table)
