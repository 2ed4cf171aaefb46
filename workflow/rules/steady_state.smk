# Time-weighted histograms.
use rule simulate as steady_state_simulated with:
    wildcard_constraints:
        stage="steady_state|joint",
        method=SIMULATORS,


# The master equation, or Fokker-Planck quadrature.
use rule simulate as steady_state_solved with:
    wildcard_constraints:
        stage="steady_state|joint",
        method=SOLVERS,
    resources:
        mem_mb=doubling(2000),
        runtime=doubling(60),
