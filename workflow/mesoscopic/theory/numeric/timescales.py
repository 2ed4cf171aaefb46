"""A model's own time scales, from which run lengths and the SDE's step take their defaults."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from mesoscopic.model.lattice import Floats
from mesoscopic.model.system import System
from mesoscopic.theory.numeric.flow import Flow


@dataclass(frozen=True)
class Scales:
    slow: float
    """The time to forget a typical fluctuation. Rare switches between states can take longer."""
    fast: float
    event_rate: float
    settled: Floats
    """The counts that the mean flow leads to; the initial ones if it runs away."""


@lru_cache(maxsize=4)  # each of a point's defaults asks again
def time_scales(system: System) -> Scales:
    lattice = system.lattice
    if not lattice.dimension:
        return Scales(1.0, 1.0, 0.0, system.initial.astype(float))
    flow, start = Flow(system), system.initial[lattice.free].astype(float)
    (rest,), (fastest,), _ = flow.follow(start[None])
    rates = np.abs(flow.rates(np.array([start, rest])))
    low, high = (bound[lattice.free] for bound in lattice.bounds)
    extent = np.maximum(np.where(np.isfinite(high), high - low, np.maximum(start, rest)), 1)

    def spreading(directions: Floats) -> Floats:
        """The variance gained per unit time along each column."""
        return (rates @ np.abs(flow.steps @ directions) ** 2).max(axis=0)

    def restoring(time: float, sigmas: float = 1) -> Floats:
        """The Jacobian averaged over the fluctuations that build up in `time`."""
        deviation = np.sqrt(spreading(np.eye(len(rest))) * time / 2)
        return flow.linearised(rest, np.minimum(sigmas * deviation, extent / 2) + 1e-4)[1]

    # Each mode is forgotten by its own decay, or by diffusing across its range if that is sooner.
    decay, modes = np.linalg.eig(restoring(0).T)
    crossing = spreading(modes) / (extent @ np.abs(modes)) ** 2
    forgetting = np.maximum(np.abs(decay.real), crossing)
    slow = 1 / min(forgetting[forgetting > 1e-14 * forgetting.max()], default=1.0)
    # Near a bifurcation the linear force vanishes, and the nonlinear one sets the time.
    while np.abs(np.linalg.eigvals(restoring(slow / 2)).real).min() * slow > 2:
        slow /= 2
    fastest = max(fastest, np.abs(np.linalg.eigvals(restoring(slow, sigmas=3))).max(), 1 / slow)
    # Two digits, so that the last bits of a linear solve do not reach the results.
    slow, fast, event_rate = (float(f"{v:.2g}") for v in (slow, 1 / fastest, rates.sum(1).max()))
    return Scales(slow, fast, event_rate, flow.counts(rest))
