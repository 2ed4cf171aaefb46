from mesoscopic.figures.chapter import draw_figure
from mesoscopic.scans.jobs import logged

with logged(snakemake.log[0]):
    tables = dict(snakemake.input.items())
    draw_figure(snakemake.wildcards.figure, tables, snakemake.output, snakemake.params.style)
