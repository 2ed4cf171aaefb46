"""The Vicsek step, in time linear in the number of particles at a fixed density.

Particles are sorted into cells at least one radius wide, so that a particle's neighbours lie in a
few runs of consecutive entries. Headings are unit vectors, and no angle is ever computed.
"""

from typing import NamedTuple

import numpy as np

from mesoscopic.model.lattice import Floats, Ints
from mesoscopic.simulation.kernels.primitives import floor, fma, inlined, select, sqrt, unit_vector
from mesoscopic.simulation.vicsek.neighbours import TILE, add_neighbours

X, Y, COS, SIN = range(4)


class Flock(NamedTuple):
    box: float
    noise: float
    speed: float
    radius: float
    cells: int
    """Along each side: one, or three or more."""
    state: Floats
    """[X, Y, COS or SIN, particle]"""
    labels: Ints
    """Which particle each entry is."""
    sorted_state: Floats
    sorted_labels: Ints
    cell_of: Ints
    cell_starts: Ints
    tile: Floats


def new_flock(state: Floats, box: float, noise: float, speed: float, radius: float) -> Flock:
    size = state.shape[1]
    # In a sparse flock, wider cells keep the empty ones from costing more than the particles.
    cells = int(min(box / max(radius, 1e-300), 2 * np.sqrt(size)))
    cells = cells if cells >= 3 else 1
    return Flock(
        *(box, noise, speed, radius, cells),
        state=state.copy(),
        labels=np.arange(size),
        sorted_state=np.zeros((4, size + TILE)),
        sorted_labels=np.zeros(size, dtype=np.int64),
        cell_of=np.zeros(size, dtype=np.int64),
        cell_starts=np.zeros(cells * cells + 2, dtype=np.int64),
        tile=np.zeros((4, TILE)),
    )


@inlined
def _index(coordinate: float, flock: Flock) -> int:
    return min(int(coordinate * (flock.cells / flock.box)), flock.cells - 1)


@inlined
def _sort(flock: Flock) -> None:
    """A counting sort. Afterwards cell c runs from cell_starts[c] to cell_starts[c + 1]."""
    state, starts, cell_of = flock.state, flock.cell_starts, flock.cell_of
    for cell in range(len(starts)):
        starts[cell] = 0
    for i in range(len(cell_of)):
        cell_of[i] = _index(state[Y, i], flock) * flock.cells + _index(state[X, i], flock)
    for i in range(len(cell_of)):
        starts[np.uint64(cell_of[i] + 2)] += 1
    for cell in range(1, len(starts)):
        starts[cell] += starts[cell - 1]
    for i in range(len(cell_of)):
        place = np.uint64(starts[np.uint64(cell_of[i] + 1)])
        starts[np.uint64(cell_of[i] + 1)] += 1
        flock.sorted_labels[place] = flock.labels[i]
        for part in range(4):
            flock.sorted_state[part, place] = state[part, i]


@inlined
def _meet(flock: Flock, row: int, first: int, last: int) -> None:
    """Add to the tile's sums the headings of its neighbours in a run of cells along a row.

    A run that lies outside the box stands for the image of the one on the other side.
    """
    cells, starts = flock.cells, flock.cell_starts
    across, up = (first >= cells) - (first < 0), (row >= cells) - (row < 0)
    base = (row - up * cells - across) * cells
    span, shift = (
        (starts[base + first], starts[base + last + 1]),
        (across * flock.box, up * flock.box),
    )
    add_neighbours(flock.tile, flock.sorted_state, span, shift, flock.radius * flock.radius)


@inlined
def _sum_headings(flock: Flock) -> None:
    """Leave in `state` each sorted particle's sum of headings, its own included."""
    cells, tile, ordered = flock.cells, flock.tile, flock.sorted_state
    for row in range(cells):
        end = flock.cell_starts[(row + 1) * cells]
        for first in range(flock.cell_starts[row * cells], end, TILE):
            count = min(TILE, end - first)
            for i in range(TILE):
                at = np.uint64(first + i)
                tile[X, i], tile[Y, i] = ordered[X, at], ordered[Y, at]
                tile[COS, i] = tile[SIN, i] = 0.0
            left, right = _index(tile[X, 0], flock), _index(tile[X, count - 1], flock)
            for other in range(row - 1, row + 2):
                _meet(flock, other, max(left - 1, 0), min(right + 1, cells - 1))
                if left == 0:
                    _meet(flock, other, -1, -1)
                if right == cells - 1:
                    _meet(flock, other, cells, cells)
            for i in range(count):
                at = np.uint64(first + i)
                flock.state[COS, at], flock.state[SIN, at] = tile[COS, i], tile[SIN, i]


@inlined
def _sum_headings_in_small_box(flock: Flock) -> None:
    """Under three radii across, two images of a neighbour can be in reach. It counts once."""
    state, ordered, box = flock.state, flock.sorted_state, flock.box
    for i in range(len(flock.labels)):
        state[COS, i] = state[SIN, i] = 0.0
    for j in range(len(flock.labels)):
        x, y, cosine, sine = ordered[X, j], ordered[Y, j], ordered[COS, j], ordered[SIN, j]
        for i in range(len(flock.labels)):
            dx, dy = abs(ordered[X, i] - x), abs(ordered[Y, i] - y)
            dx, dy = select(box - dx < dx, box - dx, dx), select(box - dy < dy, box - dy, dy)
            is_near = dx * dx + dy * dy <= flock.radius * flock.radius
            state[COS, i] += select(is_near, cosine, 0.0)
            state[SIN, i] += select(is_near, sine, 0.0)


@inlined
def _turn_and_move(flock: Flock, uniforms: Floats) -> None:
    state, ordered, size = flock.state, flock.sorted_state, len(flock.labels)
    for i in range(size):
        flock.labels[i] = flock.sorted_labels[i]
        state[X, i] = uniforms[np.uint64(flock.labels[i])]
    for i in range(size):
        turns = (state[X, i] - 0.5) * (flock.noise / (2 * np.pi))
        cosine, sine = unit_vector(turns - floor(turns + 0.5))
        length = sqrt(fma(state[COS, i], state[COS, i], state[SIN, i] * state[SIN, i]))
        # Headings that cancel exactly leave the particle its own.
        along = select(length > 0.0, state[COS, i] / length, ordered[COS, i])
        across = select(length > 0.0, state[SIN, i] / length, ordered[SIN, i])
        state[COS, i] = along * cosine - across * sine
        state[SIN, i] = along * sine + across * cosine
    for axis in range(2):
        for i in range(size):
            moved = fma(flock.speed, state[COS + axis, i], ordered[axis, i])
            moved -= flock.box * floor(moved * (1 / flock.box))
            state[axis, i] = select((moved >= 0.0) & (moved < flock.box), moved, 0.0)


def advance_flock(flock: Flock, uniforms: Floats, order: Floats) -> None:
    """One step for each row of uniforms[step, particle], noting the order after each."""
    for step in range(len(order)):
        _sort(flock)
        if flock.cells == 1:
            _sum_headings_in_small_box(flock)
        else:
            _sum_headings(flock)
        _turn_and_move(flock, uniforms[step])
        along = across = 0.0
        for i in range(len(flock.labels)):
            along += flock.state[COS, i]
            across += flock.state[SIN, i]
        order[step] = min(sqrt(along * along + across * across) / len(flock.labels), 1.0)
