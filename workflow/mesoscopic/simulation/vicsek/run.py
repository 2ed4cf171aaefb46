"""The Vicsek model: particles that take their neighbours' mean heading, give or take some noise."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from mesoscopic import limits
from mesoscopic.model.lattice import Floats
from mesoscopic.model.parser import positive, whole
from mesoscopic.progress import Progress, ignore, progress_bar
from mesoscopic.simulation.kernels.cache import call_driver
from mesoscopic.simulation.kernels.streams import choose_seed, stream_key
from mesoscopic.simulation.vicsek.step import COS, SIN, X, Y, advance_flock, new_flock

_PAIRS_PER_BURST = 5e7  # a few hundredths of a second, after which Ctrl-C is seen


@dataclass(frozen=True)
class VicsekResult:
    kind: ClassVar[str] = "vicsek"
    order: Floats
    """The length of the mean heading after each step."""
    positions: Floats
    """[particle, axis], at the end."""
    headings: Floats
    """Angles in radians, at the end."""
    seed: int
    box: float
    """The side of the square."""


class VicsekRun:
    """One flock, which can be advanced again and again."""

    def __init__(
        self,
        size: object,
        box: object,
        noise: object,
        speed: object,
        radius: object,
        seed: int,
        replicate: int = 0,
        aligned: bool = False,
    ) -> None:
        self.size = whole("size", size, most=limits.PARTICLES)
        side = positive("box", box)
        named = {"noise": noise, "speed": speed, "radius": radius}
        rest = [positive(name, value, or_zero=True) for name, value in named.items()]
        key = stream_key(seed, self.size, side, rest, aligned, "vicsek", replicate)
        random = np.random.default_rng(key)
        x, y, turns = random.random((3, self.size))
        self.key, self._steps = random.integers(2**64, dtype=np.uint64), 0
        angles = np.zeros(self.size) if aligned else 2 * np.pi * turns
        self.flock = new_flock(
            np.array([side * x, side * y, np.cos(angles), np.sin(angles)]), side, *rest
        )

    def advance(self, steps: int, progress: Progress = ignore) -> Floats:
        """The order after each of `steps` more steps."""
        order = np.empty(steps)
        candidates = min(self.size, 50 + 9 * self.size / self.flock.rows**2)
        burst = int(np.clip(_PAIRS_PER_BURST / (self.size * candidates), 1, 10_000))
        for first in range(0, steps, burst):
            part = order[first : first + burst]
            call_driver(advance_flock, self.flock, self.key, self._steps, part)()
            self._steps += len(part)
            progress(len(part) / steps)
        return order

    def particles(self) -> tuple[Floats, Floats]:
        """Positions and headings, in the order in which the particles were made."""
        state = self.flock.state[:, np.argsort(self.flock.labels)]
        return state[[X, Y]].T, np.arctan2(state[SIN], state[COS])


def vicsek(
    size: int,
    box: float,
    noise: float,
    *,
    speed: float = 0.03,
    radius: float = 1.0,
    steps: int = 1000,
    seed: int | None = None,
    progress: bool = False,
) -> VicsekResult:
    """Simulate `size` particles in a periodic square of side `box`, from a random start.

    At each step a particle takes the mean heading of those within `radius`, itself included, turns
    by an angle uniform in ±noise/2, and moves by `speed` along its new heading.
    """
    seed = choose_seed(seed)
    steps = whole("steps", steps, least=0, most=limits.VALUES_IN_MEMORY)
    run = VicsekRun(size, box, noise, speed, radius, seed)
    with progress_bar("vicsek", progress) as advance:
        order = run.advance(steps, advance)
    return VicsekResult(order, *run.particles(), seed, positive("box", box))
