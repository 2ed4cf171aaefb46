"""Sizes past which a request is refused at once. docs/limits.md explains each."""

from mesoscopic.errors import LimitError

YAML_BYTES = 1_000_000
DATA_BYTES = 100_000_000
YAML_VALUES = 200_000
NESTING = 50
EXPRESSION_TERMS = 20_000
SPECIES = 2_000
REACTIONS = 10_000
STOICHIOMETRY = 1_000_000_000
REACTION_ORDER = 100
COUNT = 10**15
GROWTH = 30_000_000
STATES = 5_000_000
TRANSITIONS = 60_000_000
# Without detailed balance, by free variables; the last entry serves all higher numbers.
SOLVER_STATES = (2_000_000, 1_000_000, 150_000, 25_000, 10_000)
HISTOGRAM_STATES = 3_000_000
DERIVED_SPECIES = 50
CHOLESKY_VARIABLES = 6
GRID_POINTS = 2_000_000
REPLICATES = 10_000_000
THREADS = 1024
SDE_STEPS = 10**12
NODES = 20_000_000
NEIGHBOURS = 200_000_000
NODE_STATES = 2**21
PARTICLES = 10_000_000
VALUES_IN_MEMORY = 250_000_000
SAMPLES = 5_000_000
FILTER_VALUES = 50_000_000
LIKELIHOOD_OPERATIONS = 10**10
ROWS_ON_DISK = 2_000_000_000


def check(what: str, amount: float, limit: int, fix: str) -> None:
    if amount > limit:
        raise LimitError(f"{amount:,.0f} {what} is past the limit of {limit:,}. {fix}")
