"""Expected times in the states of any chain on a lattice: a sparse solver that never cancels.

An ordinary sparse LU loses a digit for each factor of ten in the switching time, and metastable
groups are the ones of interest. Here each pivot is rebuilt as a sum of exit rates (Grassmann,
Taksar and Heyman), in the order of a nested dissection of the lattice, on dense blocks.
"""

from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import scipy

from mesoscopic import limits
from mesoscopic.model.lattice import Floats, Ints
from mesoscopic.progress import report

_LEAF = 96
_FILL = 4  # the factors have at least so many entries for each in the pieces' own blocks
_OVERHEAD = 1e6  # the cost of a piece, however small, beside the cube of its size
_SAFE_STEPS = 1e3  # a block left within this many jumps is well enough conditioned for LAPACK


class _Front(NamedTuple):
    own: slice
    border: Ints
    """The states, removed later, that these touch."""
    times: Floats
    """From own state to own state, before reaching the border."""
    exits: Floats
    entries: Floats


class Dissection:
    """Factorise once; then `occupation` is cheap for any source."""

    def __init__(
        self, rates: "scipy.sparse.csr_array", leak: Floats, points: Ints, reach: Ints
    ) -> None:
        """`points` places the states on the lattice, and `reach` is the longest jump by axis.

        The work is done in the type of `leak`, which may be a long double.
        """
        pieces = list(_dissect(np.arange(len(leak)), points, reach))
        squares = sum(len(states) ** 2 for states, _ in pieces)
        limits.check_memory(_FILL * squares * leak.itemsize, "Use a smaller size.")
        self.order = np.concatenate([states for states, _ in pieces])
        outgoing = rates[self.order][:, self.order].tocsr()
        incoming, leak = outgoing.T.tocsr(), leak[self.order]
        self.fronts: list[_Front] = []
        pending: list[tuple[Ints, Floats]] = []
        end = 0
        costs = np.array([_OVERHEAD + len(states) ** 3.0 for states, _ in pieces])
        for (states, children), cost in zip(pieces, costs / costs.sum(), strict=True):
            start, end, size = end, end + len(states), len(states)
            updates = [pending.pop() for _ in range(children)]
            out, into = _rows(outgoing, start, end), _rows(incoming, start, end)
            touched = np.concatenate([out[1], into[1], *(border for border, _ in updates)])
            border = np.unique(touched[touched >= end])
            members = np.concatenate([np.arange(start, end), border])
            block = np.zeros((len(members), len(members)), leak.dtype)
            block[out[0], members.searchsorted(out[1])] = out[2]
            block[members.searchsorted(into[1]), into[0]] = into[2]
            for indices, update in updates:
                at = members.searchsorted(indices)
                block[np.ix_(at, at)] += update

            exits, entries = block[:size, size:].copy(), block[size:, :size].copy()
            times = _times(block[:size, :size], exits.sum(axis=1) + leak[start:end])
            through = entries @ times
            leak[border] += through @ leak[start:end]
            pending.append((border, block[size:, size:] + through @ exits))
            self.fronts.append(_Front(slice(start, end), border, times, exits, entries))
            report(cost)

    def occupation(self, source: Floats) -> Floats:
        """The time spent in each state before leaking out, starting from `source`."""
        flow = source[self.order]
        for own, border, times, exits, _ in self.fronts:
            flow[border] += flow[own] @ times @ exits
        for own, border, times, _, entries in reversed(self.fronts):
            flow[own] = (flow[own] + flow[border] @ entries) @ times
        result = np.empty_like(flow)
        result[self.order] = flow
        return result

    def accumulated(self, reward: Floats) -> Floats:
        """The integral of `reward` until leaking out, from each state: the transposed problem."""
        total = reward[self.order]
        for own, border, times, _, entries in self.fronts:
            total[border] += entries @ (times @ total[own])
        for own, border, times, exits, _ in reversed(self.fronts):
            total[own] = times @ (total[own] + exits @ total[border])
        result = np.empty_like(total)
        result[self.order] = total
        return result


def _dissect(states: Ints, points: Ints, reach: Ints) -> Iterator[tuple[Ints, int]]:
    """Sets of states in the order of their removal, each with its number of children."""
    halves: list[Ints] = []
    if len(states) > _LEAF:
        here = points[states]
        axis = (np.ptp(here, axis=0) / np.maximum(reach, 1)).argmax()
        along = here[:, axis] - int(np.median(here[:, axis]))
        sides = along < 0, along >= max(reach[axis], 1)
        halves = [states[side] for side in sides if side.any()]
        if len(halves) == 1 and len(halves[0]) == len(states):
            halves = []
        else:
            states = states[~(sides[0] | sides[1])]
    for half in halves:
        yield from _dissect(half, points, reach)
    yield states, len(halves)


def _rows(matrix: "scipy.sparse.csr_array", start: int, end: int) -> tuple[Ints, Ints, Floats]:
    """The entries of some rows, leaving out the states already removed."""
    span = slice(matrix.indptr[start], matrix.indptr[end])
    rows = np.repeat(np.arange(end - start), np.diff(matrix.indptr[start : end + 1]))
    keep = matrix.indices[span] >= start
    return rows[keep], matrix.indices[span][keep], matrix.data[span][keep]


def _times(rates: Floats, exits: Floats) -> Floats:
    """The expected time in each state from each state, until one of the `exits` is taken."""
    if len(exits) <= 1:
        return np.diag(1 / exits)
    generator = -rates
    np.fill_diagonal(generator, 0)
    out = exits - generator.sum(axis=1)
    np.fill_diagonal(generator, out)
    with suppress(np.linalg.LinAlgError, TypeError):  # LAPACK takes no long doubles
        # Transposed, the matrix is dominant by columns and LAPACK swaps no rows.
        times = np.linalg.inv(generator.T).T
        if (times >= 0).all() and (times @ out).max() < _SAFE_STEPS:
            return np.asarray(times, dtype=float)
    a, b = slice(len(exits) // 2), slice(len(exits) // 2, None)
    first = _times(rates[a, a], exits[a] + rates[a, b].sum(axis=1))
    through, onward = rates[b, a] @ first, first @ rates[a, b]
    second = _times(rates[b, b] + through @ rates[a, b], exits[b] + through @ exits[a])
    back = second @ through
    return np.block([[first + onward @ back, onward @ second], [back, second]])
