from mesoscopic.scans.batches import run_batch
from mesoscopic.scans.jobs import logged
from mesoscopic.scans.stages.stage import Task

with logged(snakemake.log[0]):
    task = Task(snakemake.wildcards.stage, snakemake.wildcards.method)
    files = snakemake.output.summary, snakemake.output.details
    run_batch(snakemake.input.grid, task, snakemake.wildcards.batch, snakemake.threads, *files)
