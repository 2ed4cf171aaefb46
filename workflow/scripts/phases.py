from mesoscopic.study.chapter.phases import phase_table
from mesoscopic.study.jobs import logged
from mesoscopic.study.store import read_table, write_table

with logged(snakemake.log[0]):
    laws = read_table(snakemake.input.table)
    write_table(snakemake.output.table, phase_table(laws), laws.attrs)
