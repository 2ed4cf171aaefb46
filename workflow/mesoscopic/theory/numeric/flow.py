"""The mean motion of the free species, and where it comes to rest from many starts at once."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mesoscopic.model.lattice import Floats
from mesoscopic.model.system import System

_MOST_STEPS = 100
_RUNAWAY = 1e6  # times the start


class Rests(NamedTuple):
    """A row for each start."""

    free: Floats
    """Where the flow ended; the start itself if it ran away."""
    fastest: Floats
    """The highest rate of relaxation on the way."""
    is_stable: NDArray[np.bool_]
    """Whether it ended at a fixed point that attracts from every side."""


class Flow:
    """The last axis of every argument is the free species."""

    def __init__(self, system: System) -> None:
        self.system, self.lattice = system, system.lattice
        self.rate_laws = [
            r.forgiving_rate for channel in system.channels for r in channel.reactions
        ]
        repeats = [len(channel.reactions) for channel in system.channels]
        self.steps = np.repeat(system.changes[:, self.lattice.free], repeats, axis=0).astype(float)

    def counts(self, free: Floats) -> Floats:
        return self.lattice.offset + free @ self.lattice.slopes

    def rates(self, free: Floats) -> Floats:
        """The last axis of the result is the reactions."""
        rates = np.moveaxis(self.system.evaluate(self.rate_laws, self.counts(free)), 0, -1)
        return np.where(np.abs(rates) < 1e150, rates, 0.0)

    def linearised(self, free: Floats, reach: Floats) -> tuple[Floats, Floats]:
        """The velocity, and its Jacobian as a secant `reach` to either side."""
        here, offsets = free[..., None, :], reach[..., None] * np.eye(free.shape[-1])
        probes = np.concatenate([here, here + offsets, here - offsets], axis=-2)
        velocity = self.rates(probes) @ self.steps
        ahead, behind = np.split(velocity[..., 1:, :], 2, axis=-2)
        return velocity[..., 0, :], np.swapaxes((ahead - behind) / (2 * reach[..., None]), -1, -2)

    def follow(self, starts: Floats) -> Rests:
        """By implicit Euler with growing steps, which finds the end and not the way there."""
        # A nudge off any symmetric saddle, which noise would leave too.
        nudged = starts + 1e-3 * np.cos(np.arange(starts.shape[1]))
        free = np.where(self._is_inside(nudged)[:, None], nudged, starts)
        too_far = _RUNAWAY * (starts.max(axis=1) + (self.system.size or 1000))
        steps, fastest = np.zeros((2, len(starts)))
        is_stable, moving = np.zeros(len(starts), bool), np.arange(len(starts))
        for _ in range(_MOST_STEPS):
            here = free[moving]
            velocity, jacobian = self.linearised(here, 1e-4 * (1 + np.abs(here)))
            spectrum = np.linalg.eigvals(jacobian)
            radius = np.abs(spectrum).max(axis=1)
            fastest[moving] = np.maximum(fastest[moving], radius)
            is_lost = (fastest[moving] == 0) | (here.max(axis=1) > too_far[moving])
            scale = np.where(is_lost, 1.0, fastest[moving])
            growth = spectrum.real.max(axis=1)
            # A longer step would make an unstable point attract.
            longest = 0.75 / np.maximum(growth, 1e-14 * radius + 1e-30 * scale)
            step = steps[moving] = np.minimum(np.maximum(4 * steps[moving], 0.5 / scale), longest)
            implicit = np.eye(here.shape[1]) / step[:, None, None] - jacobian
            move = np.nan_to_num(solve_each(implicit, velocity), posinf=0, neginf=0)
            allowed = self._share_inside(here, move)
            steps[moving[allowed < 1]] /= 16  # it overshot, so the next must be shorter
            free[moving] = np.where(
                is_lost[:, None], starts[moving], here + allowed[:, None] * move
            )
            is_still = (np.abs(move) < 1e-4 + 1e-12 * np.abs(here)).all(axis=1)
            has_settled = is_still & ((step * np.abs(spectrum).min(axis=1) > 1) | (step == longest))
            has_settled &= (growth <= 1e-12 * scale) & ~is_lost
            is_stable[moving] = has_settled & (growth < -1e-13 * radius)
            moving = moving[~(has_settled | is_lost)]
            if not len(moving):
                break
        return Rests(free, fastest, is_stable)

    def _is_inside(self, free: Floats) -> NDArray[np.bool_]:
        return np.asarray((self.counts(free) >= 0).all(axis=-1))

    def _share_inside(self, free: Floats, move: Floats) -> Floats:
        """How much of each move can be made. A count that would pass zero stops short of it."""
        counts, change = self.counts(free), move @ self.lattice.slopes
        with np.errstate(all="ignore"):
            room = np.where(counts + change < -1e-9, 0.9 * np.maximum(counts, 0) / -change, 1.0)
        return room.min(axis=1)


def solve_each(matrices: Floats, vectors: Floats) -> Floats:
    try:
        return np.asarray(np.linalg.solve(matrices, vectors[..., None]), float)[..., 0]
    except np.linalg.LinAlgError:  # a neutral direction, and a step too long to show beside it
        return (np.linalg.pinv(matrices) @ vectors[..., None])[..., 0]
