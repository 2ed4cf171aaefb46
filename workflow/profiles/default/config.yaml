# Snakemake finds this through the link `profiles` beside the Snakefile.
keep-going: true # one failed job does not hold up the others
rerun-incomplete: true # jobs that a crash cut short start again
scheduler: greedy # the default starts a solver each time a job ends
force-use-threads: true # a grid is written in this process, which spares starting Snakemake again
