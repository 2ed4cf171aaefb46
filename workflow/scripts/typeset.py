from mesoscopic.figures.report.typesetting import typeset_derivation
from mesoscopic.scans.jobs import logged

with logged(snakemake.log[0]):
    typeset_derivation(snakemake.input.steps, snakemake.output.parts)
