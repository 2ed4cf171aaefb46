"""A normal distribution of some species' counts, laid on the states that those can take."""

import numpy as np

from mesoscopic.errors import LimitError
from mesoscopic.model.lattice import Floats, Ints, Lattice, echelon_basis
from mesoscopic.model.system import System
from mesoscopic.theory.numeric.chains.master import StateDistribution

_REACH = 6  # standard deviations, beyond which lies 1e-7 of the variance
_MOST_STATES, _MOST_ALONG_AN_AXIS = 1e6, 20_000
_SHARPEST = 1e-3  # a variance, for counts that do not fluctuate at the fixed point


def on_lattice(system: System, mean: Floats, covariance: Floats, kept: Ints) -> StateDistribution:
    """The marginal of the species `kept`. The others stand at their means.

    If there are too many states, each row is the middle of a bin, with equally many in each.
    """
    lattice = Lattice(system.initial[kept], echelon_basis(system.changes[:, kept]))
    free, dimension = kept[lattice.free], lattice.dimension
    # In units of the lattice's own steps, every whole-number point is a state.
    to_steps = np.linalg.inv(lattice.basis[:, lattice.free])
    centre = (mean - system.initial)[free] @ to_steps
    spread = to_steps.T @ covariance[np.ix_(free, free)] @ to_steps + _SHARPEST * np.eye(dimension)
    reach, precision = _REACH * np.sqrt(spread.diagonal()), np.linalg.inv(spread)
    points = min(_MOST_STATES ** (1 / max(dimension, 1)), _MOST_ALONG_AN_AXIS)
    strides = np.ceil(2 * reach / points) // 2 * 2 + 1  # odd, to have a middle state
    sides = 2 * np.ceil(reach / strides).astype(int) + 1
    is_coarse = (strides > 1) & (strides**2 * precision.diagonal() > 1 / 4)
    if is_coarse.any() or np.log(sides).sum() > np.log(4 * _MOST_STATES):
        raise LimitError(
            f"a distribution of {dimension} free variables has too many states to list. Use a "
            "smaller size, or name one or two observables (observables= or --observables) that "
            "involve only a few species."
        )
    grid = np.indices(sides).reshape(dimension, sides.prod()).T - sides // 2
    steps = centre.round() + strides * grid
    counts = lattice.origin + steps @ lattice.basis
    squares = ((steps - centre) @ precision * (steps - centre)).sum(axis=1)
    squares -= squares.min()
    listed = (counts >= 0).all(axis=1) & (squares < 2 * _REACH**2)
    states, weights = np.tile(mean.round(), (listed.sum(), 1)), np.exp(-squares[listed] / 2)
    states[:, kept] = counts[listed]
    binned_from = 0 if (strides > 1).any() else None
    return StateDistribution(
        states.astype(np.int64), weights / weights.sum(), binned_from=binned_from
    )
