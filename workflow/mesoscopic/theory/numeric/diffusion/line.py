"""A diffusion in one free variable, and the integrals that its answers are made of.

With drift a, variance rate b and Φ = ∫ 2a/b, the stationary density on the lattice is e^Φ / b.
"""

from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from mesoscopic.errors import MethodError
from mesoscopic.model.diffusion import noises
from mesoscopic.model.lattice import Floats, Ints
from mesoscopic.model.system import System

_NODES, _WEIGHTS = legendre.leggauss(6)
# Values at the nodes to the integral from the panel's start up to each node.
_PARTIAL = legendre.legval(
    _NODES, legendre.legint(np.linalg.inv(legendre.legvander(_NODES, 5)), lbnd=-1)
)
_LONGEST_OVERHANG = 200  # in lattice steps, where the noise never dies out


class Quadrature(NamedTuple):
    edges: Floats
    log_mass: Floats
    """[panel, node]: the weighted e^Φ / b."""
    log_scale: Floats
    """[panel, gap]: the integral of e^−Φ over each gap between the panel's edges and nodes."""


class Line:
    """The diffusion in z, the number of lattice steps from the initial state.

    With `by_jumps`, the density falls as that of the jumps themselves does in a large group. That
    is no longer the Fokker-Planck equation, and serves to estimate the error of that equation.
    """

    def __init__(self, system: System, by_jumps: bool = False) -> None:
        system.refuse_events("the Fokker-Planck equation")
        system.require_one_variable()
        lattice = system.lattice
        self.system, self.axis, self.step = system, lattice.free[0], lattice.basis[0]
        self.noises, self.by_jumps = noises(system), by_jumps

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

    def slope(self, z: Floats) -> Floats:
        """Φ′, which is 2a/b."""
        drift, variance = self.coefficients(z)
        with np.errstate(all="ignore"):
            slope = 2 * drift / variance
            return self._slope_of_jumps(z, slope) if self.by_jumps else slope

    def _slope_of_jumps(self, z: Floats, guess: Floats) -> Floats:
        """The root p of Σ rate · (exp(−jump · p) − 1) / p, by Newton's method."""
        system = self.system
        counts = system.initial + z[..., None] * self.step
        rates = np.moveaxis(system.evaluate([c.rate for c in system.channels], counts), 0, -1)
        jumps, p = system.changes[:, self.axis] // self.step[self.axis], guess
        for _ in range(8):
            exponent = -jumps * p[..., None]
            excess = (rates * np.expm1(exponent)).sum(axis=-1)
            gradient = -(rates * jumps * np.exp(exponent)).sum(axis=-1)
            p = p - excess * p / (gradient * p - excess)
        # Near a fixed point the two agree, and with rates in one direction only there is no root.
        return np.where((np.abs(guess) > 1e-5) & (np.abs(p) < 20), p, guess)

    def overhang(self, end: float, outward: int) -> tuple[Floats, bool]:
        """Panel edges past the last state, and whether the noise dies out at the furthest."""
        probes = end + outward * np.arange(0, _LONGEST_OVERHANG, 0.5)
        # Rates that are continued so far may turn outward again, to a basin that no jump reaches.
        is_inward = outward * self.coefficients(probes)[0] < 0
        for turn in np.flatnonzero(is_inward[:-1] & ~is_inward[1:])[:1]:
            probes = probes[: turn + 2]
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

    def quadrature(self, inner: Floats, free_ends: tuple[bool, bool]) -> Quadrature:
        """Gauss panels between the edges `inner`, and over any free end."""
        edges, singular, limits = [inner], [False, False], [inner[0], inner[-1]]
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
                nodes = cuts[:-1][part, None] + half[part] * (1 + _NODES)
                slope[part] = self.slope(nodes) * half[part]
                log_b[part] = np.log(self.coefficients(nodes)[1])
        if not (np.isfinite(slope).all() and np.isfinite(log_b).all()):
            raise MethodError(
                "the noise vanishes or a rate is undefined between lattice states, so there is no "
                "Fokker-Planck solution.",
                instead="exact",
            )
        # Φ grows with N, so it is summed with extra digits, and counted down from its maximum.
        cumulative = np.append(0, np.cumsum(slope @ _WEIGHTS, dtype=np.longdouble))
        at_edges = (cumulative - cumulative.max()).astype(float)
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
        return Quadrature(cuts, log_mass, np.log(pieces) - least)
