use rule simulate as residence_simulated with:
    wildcard_constraints:
        stage="residence",
        method=SIMULATORS,


use rule simulate as residence_solved with:
    wildcard_constraints:
        stage="residence",
        method=SOLVERS,
    resources:
        mem_mb=doubling(2000),
        runtime=doubling(60),
