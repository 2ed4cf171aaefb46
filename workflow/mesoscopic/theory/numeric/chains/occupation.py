"""The expected time in each state of a chain before it leaves a set, by the fitting solver."""

from collections.abc import Callable

import numpy as np

from mesoscopic import limits
from mesoscopic.errors import LimitError
from mesoscopic.model.lattice import Floats
from mesoscopic.theory.numeric.chains import birth_death
from mesoscopic.theory.numeric.chains.chain import TOO_LARGE, Chain, Mask
from mesoscopic.theory.numeric.chains.dissection import Dissection


class TimeOverflowError(LimitError):
    """An expected time is too long for floating point."""


def occupation_solver(chain: Chain, inside: Mask) -> Callable[[Floats], Floats]:
    """From a starting distribution on `inside` to the log of the time spent in each state."""
    rows = chain.matrix()[inside]
    within, leak = rows[:, inside].tocsr(), rows @ (~inside).astype(float)
    up, down = within.diagonal(1), within.diagonal(-1)
    if np.count_nonzero(up) + np.count_nonzero(down) == within.nnz:
        rates = quiet_log(np.append(up, 0)), quiet_log(np.append(0, down)), quiet_log(leak)
        return lambda source: birth_death.log_occupation(*rates, quiet_log(source))

    free = chain.system.lattice.free
    limit = limits.SOLVER_STATES[min(len(free), len(limits.SOLVER_STATES)) - 1]
    limits.check(
        f"states in {len(free)} variables for the sparse solver", len(leak), limit, TOO_LARGE
    )
    reach = np.abs(chain.system.changes[:, free]).max(axis=0)
    with np.errstate(all="ignore"):
        solver = Dissection(within, leak, chain.states[inside][:, free], reach)

    def solve(source: Floats) -> Floats:
        with np.errstate(all="ignore"):
            times = solver.occupation(source)
        if not np.isfinite(times).all():
            raise TimeOverflowError(
                "some states take longer than 1e308 to leave. Use a smaller size."
            )
        return quiet_log(times)

    return solve


def point_mass(chain: Chain) -> Floats:
    return (np.arange(len(chain)) == chain.start) * 1.0


def quiet_log(values: Floats) -> Floats:
    with np.errstate(divide="ignore"):
        return np.log(values)


def normalised(logs: Floats) -> tuple[Floats, float]:
    """Weights scaled to add up to one, and their sum, which may be inf."""
    weights = np.exp(logs - logs.max())
    with np.errstate(over="ignore"):
        return weights / weights.sum(), float(np.exp(logs.max() + np.log(weights.sum())))
