from mesoscopic.figures.report.page import write_report
from mesoscopic.scans.jobs import logged

with logged(snakemake.log[0]):
    write_report(dict(snakemake.input.items()), snakemake.output.page)
