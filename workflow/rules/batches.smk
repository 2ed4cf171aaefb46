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
    priority: EARLY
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
    priority: FIRST


# Time-weighted histograms.
use rule simulate as steady_state_simulated with:
    wildcard_constraints:
        stage="steady_state|joint",
        method=SIMULATORS,


use rule simulate as residence_simulated with:
    wildcard_constraints:
        stage="residence",
        method=SIMULATORS,


# Every other stage in scans/stages/table.py, so that a new one needs no rule.
use rule simulate as other_simulated with:
    wildcard_constraints:
        stage=stages_but("steady_state", "joint", "residence", "trajectories"),
        method=SIMULATORS,


use rule simulate as steady_state_solved with:
    wildcard_constraints:
        stage="steady_state|joint",
        method=SOLVERS,
    resources:
        **SOLVER_RESOURCES,


use rule simulate as residence_solved with:
    wildcard_constraints:
        stage="residence",
        method=SOLVERS,
    resources:
        **SOLVER_RESOURCES,


use rule simulate as other_solved with:
    wildcard_constraints:
        stage=stages_but("steady_state", "joint", "residence"),
        method=SOLVERS,
    resources:
        **SOLVER_RESOURCES,
