"""The listed states and their bounds, against a search through every sequence of steps."""

from itertools import product

import numpy as np
import pytest
from mesoscopic.model.lattice import Lattice, echelon_basis

# A start, and steps that move some species by more than one.
SPACED = {
    "dimers": ([7, 2], [[-2, 1]]),
    "threes and twos": ([10, 5], [[3, -2]]),
    "two kinds of cluster": ([13, 0, 1], [[-2, 1, 0], [-4, 0, 1]]),
    "pairs that move together": ([5, 3, 7], [[-2, 2, 0], [0, -2, 2]]),
    "one step supplies the other": ([3, 4, 1, 5], [[2, 0, -1, 0], [0, 3, 1, -1]]),
}


def lattice_and_states(name):
    start, steps = map(np.array, SPACED[name])
    firings = np.array(list(product(range(-30, 31), repeat=len(steps))))
    states = np.unique(start + firings @ steps, axis=0)
    return Lattice(start, echelon_basis(steps)), states[(states >= 0).all(axis=1)]


@pytest.mark.parametrize("cap", [np.inf, 8])
@pytest.mark.parametrize("name", SPACED)
def test_states_that_lie_more_than_one_count_apart_are_all_listed(name, cap):
    lattice, states = lattice_and_states(name)
    within = states[(states[:, lattice.free] <= cap).all(axis=1)]
    assert lattice.states(np.full(lattice.dimension, cap), "").tolist() == within.tolist()


@pytest.mark.parametrize("name", ["dimers", "threes and twos"])
def test_the_bounds_of_a_line_of_states_are_its_ends(name):
    lattice, states = lattice_and_states(name)
    assert np.array_equal(lattice.bounds, [states.min(axis=0), states.max(axis=0)])
