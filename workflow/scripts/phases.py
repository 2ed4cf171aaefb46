from mesoscopic.chapter.phases import phase_table
from mesoscopic.scans.jobs import logged
from mesoscopic.scans.store import read_table, write_table

with logged(snakemake.log[0]):
    distributions = read_table(snakemake.input.table)
    write_table(snakemake.output.table, phase_table(distributions), distributions.attrs)
