"""The far tail of a birth-death chain, in bins.

A tail that falls as a power holds part of the variance at counts far beyond any table of states.
Out there the distribution is smooth, so the product from detailed balance becomes an integral.
"""

import numpy as np

from mesoscopic.model.lattice import Floats, Ints
from mesoscopic.model.system import System

_FURTHEST = 1e12  # past this, rounding hides the difference between the two rates
_BIN = 0.005  # of the count
BINNING_ERROR = _BIN**2 / 4
"""The most that a variance is changed by putting each bin at its middle."""


def is_birth_death(system: System) -> bool:
    lattice, changes = system.lattice, {channel.change for channel in system.channels}
    if lattice.dimension != 1:
        return False
    return changes == {tuple(lattice.basis[0].tolist()), tuple((-lattice.basis[0]).tolist())}


def binned_tail(system: System, last: Ints, probability: float) -> tuple[Ints, Floats] | None:
    """The middle state of each bin beyond `last`, and the bin's probability beside that of `last`.

    None if the chain does not go on smoothly so far.
    """
    axis, step = system.lattice.free[0], system.lattice.basis[0]
    up, down = sorted(system.channels, key=lambda channel: -channel.change[axis])
    start = last[axis] / step[axis]
    bins = int(np.log(_FURTHEST / start) / _BIN)
    # In steps past `last`, whose own cell ends at one half.
    edges = np.unique(np.round(start * np.expm1(_BIN * np.arange(bins)))) + 0.5
    nodes = np.append(0, np.column_stack([edges[:-1], (edges[:-1] + edges[1:]) / 2]))
    nodes = np.append(nodes, edges[-1])

    def slope(z: Floats) -> Floats:
        """Of the log probability: the birth rate half a step below, over the death rate above."""
        (births,) = system.evaluate([up.rate], last + (z[:, None] - 0.5) * step)
        (deaths,) = system.evaluate([down.rate], last + (z[:, None] + 0.5) * step)
        with np.errstate(all="ignore"):
            return np.log1p((births - deaths) / deaths)

    by_simpson = slope(nodes[:-1]) + 4 * slope((nodes[:-1] + nodes[1:]) / 2) + slope(nodes[1:])
    with np.errstate(over="ignore"):
        density = probability * np.exp(np.cumsum(by_simpson * np.diff(nodes) / 6))
    if not np.isfinite(density).all():
        return None
    mass = np.diff(edges) * (density[:-2:2] + 4 * density[1::2] + density[2::2]) / 6
    return last + nodes[2::2].round().astype(np.int64)[:, None] * step, mass
