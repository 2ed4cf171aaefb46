from mesoscopic.scans.fits.jobs import compare_candidates, write_increments
from mesoscopic.scans.jobs import logged

with logged(snakemake.log[0]):
    series, settings = snakemake.input.series, snakemake.params
    compare_candidates(series, snakemake.input.parameters, snakemake.output.comparison)
    write_increments(series, settings.lags, settings.seed, snakemake.output.increments)
