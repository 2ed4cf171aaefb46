"""Transition probabilities of a chain, and their derivatives by its rates.

With the chain's jumps timed by one fast clock, exp(Qt) is a Poisson mixture of powers of the
matrix B = I + Q / clock. Nothing is subtracted, so the small probability of a wild jump is as
accurate as a large one. A Padé approximant would return rounding noise there, or a negative number.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import csr_array, eye_array
from scipy.sparse.linalg import splu
from scipy.special import factorial

from mesoscopic.model.lattice import Floats, Ints
from mesoscopic.progress import report

NEVER = 1e-150
"""Less than this counts as zero. Products of two such numbers are still normal floats."""
_POWERS = 15  # enough for full precision at half a tick of the clock
_SPARSE_FROM = 150  # states


@dataclass(frozen=True)
class Jumps:
    """B, as the chance that a tick leads to each target. The first target is the state itself."""

    chances: Floats
    targets: Ints
    clock: float

    @classmethod
    def from_rates(cls, rates: Floats, targets: Any) -> "Jumps":
        leaving = rates.sum(axis=1)
        clock = float(leaving.max()) or 1e-12
        chances = np.column_stack([clock - leaving, rates]) / clock
        return cls(chances, np.column_stack([np.arange(len(rates)), targets]), clock)

    def __len__(self) -> int:
        return len(self.chances)

    @cached_property
    def matrix(self) -> csr_array:
        rows = np.arange(len(self) + 1) * self.chances.shape[1]
        entries = self.chances.flatten(), self.targets.flatten(), rows
        return csr_array(entries, (len(self), len(self)))

    def by_rates(self, by_chances: Floats) -> Floats:
        """From a derivative by the chances to one by the rates, which also lower the first."""
        return (by_chances[:, 1:] - by_chances[:, :1]) / self.clock


def doublings(ticks: Floats, reach: int) -> Ints:
    """How often to halve intervals, so that few ticks and few of `reach` steps fall in a part."""
    return np.ceil(np.log2(np.maximum(np.maximum(2 * ticks, reach / 2), 1))).astype(np.int64)


class Transitions:
    """exp(Qt) in full for each of a few intervals, by scaling and squaring."""

    def __init__(self, jumps: Jumps, intervals: Floats, reach: int) -> None:
        self._jumps, states = jumps, len(jumps)
        self._step: Any = jumps.matrix if states >= _SPARSE_FROM else jumps.matrix.toarray()
        self._powers = np.empty((_POWERS, states, states))
        self._powers[0] = np.eye(states)
        halvings, orders = doublings(jumps.clock * intervals, reach), np.arange(_POWERS)
        self._share = 1 / (_POWERS - 1 + halvings.sum())  # of a pass, for one product
        for k in range(1, _POWERS):
            self._powers[k] = self._step @ self._powers[k - 1]
            report(self._share)
        ticks = (jumps.clock * intervals / 2.0**halvings)[:, None]
        self._weights = np.exp(-ticks) * ticks**orders / factorial(orders)
        self.matrices = np.tensordot(self._weights, self._powers, 1)
        self._halves: list[list[Floats]] = []
        for index, count in enumerate(halvings):
            matrix, halves = self.matrices[index].copy(), []
            for _ in range(count):
                matrix[matrix < NEVER] = 0
                halves.append(matrix)
                matrix = matrix @ matrix
                matrix /= matrix.sum(axis=1, keepdims=True)  # or rounding would double each time
                report(self._share)
            self.matrices[index] = matrix
            self._halves.append(halves)

    def by_rates(self, by_matrices: Floats) -> Floats:
        """Carry a derivative by the matrices back through each step that made them."""
        by_parts = np.empty_like(by_matrices)
        for index, (slope, halves) in enumerate(zip(by_matrices, self._halves, strict=True)):
            for half in reversed(halves):
                slope = slope @ half.T + half.T @ slope
                report(2 * self._share)
            by_parts[index] = slope
        by_powers = np.tensordot(self._weights.T, by_parts, 1)
        by_step = np.zeros(by_powers.shape[1:])
        for k in range(_POWERS - 1, 0, -1):
            by_step += by_powers[k] @ self._powers[k - 1].T
            by_powers[k - 1] += self._step.T @ by_powers[k]
            report(2 * self._share)
        return self._jumps.by_rates(np.take_along_axis(by_step, self._jumps.targets, axis=1))


class LongRun:
    """The share of time in each state over a run of about `duration`, from the state `start`.

    For a long duration this is the stationary distribution. Unlike that, it exists for every chain.
    """

    def __init__(self, jumps: Jumps, start: int, duration: float) -> None:
        self._jumps = jumps
        ending = max(1 / (duration * jumps.clock), 1e-12)
        balance = (1 + ending) * eye_array(len(jumps)) - jumps.matrix
        self._solver = splu(balance.tocsc(), permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0)
        source = ending * (np.arange(len(jumps)) == start)
        self._shares = np.maximum(self._solver.solve(source, "T"), 0)
        self.distribution = self._shares + 1e-40  # a first sample may be anywhere

    def by_rates(self, by_distribution: Floats) -> Floats:
        worth = self._solver.solve(by_distribution)
        return self._jumps.by_rates(self._shares[:, None] * worth[self._jumps.targets])
