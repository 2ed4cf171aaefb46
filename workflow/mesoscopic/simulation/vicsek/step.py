"""The Vicsek step, in time linear in the number of particles at a fixed density.

Particles are sorted into rows at least one radius high, and along each row into narrow cells. So a
particle's neighbours lie in three runs of consecutive entries, with few others among them.
Headings are unit vectors, and no angle is ever computed.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mesoscopic.model.lattice import Floats
from mesoscopic.simulation.kernels.primitives import floor, fma, inlined, select, sqrt, unit_vector
from mesoscopic.simulation.vicsek.neighbours import TILE, add_neighbours
from mesoscopic.simulation.vicsek.noise import centred_uniform

X, Y, COS, SIN = range(4)
_SLICES = 4  # cells in a length of row equal to its height
# numba tests every signed index for a negative value, which unsigned ones are spared.
Indices = NDArray[np.uint32]


class Flock(NamedTuple):
    box: float
    noise: float
    speed: float
    radius: float
    rows: int
    """One, or three or more."""
    state: Floats
    """[X, Y, COS or SIN, particle]"""
    labels: Indices
    """Which particle each entry is."""
    sorted_state: Floats
    sorted_labels: Indices
    sums: Floats
    """[axis, sorted particle]: the sum of the headings in reach, the particle's own included."""
    cell_of: Indices
    cell_starts: Indices
    sources: Indices
    """The entry from which each sorted one came."""


def new_flock(state: Floats, box: float, noise: float, speed: float, radius: float) -> Flock:
    size = state.shape[1]
    # In a sparse flock, larger cells keep the empty ones from costing more than the particles.
    rows = int(min(box / max(radius, 1e-300), np.sqrt(size)))
    rows = rows if rows >= 3 else 1
    return Flock(
        *(box, noise, speed, radius, rows),
        state=state.copy(),
        labels=np.arange(size, dtype=np.uint32),
        sorted_state=np.zeros((4, size + TILE)),
        sorted_labels=np.zeros(size, dtype=np.uint32),
        sums=np.zeros((2, size + TILE)),
        cell_of=np.zeros(size, dtype=np.uint32),
        cell_starts=np.zeros(rows * rows * _SLICES + 2, dtype=np.uint32),
        sources=np.zeros(size, dtype=np.uint32),
    )


@inlined
def _index(coordinate: float, box: float, count: int) -> float:
    """Which of `count` equal parts of the box holds a coordinate."""
    index = floor(coordinate * (count / box))
    return select(index < count - 1.0, index, count - 1.0)


@inlined
def _sort(flock: Flock) -> None:
    """A counting sort. Afterwards cell c runs from cell_starts[c] to cell_starts[c + 1]."""
    state, cell_of, box, rows = flock.state, flock.cell_of, flock.box, flock.rows
    starts, columns = flock.cell_starts, rows * _SLICES
    for i in range(len(cell_of)):
        row, column = _index(state[Y, i], box, rows), _index(state[X, i], box, columns)
        cell_of[i] = np.int32(row * columns + column)
    for cell in range(len(starts)):
        starts[cell] = 0
    counts, next_free = starts[2:], starts[1:]
    for i in range(len(cell_of)):
        counts[cell_of[i]] += 1
    total = 0
    for cell in range(len(counts)):
        total += counts[cell]
        counts[cell] = total
    for i in range(len(cell_of)):
        place = next_free[cell_of[i]]
        next_free[cell_of[i]] = place + 1
        flock.sources[place] = i
    for place in range(len(cell_of)):
        source = flock.sources[place]
        flock.sorted_labels[place] = flock.labels[source]
        for part in range(4):
            flock.sorted_state[part, place] = state[part, source]


@inlined
def _meet(flock: Flock, tile: int, first: int, last: int, shift: tuple[float, float]) -> None:
    """Add to a tile's sums the headings of its neighbours in a run of cells, moved by `shift`."""
    starts = flock.cell_starts
    span = np.int64(starts[np.uint64(first)]), np.int64(starts[np.uint64(last + 1)])
    add_neighbours(flock.sums, flock.sorted_state, tile, span, shift, flock.radius * flock.radius)


