from mesoscopic.figures.scans import plot_scan
from mesoscopic.scans.jobs import logged

with logged(snakemake.log[0]):
    plot_scan(dict(snakemake.input.items()), snakemake.output.folder, snakemake.params.style)
