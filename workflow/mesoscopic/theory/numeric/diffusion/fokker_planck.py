"""The Fokker-Planck equation in one free variable, by quadrature with two panels to a state.

The master equation's answer supplies only the range of states.
"""

from dataclasses import replace

import numpy as np

from mesoscopic.model.lattice import Floats
from mesoscopic.theory.numeric.chains import master
from mesoscopic.theory.numeric.chains.occupation import normalised
from mesoscopic.theory.numeric.diffusion.line import Line


def stationary_distribution(
    line: Line, exact: master.StateDistribution, is_free: bool
) -> master.StateDistribution:
    """The density integrated over each lattice cell, with any overhang in the end states."""
    z = line.position(exact.states)
    is_binned = exact.binned_from is not None
    borders = np.union1d(z * 1.0, (z[1:] + z[:-1]) / 2) if is_binned else _half_steps(z[0], z[-1])
    edges, log_mass, _ = line.quadrature(borders.astype(float), (is_free, is_free))
    cell = np.searchsorted((z[1:] + z[:-1]) / 2, (edges[1:] + edges[:-1]) / 2)
    mass = np.bincount(cell, np.exp(log_mass - log_mass.max()).sum(axis=1), minlength=len(z))
    return replace(exact, probability=mass / mass.sum())


def log_passage_time(line: Line, exact: master.Passage, is_free: bool) -> float:
    """Of the mean time to reach the nearest of the exact passage's goals, on either side."""
    if exact.log_mean == -np.inf:
        return -np.inf
    on_the_way, goals = line.position(exact.states), line.position(exact.goals)
    below, above = goals[goals < 0], goals[goals > 0]
    low = below.max() if len(below) else on_the_way.min()
    high = above.min() if len(above) else on_the_way.max()
    free_ends = is_free and not len(below), is_free and not len(above)
    edges, log_mass, pieces = line.quadrature(_half_steps(low, high), free_ends)

    # The scale function S = ∫ e^−Φ, from the lower end to each node and from there to the upper.
    shape, start = pieces.shape, np.searchsorted(edges, 0.0)
    from_low = np.logaddexp.accumulate(pieces.ravel()).reshape(shape)
    to_high = np.logaddexp.accumulate(pieces.ravel()[::-1])[::-1].reshape(shape)
    before = from_low[start - 1, -1] if start else -np.inf
    after = to_high[start, 0] if start < len(pieces) else -np.inf
    # Green's function. An end that does not absorb is infinitely far off, and its factor drops out.
    green = np.zeros(log_mass.shape)
    if len(below):
        green += np.minimum(from_low[:, :-1], before)
    if len(above):
        green += np.minimum(to_high[:, 1:], after)
    if len(below) and len(above):
        green -= from_low[-1, -1]
    return float(np.log(2) + normalised(green + log_mass)[1])


def _half_steps(low: float, high: float) -> Floats:
    return np.arange(low, high + 0.25, 0.5)
