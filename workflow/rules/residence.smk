use rule simulate as residence_simulated with:
    wildcard_constraints:
        stage="residence",
        method="ssa|sde",


use rule simulate as residence_solved with:
    wildcard_constraints:
        stage="residence",
        method="master|fokker_planck",
    resources:
        mem_mb=doubling(2000),
        runtime=doubling(60),
