from mesoscopic.scans.fits.jobs import fit_candidate
from mesoscopic.scans.jobs import logged

with logged(snakemake.log[0]):
    fit_candidate(snakemake.input.series, snakemake.params.settings, dict(snakemake.output.items()))
