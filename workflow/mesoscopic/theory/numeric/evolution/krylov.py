"""exp(tA) p in the space of p, Rp, R²p, …, where R = (I − γA)⁻¹.

R damps fast modes, so a few dozen vectors hold the slow ones however stiff the chain is. Arnoldi's
process gives R V = V H + β v eₘᵀ, and A acts on that space as (I − H⁻¹)/γ. What this leaves out is
a source (I − γA) v ψ(t)/γ with a scalar ψ. Since exp(tA) never lengthens a vector in the 1-norm,
the integral of that source bounds the error.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mesoscopic.model.lattice import Floats
from mesoscopic.theory.numeric.evolution.generator import EPSILON, Generator, Resolvent

_TOLERANCE = 1e-10  # of one step, relative to the start
_LONGEST_STEP = 1000  # times γ
_MOST_VECTORS = 48
_NODES = 1500  # of the quadrature of the source


class Space(NamedTuple):
    basis: Floats
    """V, a row for each vector."""
    projection: Floats
    """H"""
    remainder: Floats
    """β v"""
    norm: float
    """Of the start, which is the first vector times this."""


class Step(NamedTuple):
    """The vector at time t is the real part of (amplitudes · exp(rates · t)) @ basis."""

    length: float
    error: float
    """A bound in the 1-norm at any time within the step."""
    basis: Floats
    amplitudes: np.ndarray
    rates: np.ndarray

    def at(self, times: Floats, gauge: Floats | None = None) -> Floats:
        coordinates = (np.exp(np.outer(times, self.rates)) @ self.amplitudes.T).real
        return coordinates @ (self.basis if gauge is None else self.basis @ gauge)


def growing_spaces(resolvent: Resolvent, start: Floats, most: int) -> Iterator[Space]:
    """Every few vectors, and whenever the next one adds little."""
    basis, projection = np.empty((most + 1, len(start))), np.zeros((most + 1, most))
    norm = float(np.linalg.norm(start))
    basis[0] = start / norm
    for size in range(1, most + 1):
        image = resolvent.apply(basis[size - 1])
        for _ in range(2):  # once more, to make it orthogonal to within rounding
            overlaps = basis[:size] @ image
            image -= overlaps @ basis[:size]
            projection[:size, size - 1] += overlaps
        length = projection[size, size - 1] = np.linalg.norm(image)
        if size % 4 == 0 or length < 1e-4 or size == len(start):
            yield Space(basis[:size], projection[:size, :size], image, norm)
        if length < 1e-100 or size == len(start):
            return
        basis[size] = image / length


def longest_step(
    generator: Generator, resolvent: Resolvent, start: Floats, wanted: float, scale: float
) -> Step:
    """As much of `wanted` as can be had within the tolerance, which may be nothing."""
    wanted = min(wanted, _LONGEST_STEP * resolvent.time)
    steps = []
    for space in growing_spaces(resolvent, start, _MOST_VECTORS):
        steps.append(_step_in(space, generator, resolvent, wanted, _TOLERANCE * scale))
        if steps[-1].length == wanted:
            break
    step = max(steps, key=lambda step: step.length)
    return step._replace(error=step.error + resolvent.leak * step.length * scale)


def _step_in(
    space: Space, generator: Generator, resolvent: Resolvent, wanted: float, tolerance: float
) -> Step:
    shift = resolvent.time
    values, modes = np.linalg.eig(space.projection)
    shares = np.linalg.lstsq(modes, np.eye(len(values))[0], rcond=None)[0]
    amplitudes = modes * shares * space.norm
    lengths = np.abs(space.basis).sum(axis=1)
    sizes = lengths @ np.abs(amplitudes)
    with np.errstate(all="ignore"):
        rates = (1 - 1 / values) / shift
        # Leaving out a mode that is faint, or that grows as no true one can, only alters the start.
        kept = (sizes > 1e-3 * tolerance) & (rates.real * wanted < 30)
    amplitudes, values, rates = amplitudes[:, kept], values[kept], rates[kept]
    altered = amplitudes.sum(axis=1).real - space.norm * np.eye(len(lengths))[0]
    at_start = np.abs(altered @ space.basis).sum() + 4 * EPSILON * sizes.sum()

    earliest = 1e-2 / max(np.abs(rates).max(initial=0), 1 / wanted)
    nodes = np.append(0, np.geomspace(earliest, wanted, _NODES))
    terms = np.exp(np.outer(nodes, rates)) * (amplitudes[-1] / values)
    source, slope = np.abs(terms.sum(axis=1)), np.abs(terms @ (1 / shift - rates))
    remainder = space.remainder
    rough = np.abs(remainder - shift * (generator.matrix @ remainder)).sum()
    direct = rough * _running_integral(source / shift, nodes)
    # Integration by parts takes A off v, which helps where v is rough.
    by_parts = np.abs(remainder).sum() * (source[0] + source + _running_integral(slope, nodes))
    errors = at_start + np.maximum.accumulate(np.minimum(direct, by_parts))
    last = max(int(np.count_nonzero(errors <= tolerance)) - 1, 0)
    return Step(nodes[last], errors[last] if last else 0.0, space.basis, amplitudes, rates)


def _running_integral(values: Floats, nodes: Floats) -> Floats:
    """By the larger end of each interval, to err on the safe side."""
    return np.append(0, np.cumsum(np.maximum(values[1:], values[:-1]) * np.diff(nodes)))
