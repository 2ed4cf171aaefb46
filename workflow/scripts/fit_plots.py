from mesoscopic.figures.fits import plot_fits
from mesoscopic.scans.jobs import logged

with logged(snakemake.log[0]):
    files = snakemake.input
    plot_fits(files.increments, files.tables, snakemake.output.folder, snakemake.params.style)
