"""The matrix A of the master equation, and what it costs to multiply by it or solve with it."""

from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy

from mesoscopic import limits
from mesoscopic.model.lattice import Floats
from mesoscopic.theory.numeric.chains.chain import TOO_LARGE, Chain
from mesoscopic.theory.numeric.chains.dissection import Dissection

EPSILON = float(np.finfo(float).eps)
_MOST_JUMPS_FOR_LU = 1e5  # in the time γ; SuperLU is faster, and loses a digit for each tenfold


class Resolvent(NamedTuple):
    time: float
    """γ"""
    apply: Callable[[Floats], Floats]
    """x ↦ (I − γA)⁻¹ x, the distribution after an exponential time of mean γ."""
    leak: float
    """The probability that rounding may gain or lose in unit time."""


class Generator:
    def __init__(self, chain: Chain, stops_at_cut: bool = False) -> None:
        self.rates = chain.matrix()
        if stops_at_cut and chain.cut.any():
            self.rates = scipy.sparse.csr_array(
                scipy.sparse.diags_array(~chain.cut.any(axis=1) * 1.0) @ self.rates
            )
        self.size, free = len(chain), chain.system.lattice.free
        self.points = chain.states[:, free]
        self.reach = np.abs(chain.system.changes[:, free]).max(axis=0, initial=1)
        exits = self.rates.sum(axis=1)
        self.clock = float(exits.max())
        """The highest rate at which any state is left."""
        self.matrix = scipy.sparse.csr_array(self.rates.T - scipy.sparse.diags_array(exits))

    @cached_property
    def jump_matrix(self) -> "scipy.sparse.csr_array":
        """One tick of a clock that runs at `clock`, in which a state may also stay as it is."""
        return scipy.sparse.csr_array(scipy.sparse.eye_array(self.size) + self.matrix / self.clock)

    @property
    def most_states(self) -> int:
        """For a factorisation."""
        return limits.SOLVER_STATES[min(len(self.reach), len(limits.SOLVER_STATES)) - 1]

    @cached_property
    def factoring_cost(self) -> float:
        """Roughly, in products with the matrix: the cube of the lattice's narrowest cut."""
        if self.size > self.most_states:
            return np.inf
        cut = self.size / ((np.ptp(self.points, axis=0) + 1) / self.reach).max(initial=1)
        return (2e6 + 2000 * self.size + 5 * cut**3) / (6000 + self.matrix.nnz)

    def check_can_factorise(self) -> None:
        what = f"states in {len(self.reach)} variables for the sparse solver"
        limits.check(what, self.size, self.most_states, TOO_LARGE)

    def resolvent(self, time: float) -> Resolvent:
        if self.clock * time <= _MOST_JUMPS_FOR_LU:
            return Resolvent(time, self.shifted_solver(time), 2 * EPSILON * self.clock)
        with np.errstate(all="ignore"):
            solver = Dissection(self.rates, np.full(self.size, 1 / time), self.points, self.reach)
        return Resolvent(time, lambda x: solver.occupation(x / time), 20 * EPSILON / time)

    def shifted_solver(self, time: complex) -> Callable[[Floats], Floats]:
        """(I − γA)⁻¹ by SuperLU. The matrix is dominant by columns, so it needs no pivoting."""
        shifted = (scipy.sparse.eye_array(self.size) - time * self.matrix).tocsc()
        return scipy.sparse.linalg.splu(
            shifted, "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True}
        ).solve
