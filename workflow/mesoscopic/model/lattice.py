"""The states that the reactions' steps can join to a starting state."""

from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from mesoscopic import limits

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
_BYTES_A_COUNT = 24  # while states are listed


def echelon_basis(vectors: Ints) -> Ints:
    """Rows in echelon form whose whole-number combinations are those of `vectors`."""
    rows, basis = vectors.copy(), []
    for column in range(rows.shape[1]):
        # Euclid's algorithm, on whole rows.
        while len(live := np.flatnonzero(rows[:, column])) > 1:
            smallest = live[np.abs(rows[live, column]).argmin()]
            others = live[live != smallest]
            rows[others] -= np.outer(rows[others, column] // rows[smallest, column], rows[smallest])
        if len(live):
            basis.append(rows[live[0]] * np.sign(rows[live[0], column]))
            rows[live[0]] = 0
    return np.array(basis, dtype=np.int64).reshape(len(basis), rows.shape[1])


@dataclass(frozen=True)
class Lattice:
    origin: Ints
    basis: Ints

    @property
    def dimension(self) -> int:
        """The number of free variables."""
        return len(self.basis)

    @cached_property
    def free(self) -> Ints:
        """Species whose counts fix all the others."""
        return (self.basis != 0).argmax(axis=1)

    @cached_property
    def slopes(self) -> Floats:
        """counts = offset + counts[free] @ slopes, which expresses the conservation laws."""
        slopes = np.linalg.solve(self.basis[:, self.free], self.basis)
        return np.where(np.abs(slopes - slopes.round()) < 1e-12, slopes.round(), slopes)

    @cached_property
    def offset(self) -> Floats:
        return self.origin - self.origin[self.free] @ self.slopes

    @cached_property
    def laws(self) -> Floats:
        """A row for each conservation law: laws @ counts is the same in every state."""
        laws = np.eye(len(self.origin))
        laws[:, self.free] -= self.slopes.T
        return np.delete(laws, self.free, axis=0)

    @cached_property
    def spacing(self) -> Ints:
        """The gap between the counts that each species can take."""
        return np.maximum(np.gcd.reduce(self.basis, axis=0), 1)

    def fixed_by(self, species: int) -> NDArray[np.bool_]:
        """A mask of the species whose counts follow from this one's, by conservation."""
        own = self.basis[:, species]
        return (np.outer(own, own @ self.basis) == (own @ own) * self.basis).all(axis=0)

    def step_along(self, species: int) -> Ints:
        """How those change when this one rises to its next count. The others are left at zero."""
        own = self.basis[:, species]
        return self.fixed_by(species) * (own @ self.basis) * self.spacing[species] // (own @ own)

    @cached_property
    def bounds(self) -> tuple[Floats, Floats]:
        """Counts that no species goes below or above; inf where conservation sets no limit."""
        low, high = np.zeros(self.dimension), np.full(self.dimension, np.inf)
        for _ in range(2):
            earlier = self.offset
            for axis, later in enumerate(_greatest_after(self.slopes, low, high)):
                low[axis], high[axis] = _span(earlier + later, self.slopes[axis])
                own = slice(axis, axis + 1)
                earlier = earlier + _greatest(self.slopes[own], low[own], high[own])
        least = np.maximum(self.offset - _greatest(-self.slopes, low, high), 0)
        most = self.offset + _greatest(self.slopes, low, high)
        return (
            self.origin + np.ceil((least - self.origin) / self.spacing - 1e-9) * self.spacing,
            self.origin + np.floor((most - self.origin) / self.spacing + 1e-9) * self.spacing,
        )

    def states(self, caps: Floats, fix: str, most_states: int = limits.STATES) -> Ints:
        """Every state whose free species are within `caps`, a row each, in lexicographic order."""
        low, high = self.bounds[0][self.free], np.minimum(self.bounds[1][self.free], caps)
        partial, later = self.offset[None, :], _greatest_after(self.slopes, low, high)
        for axis, species in enumerate(self.free):
            least, most = _span(partial + later[axis], self.slopes[axis])
            step = self.spacing[species]
            first = np.ceil((np.maximum(least, low[axis]) - low[axis]) / step - 1e-9)
            last = np.floor((np.minimum(most, high[axis]) - low[axis]) / step + 1e-9)
            lengths = np.maximum(last - first + 1, 0)
            limits.check("or more states", lengths.sum(), most_states, fix)
            limits.check("counts", lengths.sum() * len(self.origin), limits.TRANSITIONS, fix)
            limits.check_memory(_BYTES_A_COUNT * lengths.sum() * len(self.origin), fix)
            repeats = lengths.astype(np.int64)
            rank = np.arange(repeats.sum()) + np.repeat(first - lengths.cumsum() + lengths, repeats)
            partial = np.repeat(partial, repeats, axis=0)
            partial += np.outer(low[axis] + step * rank, self.slopes[axis])
        if (self.slopes != self.slopes.round()).any():
            partial = partial[(np.abs(partial - partial.round()) < 1e-6).all(axis=1)]
        return partial.round().astype(np.int64)

    def nearest(self, points: Floats) -> Ints:
        """Lattice states close to `points`. The largest counts take up the rounding."""
        orders, kind = np.unique(np.argsort(points, axis=1), axis=0, return_inverse=True)
        states = np.empty(points.shape, dtype=np.int64)
        members = np.split(np.argsort(kind, kind="stable"), np.bincount(kind).cumsum()[:-1])
        for order, rows in zip(orders, members, strict=True):
            wanted = points[np.ix_(rows, order)]
            state = np.tile(self.origin[order], (len(rows), 1))
            for vector in echelon_basis(self.basis[:, order]):
                pivot = np.flatnonzero(vector)[0]
                steps = np.round((wanted[:, pivot] - state[:, pivot]) / vector[pivot])
                steps = np.maximum(steps, np.ceil(-state[:, pivot] / vector[pivot]))
                state += np.outer(steps.astype(np.int64), vector)
            states[np.ix_(rows, order)] = state
        return states


def _greatest(slopes: Floats, low: Floats, high: Floats) -> Floats:
    """The most that variables between `low` and `high` can add to each species."""
    ends = np.where(slopes > 0, high[:, None], low[:, None])
    return (slopes * ends).sum(axis=0)


def _greatest_after(slopes: Floats, low: Floats, high: Floats) -> Floats:
    """A row for each variable: the most that those after it can add to each species."""
    each = slopes * np.where(slopes > 0, high[:, None], low[:, None])
    after = np.zeros(each.shape)
    after[:-1] = each[:0:-1].cumsum(axis=0)[::-1]
    return after


def _span(room: Floats, slope: Floats) -> tuple[Floats, Floats]:
    """The range of v for which room + v * slope is nowhere negative."""
    rising, falling = slope > 0, slope < 0
    least = (-room[..., rising] / slope[rising]).max(axis=-1, initial=0.0)
    return least, (-room[..., falling] / slope[falling]).min(axis=-1, initial=np.inf)
