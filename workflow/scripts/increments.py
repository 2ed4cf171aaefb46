from mesoscopic.chapter.increments import increment_table
from mesoscopic.scans.jobs import logged
from mesoscopic.scans.store import read_table, write_table

with logged(snakemake.log[0]):
    paths = read_table(snakemake.input.table)
    write_table(snakemake.output.table, increment_table(paths), paths.attrs)
