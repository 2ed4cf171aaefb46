"""Sizes past which a request is refused at once. docs/limits.md explains each."""

import os
from contextlib import suppress
from pathlib import Path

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
OUT_OF_MEMORY = "the memory ran out. Use a smaller size, or fewer times or replicates."
_BYTES_A_VALUE = 20  # of a table, which is copied as its parts are joined
_SURELY_FREE = 1e8  # bytes


def check(what: str, amount: float, limit: int, fix: str) -> None:
    if amount > limit:
        raise LimitError(f"{amount:,.0f} {what} is past the limit of {limit:,}. {fix}")


def check_values(what: str, amount: float, fix: str) -> None:
    """For a table that is returned whole."""
    check(what, amount, VALUES_IN_MEMORY, fix)
    check_memory(_BYTES_A_VALUE * amount, fix)


def check_memory(needed: float, fix: str) -> None:
    """Refuse so many bytes if this process could never have them, whatever the other limits."""
    if needed > _SURELY_FREE and needed > (most := _most_memory()):
        raise LimitError(
            f"this needs about {needed / 1e9:.2g} GB of memory, and only {most / 1e9:.2g} GB can "
            f"be had here. {fix}"
        )


def _most_memory() -> float:
    """The least of the machine's memory, a container's, and what `ulimit -v` leaves."""
    ceilings = [float("inf")]
    with suppress(OSError, ValueError):  # "max" stands for no limit
        ceilings.append(int(Path("/sys/fs/cgroup/memory.max").read_text()))
    with suppress(ImportError, OSError, ValueError):  # not every system tells these
        import resource

        page = resource.getpagesize()
        ceilings.append(page * os.sysconf("SC_PHYS_PAGES"))
        if (allowed := resource.getrlimit(resource.RLIMIT_AS)[0]) != resource.RLIM_INFINITY:
            mapped = page * int(Path("/proc/self/statm").read_text().split()[0])
            ceilings.append(max(allowed - mapped, 0))
    return min(ceilings)
