from mesoscopic.figures.style import shrink
from mesoscopic.scans.jobs import logged

with logged(snakemake.log[0]):
    for source, target in zip(snakemake.input.pictures, snakemake.output.pictures, strict=True):
        shrink(source, target)
