"""The expected time in each state of a chain before it leaves a set, by the fitting solver."""

from collections.abc import Callable
from typing import Any

import numpy as np

from mesoscopic import limits
from mesoscopic.diagnostics import diagnose
from mesoscopic.errors import LimitError
from mesoscopic.model.lattice import Floats
from mesoscopic.theory.numeric.chains import birth_death
from mesoscopic.theory.numeric.chains.chain import TOO_LARGE, Chain, Mask
from mesoscopic.theory.numeric.chains.dissection import Dissection


class TimeOverflowError(LimitError):
    """An expected time is too long for floating point."""


def occupation_solver(
    chain: Chain, inside: Mask, extended: bool = False
) -> Callable[[Floats], Floats]:
    """From a starting distribution on `inside` to the log of the time spent in each state.

    If `extended`, times that overflow are found again in long doubles, which is far slower.
    """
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
    kinds: list[Any] = [np.float64, np.longdouble] if extended else [np.float64]

    def factorised() -> Dissection:
        with np.errstate(all="ignore"):
            return Dissection(within, leak.astype(kinds[0]), chain.states[inside][:, free], reach)

    solver = factorised()

    def solve(source: Floats) -> Floats:
        nonlocal solver
        with np.errstate(all="ignore"):
            times = solver.occupation(source.astype(kinds[0]))
        if np.isfinite(times).all():
            return quiet_log(times).astype(float)
        if len(kinds) == 1:
            raise TimeOverflowError(
                f"some states take a finite time to leave, but it is over about "
                f"10^{np.log10(np.finfo(kinds[0]).max):.0f}, which the solver cannot hold. Use a "
                "smaller size.",
                instead="exact",  # no run would see the end of it either
            )
        del kinds[0]
        solver = factorised()
        return solve(source)

    return solve


def point_mass(chain: Chain) -> Floats:
    return (np.arange(len(chain)) == chain.start) * 1.0


def quiet_log(values: Floats) -> Floats:
    with np.errstate(divide="ignore"):
        return np.log(values)


def normalised(logs: Floats) -> tuple[Floats, float]:
    """Weights scaled to add up to one, and the logarithm of their sum."""
    weights = np.exp(logs - logs.max())
    return weights / weights.sum(), float(logs.max() + np.log(weights.sum()))


def time_from_log(log_time: float, what: str = "the mean time") -> float:
    """A bare inf means "may never arrive", so a finite time that overflows says its size."""
    with np.errstate(over="ignore"):
        time = float(np.exp(log_time))
    if time == np.inf:
        diagnose(
            "ok",
            f"{what} is finite, about 10^{log_time / np.log(10):.2f}, but too large for a "
            "floating-point number, so it is given as inf.",
        )
    return time
