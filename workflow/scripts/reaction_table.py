from mesoscopic.scans.documents import write_reaction_table
from mesoscopic.scans.jobs import logged

with logged(snakemake.log[0]):
    params, output = snakemake.params, snakemake.output
    write_reaction_table(params.source, params.seed, output.table, output.documents)
