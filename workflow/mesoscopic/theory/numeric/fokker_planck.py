"""The Fokker-Planck equation in one free variable, by quadrature.

With drift a and variance rate b along the lattice, and Φ = ∫ 2a/b, the steady density is e^Φ / b.
The master equation supplies only the range of states, and the errors for models that get absorbed.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from mesoscopic.errors import MethodError
from mesoscopic.model.diffusion import noises
from mesoscopic.model.expression import Expr
from mesoscopic.model.lattice import Floats, Ints
from mesoscopic.model.system import System
from mesoscopic.theory.numeric import master

_NODES, _WEIGHTS = legendre.leggauss(6)
# Values at the nodes to the integral from the panel's start up to each node.
_PARTIAL = legendre.legval(
    _NODES, legendre.legint(np.linalg.inv(legendre.legvander(_NODES, 5)), lbnd=-1)
)
_LONGEST_OVERHANG = 200  # in lattice steps, where the noise never dies out


class _Quadrature(NamedTuple):
    edges: Floats
    log_mass: Floats
    """[panel, node]: the weighted e^Φ / b."""
    log_scale: Floats
    """[panel, gap]: the integral of e^−Φ over each gap between the panel's edges and nodes."""


class _Line:
    """The diffusion in z, the number of lattice steps from the initial state."""

    def __init__(self, system: System) -> None:
        system.refuse_events("the Fokker-Planck equation")
        system.require_one_variable()
        lattice = system.lattice
        self.system, self.axis, self.step = system, lattice.free[0], lattice.basis[0]
        self.noises = noises(system)

    def position(self, states: Ints) -> Ints:
        return (states[:, self.axis] - self.system.initial[self.axis]) // self.step[self.axis]

    def coefficients(self, z: Floats) -> tuple[Floats, Floats]:
        counts = self.system.initial + z[..., None] * self.step
        drift, variance = np.zeros(z.shape), np.zeros(z.shape)
        for noise in self.noises:
            forward, backward = self.system.evaluate([noise.forward, noise.backward], counts)
            jump = noise.change[self.axis] // self.step[self.axis]
            drift += jump * (forward - backward)
            variance += jump**2 * np.maximum(forward + backward, 0)
        return drift, variance

    def overhang(self, end: float, outward: int) -> tuple[Floats, bool]:
        """Panel edges past the last state, and whether the noise dies out at the furthest."""
        probes = end + outward * np.arange(0, _LONGEST_OVERHANG, 0.5)
        if (self.coefficients(probes)[1] > 0).all():
            return probes, False
        for _ in range(8):
            dead = int((self.coefficients(probes)[1] > 0).argmin())
            good = probes[max(dead - 1, 0)]
            probes = np.linspace(good, probes[dead], 200)
        # The density may be infinite there, so the panels shrink geometrically towards it.
        nearest = max(1e-7 * abs(good - end), 1e-12 * (1 + abs(good)))
        graded = good - outward * np.geomspace(nearest, 2, 90)
        return np.append(np.arange(end, good - outward * nearest, outward * 0.5), graded), True

    def quadrature(self, low: float, high: float, free_ends: tuple[bool, bool]) -> _Quadrature:
        """Gauss panels, two to a lattice step, on the range of states and over its free ends."""
        edges, singular, limits = [np.arange(low, high + 0.25, 0.5)], [False, False], [low, high]
        for side, outward in enumerate((-1, 1)):
            if free_ends[side]:
                beyond, singular[side] = self.overhang(limits[side], outward)
                limits[side] = outward * (outward * beyond).max()
                edges.append(beyond)
        cuts = np.unique(np.concatenate(edges).clip(limits[0], limits[1]))
        half = np.diff(cuts)[:, None] / 2
        slope, log_b = np.empty((2, len(half), len(_NODES)))
        with np.errstate(all="ignore"):
            for first in range(0, len(half), 10_000):
                part = slice(first, first + 10_000)
                a, b = self.coefficients(cuts[:-1][part, None] + half[part] * (1 + _NODES))
                slope[part], log_b[part] = 2 * a / b * half[part], np.log(b)
        if not (np.isfinite(slope).all() and np.isfinite(log_b).all()):
            raise MethodError(
                "the noise vanishes or a rate is undefined between lattice states, so there is no "
                "Fokker-Planck solution. Use the method 'master' or 'ssa'."
            )
        at_edges = np.append(0, np.cumsum(slope @ _WEIGHTS))
        potential = at_edges[:-1, None] + slope @ _PARTIAL
        log_weight = np.log(half * _WEIGHTS)
        log_mass = potential - log_b + log_weight
        for end in (0, -1):
            # e^Φ / b = (e^Φ)′ / 2a, which gives the mass in the last sliver.
            inward = self.coefficients(cuts[[end]])[0][0] * (1 if end == 0 else -1)
            if singular[end] and inward > 0:
                sliver = at_edges[end] - np.log(2 * inward)
                log_mass[end, end] = np.logaddexp(log_mass[end, end], sliver)
        least = potential.min(axis=1, keepdims=True)
        values = np.exp(least - potential) * half
        running = np.column_stack([values @ _PARTIAL, values @ _WEIGHTS])
        pieces = np.maximum(np.diff(running, axis=1, prepend=0), 1e-300)
        return _Quadrature(cuts, log_mass, np.log(pieces) - least)


def stationary_law(system: System, boundary: str = "free") -> master.Law:
    """The density integrated over each lattice cell, with any overhang in the end states."""
    line = _Line(system)
    exact = master.stationary_law(system)
    z = line.position(exact.states)
    edges, log_mass, _ = line.quadrature(z[0], z[-1], (boundary == "free",) * 2)
    cell = np.searchsorted((z[1:] + z[:-1]) / 2, (edges[1:] + edges[:-1]) / 2)
    mass = np.bincount(cell, np.exp(log_mass - log_mass.max()).sum(axis=1), minlength=len(z))
    return replace(exact, probability=mass / mass.sum())


def passage_time(system: System, condition: Expr, boundary: str = "free") -> float:
    """The mean time to reach the nearest lattice state, on either side, that meets `condition`."""
    line = _Line(system)
    exact = master.passage(system, condition)
    if exact.mean == 0:
        return 0.0
    on_the_way, goals = line.position(exact.states), line.position(exact.goals)
    below, above = goals[goals < 0], goals[goals > 0]
    low = below.max() if len(below) else on_the_way.min()
    high = above.min() if len(above) else on_the_way.max()
    is_free = boundary == "free"
    free_ends = is_free and not len(below), is_free and not len(above)
    edges, log_mass, pieces = line.quadrature(low, high, free_ends)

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
    terms = green + log_mass
    with np.errstate(over="ignore"):
        return float(2 * np.exp(terms.max() + np.log(np.exp(terms - terms.max()).sum())))
