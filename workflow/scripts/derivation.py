from mesoscopic.scans.documents import write_derivation
from mesoscopic.scans.jobs import logged

with logged(snakemake.log[0]):
    write_derivation(**snakemake.params.model, paths=snakemake.output)
