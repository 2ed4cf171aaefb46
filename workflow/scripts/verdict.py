from mesoscopic.chapter.verdicts import require_no_failure
from mesoscopic.files import write_text
from mesoscopic.scans.jobs import logged

with logged(snakemake.log[0]):
    write_text(snakemake.output.tally, require_no_failure(snakemake.input.claims))
