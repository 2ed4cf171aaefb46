"""The Fokker-Planck equation where the lattice has too many states to list.

Quadrature needs no lattice. The stationary distribution comes in bins of equal numbers of states,
wherever there is probability, and a passage time from a coarse chain that has the diffusion's own
exit chances.
"""

from typing import NamedTuple

import numpy as np

from mesoscopic import limits
from mesoscopic.errors import MethodError
from mesoscopic.model.expression import Expr
from mesoscopic.model.lattice import Floats
from mesoscopic.theory.numeric.absorption import absorbed, absorbing_corner
from mesoscopic.theory.numeric.basins import stable_states
from mesoscopic.theory.numeric.chains import birth_death
from mesoscopic.theory.numeric.chains.master import StateDistribution
from mesoscopic.theory.numeric.chains.occupation import normalised
from mesoscopic.theory.numeric.diffusion.line import Line, Quadrature
from mesoscopic.theory.numeric.entry import first_state

_BINS = 20_000
_PANELS = 4000
# In e-folds below the peak: where bins are no longer made, and where they are no longer listed.
_NEGLIGIBLE, _LEFT_OUT = 55, 35
_CELLS = 40_000
_LOG_OF_MOST = np.log(np.finfo(float).max)


def binned_distribution(line: Line, is_free: bool) -> StateDistribution:
    """Each row is the middle state of a bin, and any overhang is counted in the end bins."""
    system = line.system
    if (corner := absorbing_corner(system)) is not None:
        raise absorbed(system, corner)
    low, high = _span(line)
    frame = _graded(low, high, _PANELS, *line.position(stable_states(system)))
    edges, width = frame, np.inf
    while True:
        found = line.quadrature(edges, (is_free, is_free))
        starts, ends = _stretches_that_matter(found, low - 0.5, high + 0.5)
        finer = np.ceil((ends - starts).sum() / _BINS) // 2 * 2 + 1  # odd, to have a middle state
        if finer > width / 2:
            break
        width = finer
        ranges = zip((starts + 0.5 - low) // width, (ends + 0.5 - low) // width + 2, strict=True)
        cuts = low - 0.5 + width * np.concatenate([np.arange(*bins) for bins in ranges])
        edges = np.union1d(frame, cuts.clip(low, high))

    middles = ((found.edges[1:] + found.edges[:-1]) / 2).clip(low, high)
    log_mass = np.logaddexp.reduce(found.log_mass, axis=1)
    bins, which = np.unique((middles + 0.5 - low) // width, return_inverse=True)
    mass = np.bincount(which, normalised(log_mass)[0]).astype(float)
    matters = mass > np.exp(-_LEFT_OUT) * mass.max()
    probability = mass[matters] / mass[matters].sum()
    z = np.minimum(low + bins[matters] * width + width // 2, high).astype(np.int64)
    states = system.initial + z[:, None] * line.step
    return StateDistribution(states, probability, binned_from=0 if width > 1 else None)


def _span(line: Line) -> tuple[float, float]:
    """The first and last state. An open model ends far past its last stable fixed point."""
    system, step = line.system, line.step[line.axis]
    start = system.initial[line.axis]
    low, high = (np.floor((bound[line.axis] - start) / step) for bound in system.lattice.bounds)
    if np.isfinite(high):
        return low, high
    high = low + 2 * (line.position(stable_states(system)).max(initial=0) - low) + 100
    while high < limits.COUNT:
        drift, variance = line.coefficients(np.array([high]))
        if -2 * drift[0] / variance[0] * (high - low) > 4 * _NEGLIGIBLE:
            return low, high
        high *= 2
    raise MethodError(
        f"{system.model.species[line.axis]} can grow past {limits.COUNT:,}. Use a smaller size or, "
        "if it grows without bound, add a reaction that checks it."
    )


def _graded(low: float, high: float, count: int, *landmarks: float) -> Floats:
    """Even edges, with finer ones towards both ends and each landmark, down to half a state."""
    steps = np.unique(np.round(2 * np.geomspace(0.5, high - low, count // 4)) / 2)
    near = [
        mark + side * np.append(0, steps) for mark in (low, high, *landmarks) for side in (-1, 1)
    ]
    return np.unique(np.concatenate([np.linspace(low, high, count).round(), *near]).clip(low, high))


def _stretches_that_matter(found: Quadrature, low: float, high: float) -> tuple[Floats, Floats]:
    """Where each run of panels with any probability starts and ends."""
    most = found.log_mass.max(axis=1) + np.ptp(found.log_mass, axis=1) / 4  # between the nodes
    matters = np.concatenate([[False], most > found.log_mass.max() - _NEGLIGIBLE, [False]])
    turns = found.edges[np.flatnonzero(np.diff(matters))].clip(low, high)
    return turns[::2], turns[1::2]


class Coarse(NamedTuple):
    log_mean: float
    error: float
    """Relative, from the change when the cells are halved."""


def coarse_passage(line: Line, condition: Expr) -> Coarse:
    goals = [first_state(line.system, condition, way) for way in (-1, 1)]
    below, above = (None if at is None else float(line.position(at[None])[0]) for at in goals)
    if below is None and above is None:
        raise MethodError("no state that can be reached meets the condition. Check its threshold.")
    low, high = (below, above) if below is not None and above is not None else _span(line)
    low, high = low if below is None else below, high if above is None else above
    absorbs = below is not None, above is not None
    rough, fine = (
        _passage_on(line, _graded(low, high, cells, 0), absorbs) for cells in (_CELLS // 2, _CELLS)
    )
    # A time that overflows is given only as a power of ten.
    return Coarse(fine, abs(np.expm1(rough - fine)) if abs(fine) < _LOG_OF_MOST else 0.0)


def _passage_on(line: Line, z: Floats, absorbs: tuple[bool, bool]) -> float:
    """The log of the mean time, by Scharfetter and Gummel's rates: exact for a constant drift."""
    gaps, middles = np.diff(z), (z[1:] + z[:-1]) / 2
    rise, variance = line.slope(middles) * gaps, line.coefficients(middles)[1]
    if not np.isfinite(rise).all():
        raise MethodError(
            "the noise vanishes or a rate is undefined on the way, so there is no Fokker-Planck "
            "solution.",
            instead="simulator",
        )
    size = np.maximum(np.abs(rise), 1e-300)
    downhill = np.log(size / -np.expm1(-size) / gaps)
    share = gaps / variance  # of each cell in the weight of the nodes on either side
    weight = np.log(np.append(share, 0) + np.append(0, share))
    up = np.append(downhill + np.minimum(rise, 0), -np.inf) - weight
    down = np.append(-np.inf, downhill - np.maximum(rise, 0)) - weight

    inside = slice(int(absorbs[0]), len(z) - absorbs[1])
    up, down, leak = up[inside], down[inside], np.full(len(z[inside]), -np.inf)
    leak[0], down[0] = down[0], -np.inf
    leak[-1], up[-1] = np.logaddexp(leak[-1], up[-1]), -np.inf
    source = np.where(z[inside] == 0, 0.0, -np.inf)
    return normalised(birth_death.log_occupation(up, down, leak, source))[1]
