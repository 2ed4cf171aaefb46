from mesoscopic.chapter.claims import write_claims
from mesoscopic.scans.jobs import logged

with logged(snakemake.log[0]):
    write_claims(dict(snakemake.input.items()), snakemake.output.table)
