"""The expected time in each configuration before a set of them is left.

A few thousand are eliminated without a subtraction, as on a lattice. More would fill the factors,
so a Krylov method is repeated on its own residual. The last correction measures the error.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.linalg import LinearOperator, gcrotmk

from mesoscopic.model.lattice import Floats
from mesoscopic.progress import report, stretch
from mesoscopic.theory.numeric.chains.chain import Chain, Mask
from mesoscopic.theory.numeric.chains.dissection import Dissection

MOST_ELIMINATED = 4096
AIM = 1e-8  # for a correction, after which the error is far smaller still
_GAIN = 1e-5  # the share of the residual that a round leaves
_MOST_ROUNDS = 6
_MOST_RESTARTS = 100
_PRODUCTS_EXPECTED = 200


class Solution(NamedTuple):
    values: Floats
    error: float = 0.0
    """The sum of the absolute errors over the sum of the values, roughly."""


Solver = Callable[[Floats], Solution]


def occupation_solver(chain: Chain, inside: Mask) -> Solver:
    """From a starting distribution on `inside` to the time spent in each of its members."""
    rows = chain.matrix()[inside]
    within, leak = rows[:, inside].tocsr(), rows @ (~inside).astype(float)
    if len(leak) <= MOST_ELIMINATED:
        counts = chain.states[inside]
        with stretch(0), np.errstate(all="ignore"):
            factors = Dissection(within, leak, counts, np.ones(counts.shape[1], np.int64))
        return lambda source: Solution(factors.occupation(source))
    exits = rows.sum(axis=1)
    jumps = _jump_chances(within, exits)

    def solve(source: Floats) -> Solution:
        return _refined(lambda visits: visits - jumps @ visits, source, exits)

    return solve


def solve_stationary(chain: Chain) -> Solution:
    """Of a chain in which every configuration leads to every other."""
    rates = chain.matrix()
    exits = rates.sum(axis=1)
    if len(chain) <= MOST_ELIMINATED:
        # The time spent in each, between two visits to one that is slow to be left.
        home = int(exits.argmin())
        away = np.arange(len(chain)) != home
        times = occupation_solver(chain, away)(rates[[home]].toarray()[0, away]).values
        weights, error = np.insert(times, home, 1.0), 0.0
    else:
        jumps, even = _jump_chances(rates, exits), np.full(len(chain), 1 / len(chain))
        # The last term makes the visits add up to one, and so the solution unique.
        weights, error = _refined(lambda v: v - jumps @ v + v.sum() / len(v), even, exits)
    return Solution(weights / weights.sum(), error)


def _jump_chances(rates: csr_array, exits: Floats) -> csr_array:
    """[to, from]. Counting visits in place of time takes the slow states out of the problem."""
    chances = rates.data / np.repeat(exits, np.diff(rates.indptr))
    return csr_array((chances, rates.indices, rates.indptr), rates.shape).T.tocsr()


def _refined(balance: Callable[[Floats], Floats], source: Floats, exits: Floats) -> Solution:
    """Solve balance(visits) = source, and turn the visits into times."""
    to_do = 1.0

    def product(visits: Floats) -> Floats:
        nonlocal to_do
        report(to_do / _PRODUCTS_EXPECTED)
        to_do -= to_do / _PRODUCTS_EXPECTED
        return balance(visits)

    operator = LinearOperator((len(source),) * 2, product, dtype=float)
    visits, error = np.zeros(len(source)), np.inf
    slow_modes: list[tuple[Floats, Floats]] = []  # found once, and kept for the later rounds
    for _ in range(_MOST_ROUNDS):
        residual = source - balance(visits)
        correction, has_failed = gcrotmk(
            operator, residual, rtol=_GAIN, maxiter=_MOST_RESTARTS, m=12, k=6, CU=slow_modes
        )
        visits += correction
        error = float(np.abs(correction / exits).sum() / np.abs(visits / exits).sum())
        if has_failed or error < AIM:
            error = 1.0 if has_failed else error
            break
    return Solution(visits.clip(0) / exits, error)