@inlined
def _sum_headings(flock: Flock) -> None:
    """A row's last tile runs over into the next row, whose sums then start afresh."""
    box, rows, columns, x = flock.box, flock.rows, flock.rows * _SLICES, flock.sorted_state[X]
    for row in range(rows):
        start, end = flock.cell_starts[row * columns], flock.cell_starts[(row + 1) * columns]
        for i in range(start, end):
            flock.sums[X, i] = flock.sums[Y, i] = 0.0
        for tile in range(np.int64(start), np.int64(end), TILE):
            left = int(_index(x[np.uint64(tile)], box, columns)) - _SLICES
            right = int(_index(x[np.uint64(min(tile + TILE, end) - 1)], box, columns)) + _SLICES
            for other in range(row - 1, row + 2):
                # Cells outside the box stand for the images of those on the other side.
                laps = (other >= rows) - (other < 0)
                first, up = (other - laps * rows) * columns, laps * box
                last = first + columns - 1
                _meet(flock, tile, max(first + left, first), min(first + right, last), (0.0, up))
                if left < 0:
                    _meet(flock, tile, first + left + columns, last, (-box, up))
                if right >= columns:
                    _meet(flock, tile, first, first + right - columns, (box, up))


@inlined
def _sum_headings_in_small_box(flock: Flock) -> None:
    """Under three radii across, two images of a neighbour can be in reach. It counts once."""
    sums, ordered, box = flock.sums, flock.sorted_state, flock.box
    for i in range(len(flock.labels)):
        sums[X, i] = sums[Y, i] = 0.0
    for j in range(len(flock.labels)):
        x, y, cosine, sine = ordered[X, j], ordered[Y, j], ordered[COS, j], ordered[SIN, j]
        for i in range(len(flock.labels)):
            dx, dy = abs(ordered[X, i] - x), abs(ordered[Y, i] - y)
            dx, dy = select(box - dx < dx, box - dx, dx), select(box - dy < dy, box - dy, dy)
            is_near = dx * dx + dy * dy <= flock.radius * flock.radius
            sums[X, i] += select(is_near, cosine, 0.0)
            sums[Y, i] += select(is_near, sine, 0.0)


@inlined
def _turn(flock: Flock, key: np.uint64, step: int) -> None:
    """In several loops, because the processor overlaps short chains of operations best."""
    state, ordered, sums, size = flock.state, flock.sorted_state, flock.sums, len(flock.labels)
    for i in range(size):
        flock.labels[i] = flock.sorted_labels[i]
        state[COS, i] = centred_uniform(key, np.uint64(step * size) + flock.sorted_labels[i])
    for i in range(size):
        turns = state[COS, i] * (flock.noise / (2 * np.pi))
        state[COS, i], state[SIN, i] = unit_vector(turns - floor(turns + 0.5))
    for i in range(size):
        length = sqrt(fma(sums[X, i], sums[X, i], sums[Y, i] * sums[Y, i]))
        # Headings that cancel exactly leave the particle its own.
        along = select(length > 0.0, sums[X, i] * (1 / length), ordered[COS, i])
        across = select(length > 0.0, sums[Y, i] * (1 / length), ordered[SIN, i])
        cosine, sine = state[COS, i], state[SIN, i]
        state[COS, i] = along * cosine - across * sine
        state[SIN, i] = along * sine + across * cosine


@inlined
def _move(flock: Flock) -> None:
    for axis in range(2):
        for i in range(len(flock.labels)):
            moved = fma(flock.speed, flock.state[COS + axis, i], flock.sorted_state[axis, i])
            moved -= flock.box * floor(moved * (1 / flock.box))
            flock.state[axis, i] = select((moved >= 0.0) & (moved < flock.box), moved, 0.0)


@inlined
def _order(flock: Flock) -> float:
    along = across = 0.0
    for i in range(len(flock.labels)):
        along += flock.state[COS, i]
        across += flock.state[SIN, i]
    return min(sqrt(along * along + across * across) / len(flock.labels), 1.0)


def advance_flock(flock: Flock, key: np.uint64, steps_taken: int, order: Floats) -> None:
    """Fill `order` with the order after each of as many steps."""
    for step in range(len(order)):
        _sort(flock)
        if flock.rows == 1:
            _sum_headings_in_small_box(flock)
        else:
            _sum_headings(flock)
        _turn(flock, key, steps_taken + step)
        _move(flock)
        order[step] = _order(flock)
