from mesoscopic.scans.fits.jobs import gather_series
from mesoscopic.scans.jobs import logged

with logged(snakemake.log[0]):
    gather_series(snakemake.params.settings, snakemake.output.series)
