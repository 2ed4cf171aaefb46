"""Distributions and survival at given times, by finite state projection (Munsky and Khammash).

An open model is cut off, and the states on the cut keep whatever reaches them. That probability
bounds the cut's effect on every other state, and the box widens until it is negligible.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from mesoscopic import limits
from mesoscopic.diagnostics import diagnose
from mesoscopic.errors import InputError, LimitError
from mesoscopic.model.expression import Expr
from mesoscopic.model.lattice import Floats, Ints
from mesoscopic.model.system import System
from mesoscopic.progress import Progress, ignore
from mesoscopic.theory.numeric.chains.chain import Chain, build_chain
from mesoscopic.theory.numeric.chains.occupation import point_mass
from mesoscopic.theory.numeric.evolution.generator import Generator
from mesoscopic.theory.numeric.evolution.propagation import evolve
from mesoscopic.theory.numeric.evolution.varying import evolve_varying, with_every_jump
from mesoscopic.theory.numeric.mean_field.equations import RateEquations
from mesoscopic.theory.numeric.mean_field.integration import integrate

TOLERATED = 1e-6  # the error bound past which a result is flagged
_AIM = 1e-11  # on the cut
_GROWTH = 1.6
_ENOUGH_TO_TELL = 20_000  # states, from which a loss that will not shrink is taken to be explosion


class Projection(NamedTuple):
    states: Ints
    readings: Floats
    """[time, state] for a distribution, and [time] for survival."""
    error_bound: float


def distributions_at(
    system: System, times: Floats, progress: Progress = ignore, most_states: int = limits.STATES
) -> Projection:
    """The error bound is on the sum over all states of the absolute errors, at any one time."""

    def solve(chain: Chain) -> tuple[Floats, Floats, float]:
        values = (
            len(chain) * len(times) * (3 + len({*system.model.species, *system.model.measured}))
        )
        fix = "Ask for fewer times, or use a smaller size."
        limits.check_values("values", values, fix)
        if system.model.depends_on_time:
            distributions, error = evolve_varying(system, chain, point_mass(chain), times, progress)
        else:
            generator = Generator(chain, stops_at_cut=True)
            distributions, error = evolve(generator, point_mass(chain), times, progress=progress)
        return distributions, distributions[-1] @ chain.cut, error

    return _projected(system, times, 0.0, solve, most_states)


def survival(
    system: System,
    condition: Expr,
    times: Floats,
    progress: Progress = ignore,
    most_states: int = limits.STATES,
) -> Projection:
    """The chance that `condition` has not yet held."""

    system.refuse_time("the survival curve by the master equation")

    def solve(chain: Chain) -> tuple[Floats, Floats, float]:
        generator = Generator(chain, stops_at_cut=True)
        gauge = np.column_stack([~chain.meets(condition), chain.cut]).astype(float)
        readings, error = evolve(generator, point_mass(chain), times, gauge, progress)
        return np.minimum.accumulate(readings[:, 0]), readings[-1, 1:], error

    return _projected(system, times, condition, solve, most_states)


def _projected(
    system: System,
    times: Floats,
    stop: Expr,
    solve: Callable[[Chain], tuple[Floats, Floats, float]],
    most_states: int,
) -> Projection:
    """`solve` gives its readings, the probability on each side of the cut, and its own error."""
    caps, best, lost = _first_caps(system, times[-1], stop), None, np.inf
    constant = with_every_jump(system) if system.model.depends_on_time else system
    while True:
        try:
            chain = build_chain(constant, caps, stop, most_states)
            readings, on_cut, error = solve(chain)
        except LimitError:
            if best is None or lost > 0.5:
                raise
            break
        lost, before = float(np.abs(on_cut).sum()), lost
        # Once for being where it should not be, and once for being missed elsewhere.
        best = Projection(chain.states, readings.clip(0, 1, out=readings), error + 2 * lost)
        if lost <= max(_AIM, error / 10) or (lost > 0.999 * before and _explodes(chain)):
            break
        caps = np.where(np.abs(on_cut) >= 1e-3 * lost, np.ceil(_GROWTH * caps), caps)
    if 2 * lost > TOLERATED:
        diagnose(
            "truncated",
            f"by time {times[-1]:g} a probability of {lost:.2g} has gone beyond the counts that "
            "can be held, and is left on the cut. Stop earlier, or add a reaction that checks the "
            "growth.",
            instead="simulator",
        )
    elif best.error_bound > TOLERATED:
        diagnose(
            "approximate",
            f"over so long a run the probabilities may be wrong by {best.error_bound:.2g} in all. "
            "Stop earlier, or use a smaller size.",
        )
    return best


def _explodes(chain: Chain) -> bool:
    """Whether growth from the cut outpaces the counts, so that no box would be wide enough."""
    if len(chain) < _ENOUGH_TO_TELL:
        return False
    system, free = chain.system, chain.system.lattice.free
    edge = chain.states[chain.cut.any(axis=1)][:, free].mean(axis=0)
    far = system.lattice.offset + np.outer([1e4, 1e8], edge) @ system.lattice.slopes
    rates = system.evaluate(system.channel_rates, far)
    near_growth, far_growth = system.changes[:, free].sum(axis=1) @ rates
    return bool(far_growth > 2e4 * near_growth > 0)


def _first_caps(system: System, end: float, stop: Expr) -> Floats:
    """Around the most that the mean field reaches. A passage may end long before it does."""
    lattice, maxima = system.lattice, system.initial.astype(float)
    is_open = np.isinf(lattice.bounds[1][lattice.free])
    if is_open.any() and stop == 0.0:
        with suppress(InputError):  # the chain reports the faults that it really meets
            horizon = np.array([end])
            maxima = integrate(
                RateEquations(system), maxima, horizon, 1e-4, 1e-3, limits.STATES
            ).maxima
    return box_around(system, maxima)


def box_around(system: System, counts: Floats) -> Floats:
    """Caps for the free species that leave room for Poisson noise; inf where none is needed."""
    lattice = system.lattice
    typical = np.maximum(counts[lattice.free], 0)
    margin = 8 * np.sqrt(typical) + 10 + np.abs(system.changes[:, lattice.free]).max(0, initial=0)
    return np.where(np.isinf(lattice.bounds[1][lattice.free]), np.ceil(typical + margin), np.inf)
