from mesoscopic.study.chapter.increments import increment_table
from mesoscopic.study.jobs import logged
from mesoscopic.study.store import read_table, write_table

with logged(snakemake.log[0]):
    paths = read_table(snakemake.input.table)
    write_table(snakemake.output.table, increment_table(paths), paths.attrs)
