# A batch's name is a hash of all that it depends on, so the grid's date is of no account.
rule simulate:
    """Sample paths by the SSA or the SDE, for one batch of points."""
    input:
        grid=ancient(GRID),
    output:
        **batch_files(),
    wildcard_constraints:
        stage="trajectories",
        method=SIMULATORS,
    log:
        batch_record("logs", "log"),
    benchmark:
        batch_record("benchmarks", "tsv")
    threads: scan_threads
    resources:
        mem_mb=doubling(1500),
        runtime=doubling(120),
    conda:
        ENVIRONMENT
    script:
        "../scripts/batch.py"


use rule simulate as vicsek with:
    wildcard_constraints:
        stage="|".join(VICSEK_STAGES),
        method=VICSEK,
