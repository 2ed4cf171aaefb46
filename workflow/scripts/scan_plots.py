from mesoscopic.figures.scans import plot_scan
from mesoscopic.scans.jobs import logged

with logged(snakemake.log[0]):
    tables = dict(snakemake.input.items())
    plot_scan(tables, snakemake.output.folder, snakemake.params.style, snakemake.threads)
