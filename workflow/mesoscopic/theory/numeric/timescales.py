"""A model's own time scales, from which run lengths and the SDE's step take their defaults."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from mesoscopic.model.lattice import Floats
from mesoscopic.model.system import System


@dataclass(frozen=True)
class Scales:
    slow: float
    """The time to forget a typical fluctuation. Rare switches between states can take longer."""
    fast: float
    event_rate: float
    settled: Floats
    """The counts that the mean flow leads to; the initial ones if it runs away."""

    @property
    def dt(self) -> float:
        return float(f"{min(0.005 * self.slow, 0.02 * self.fast):.2g}")


class _Flow:
    """The mean motion of the free species."""

    def __init__(self, system: System) -> None:
        self.system, self.lattice = system, system.lattice
        self.laws = [r.rate for channel in system.channels for r in channel.reactions]
        repeats = [len(channel.reactions) for channel in system.channels]
        self.steps = np.repeat(system.changes[:, self.lattice.free], repeats, axis=0).astype(float)

    def counts(self, free: Floats) -> Floats:
        return self.lattice.offset + free @ self.lattice.slopes

    def rates(self, free: Floats) -> Floats:
        rates = self.system.evaluate(self.laws, self.counts(free))
        return np.where(np.abs(rates) < 1e150, rates, 0.0)

    def linearised(self, free: Floats, reach: Floats) -> tuple[Floats, Floats]:
        """The velocity, and its Jacobian as a secant `reach` to either side."""
        offsets = np.diag(reach)
        velocity = self.steps.T @ self.rates(np.vstack([free, free + offsets, free - offsets]))
        ahead, behind = np.split(velocity[:, 1:], 2, axis=1)
        return velocity[:, 0], (ahead - behind) / (2 * reach)

    def follow(self, start: Floats) -> tuple[Floats, float]:
        """Where the flow comes to rest, and its fastest rate on the way, by implicit Euler."""
        # A nudge off any symmetric saddle, which noise would leave too.
        free = start + 1e-3 * np.cos(np.arange(len(start)))
        free = free if (self.counts(free) >= 0).all() else start
        step, fastest = 0.0, 0.0
        for _ in range(100):
            velocity, jacobian = self.linearised(free, 1e-4 * (1 + np.abs(free)))
            spectrum = np.linalg.eigvals(jacobian)
            fastest = max(fastest, np.abs(spectrum).max())
            if not fastest or free.max() > 1e6 * (start.max() + (self.system.size or 1000)):
                return start, fastest
            growth = max(spectrum.real.max(), 1e-12 * fastest)
            step = min(max(4 * step, 0.5 / fastest), 0.75 / growth)
            move = np.linalg.solve(np.eye(len(free)) / step - jacobian, velocity)
            for _ in range(30):
                if (self.counts(free + move) >= 0).all():
                    free = free + move
                    break
                move /= 2
            if np.abs(move).max() < 1e-4 and step * np.abs(spectrum).min() > 1:
                break
        return free, fastest


@lru_cache(maxsize=4)  # each of a point's defaults asks again
def time_scales(system: System) -> Scales:
    lattice = system.lattice
    if not lattice.dimension:
        return Scales(1.0, 1.0, 0.0, system.initial.astype(float))
    flow, start = _Flow(system), system.initial[lattice.free].astype(float)
    rest, fastest = flow.follow(start)
    rates = np.abs(flow.rates(np.array([start, rest])))
    spread = (flow.steps.T**2 @ rates).max(axis=1)  # variance gained per unit time
    low, high = (bound[lattice.free] for bound in lattice.bounds)
    extent = np.maximum(np.where(np.isfinite(high), high - low, np.maximum(start, rest)), 1)

    def restoring(time: float, sigmas: float = 1) -> np.ndarray:
        """Relaxation rates as felt by the fluctuations that build up in `time`."""
        reach = np.minimum(sigmas * np.sqrt(spread * time / 2), extent / 2) + 1e-4
        return np.linalg.eigvals(flow.linearised(rest, reach)[1])

    crossing = (extent[spread > 0] ** 2 / spread[spread > 0]).max(initial=0) or 1.0
    slow = 1 / max(np.abs(restoring(0).real).min(), 1 / crossing)
    # Near a bifurcation the linear force vanishes, and the nonlinear one sets the time.
    while np.abs(restoring(slow / 2).real).min() * slow > 2:
        slow /= 2
    fastest = max(fastest, np.abs(restoring(slow, sigmas=3)).max(), 1 / slow)
    # Two digits, so that the last bits of a linear solve do not reach the results.
    slow, fast, event_rate = (float(f"{v:.2g}") for v in (slow, 1 / fastest, rates.sum(0).max()))
    return Scales(slow, fast, event_rate, flow.counts(rest))
