"""The modes of the stationary distribution along a parameter, and where their number changes.

A mode is a state, or a plateau of states, that is more probable than all its neighbours.
"""

import itertools
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np
from scipy.sparse import csgraph, csr_array

from mesoscopic.diagnostics import collecting, diagnose
from mesoscopic.errors import AbsorbedError
from mesoscopic.model.lattice import Floats, Ints
from mesoscopic.model.system import System
from mesoscopic.progress import Progress, ignore, part_of, reporting
from mesoscopic.theory.numeric.chains import balance
from mesoscopic.theory.numeric.chains.chain import build_chain
from mesoscopic.theory.numeric.chains.master import (
    StateDistribution,
    quasi_stationary_distribution,
    stationary_distribution,
)
from mesoscopic.theory.numeric.chains.occupation import normalised, quiet_log
from mesoscopic.theory.numeric.evolution.projection import box_around
from mesoscopic.theory.numeric.mean_field.continuation import Range
from mesoscopic.theory.numeric.mean_field.equilibria import with_value

_VALUES = 41
_LOCATED = 1e-6  # relative to the value
_BURST = 0.01  # likewise: with several free species, changes this close are one
_TIE = 1e-12  # in the logarithm of a probability
_FAINTEST = {"closed": np.log(1e-280), "cut": np.log(1e-10)}


class Modes(NamedTuple):
    value: float
    """Of the parameter."""
    counts: Floats
    """[mode, species]"""
    probability: Floats
    is_faint: bool
    """Whether one of them is barely above what the solver can resolve."""


def follow_modes(
    system: System, parameter: str, span: Range, reach: Floats, progress: Progress = ignore
) -> tuple[list[Modes], list[float]]:
    """The modes at many values, and the values at which their number changes.

    `reach` is the most of each species on any branch of the mean field.
    """
    seen: list[Modes] = []

    def modes_at(value: float, share: float) -> Modes:
        with solving(part_of(progress, share)):
            seen.append(_modes(with_value(system, parameter, value), value, reach))
        return seen[-1]

    def changes(below: Modes, above: Modes, share: float) -> Iterator[tuple[float, int]]:
        middle = (below.value + above.value) / 2
        if above.value - below.value > max(_LOCATED * abs(middle), 1e-12 * (span.high - span.low)):
            # A bisection takes some fifteen steps.
            between = modes_at(middle, share / 15)
            sides = [pair for pair in ((below, between), (between, above)) if _differ(*pair)]
            for pair in sides:
                yield from changes(*pair, share * 14 / 15 / len(sides))
            return
        progress(share)
        if max(below, above, key=lambda modes: len(modes.counts)).is_faint:
            diagnose(
                "truncated",
                f"near {parameter} = {middle:.4g} a mode becomes too improbable to follow, so the "
                "value at which it is lost is missing. Use a smaller size.",
            )
        else:
            yield middle, len(above.counts) - len(below.counts)

    # Just inside the range, since a rate of zero at an end often makes the model absorbing.
    grid = [modes_at(span.at(at), 0.7 / _VALUES) for at in np.linspace(1e-7, 1 - 1e-7, _VALUES)]
    gaps = [pair for pair in itertools.pairwise(grid) if _differ(*pair)]
    values = [value for pair in gaps for value in changes(*pair, 0.3 / len(gaps))]
    progress(0.0 if gaps else 0.3)
    closeness = 10 * _LOCATED if system.lattice.dimension == 1 else _BURST
    return sorted(seen, key=lambda modes: modes.value), _merged(values, closeness)


def _differ(one: Modes, other: Modes) -> bool:
    return len(one.counts) != len(other.counts)


@contextmanager
def solving(progress: Progress) -> Iterator[None]:
    """The solvers inside report as they go, and however many there are, it adds up to one."""
    left = 1.0

    def advance(fraction: float) -> None:
        nonlocal left
        progress(step := left * min(fraction, 1))
        left -= step

    try:
        with reporting(advance):
            yield
    finally:
        progress(left)


def _merged(changes: list[tuple[float, int]], closeness: float) -> list[float]:
    """One value for each burst of changes that leaves the number of modes different.

    Where a distribution is turning flat, the smallest unevenness makes and unmakes modes.
    """
    bursts: list[list[tuple[float, int]]] = []
    for value, gain in changes:
        if not bursts or value - bursts[-1][-1][0] > closeness * abs(value):
            bursts.append([])
        bursts[-1].append((value, gain))
    return [float(np.mean(burst, axis=0)[0]) for burst in bursts if np.sum(burst, axis=0)[1]]


def long_run_distribution(system: System) -> StateDistribution:
    """The stationary distribution, or the quasi-stationary one of a model that gets absorbed."""
    try:
        return stationary_distribution(system)
    except AbsorbedError:
        with collecting():  # its remarks name states, and would differ at every value
            dist = quasi_stationary_distribution(system)
        diagnose(
            "quasi_stationary",
            "the model gets absorbed, so the finite group's distribution is the one until then. "
            "Add a reaction that leaves the absorbing states if a true steady state is wanted.",
        )
        return dist


def _modes(system: System, value: float, reach: Floats) -> Modes:
    states, logs, faintest = _log_distribution(system, reach)
    maxima, plateau = _local_maxima(system, states, np.where(logs > faintest - 5, logs, -np.inf))
    tops = [maxima[plateau == label] for label in np.unique(plateau)]
    tops = [top for top in tops if logs[top[0]] > faintest]
    heights = np.array([logs[top[0]] for top in tops])
    counts = np.array([states[top].mean(axis=0) for top in tops])
    return Modes(value, counts, np.exp(heights), bool(heights.min() < faintest + 1))


def _log_distribution(system: System, reach: Floats) -> tuple[Ints, Floats, float]:
    """The states, their log probabilities, and the least of those that can be trusted."""
    lattice = system.lattice
    is_open = np.isinf(lattice.bounds[1]).any()
    dist = long_run_distribution(system) if is_open else None
    # Detailed balance gives logarithms, which neither underflow nor feel a cut.
    if dist is None or lattice.dimension == 1:
        most = (
            reach
            if dist is None
            else np.maximum(reach, dist.states[: dist.binned_from].max(axis=0))
        )
        chain = build_chain(system, box_around(system, np.minimum(most, 1e6)))
        if len(chain) > 1 and (weights := balance.log_weights(chain)) is not None:
            top = weights.argmax()
            return (
                chain.states,
                weights - weights[top] + np.log(normalised(weights)[0][top]),
                -np.inf,
            )
    dist = dist or long_run_distribution(system)
    logs = quiet_log(dist.probability[: dist.binned_from])
    return dist.states[: dist.binned_from], logs, _FAINTEST["cut" if is_open else "closed"]


def _local_maxima(system: System, states: Ints, logs: Floats) -> tuple[Ints, Ints]:
    """The states from which no walk leads higher without first going down, and their plateaus."""
    lattice, steps = system.lattice, _neighbourhood(system)
    counts = states[:, lattice.free] - states[:, lattice.free].min(axis=0)
    margin = 2 * np.abs(steps).max(axis=0)
    strides = np.cumprod([1, *(counts.max(axis=0) + 2 * margin + 1)[:0:-1]])[::-1]
    codes = counts @ strides

    def beside(step: Ints) -> Ints:
        """Each state's neighbour, or −1."""
        other = np.searchsorted(codes, codes + step @ strides).clip(max=len(codes) - 1)
        return np.where(codes[other] == codes + step @ strides, other, -1)

    heights = logs = np.append(logs, -np.inf)
    for axis in lattice.basis[:, lattice.free] if lattice.dimension > 1 else ():
        line = np.array([logs[beside(offset * axis)] for offset in range(-2, 3)])
        heights = np.fmax(heights, np.append(_interpolated_maximum(line), -np.inf))
    own = heights[:-1]
    is_outdone, ties = ~np.isfinite(own), []
    slack = _TIE * (1 + np.abs(np.where(is_outdone, 0, own)) / 100)
    for other in map(beside, steps):
        with np.errstate(invalid="ignore"):
            gain = heights[other] - own
        is_outdone |= gain > slack
        level = np.flatnonzero(np.abs(gain) <= slack)
        ties.append([level, other[level]])
    pairs = np.hstack(ties)
    level_with = csr_array((np.ones(pairs.shape[1]), tuple(pairs)), (len(own), len(own)))
    plateau = csgraph.connected_components(level_with, directed=False)[1]
    maxima = np.flatnonzero(~np.isin(plateau, plateau[is_outdone]))
    return maxima, plateau[maxima]


def _interpolated_maximum(line: Floats) -> Floats:
    """The top of the quartic through five states in a row, where the middle one is the highest.

    A ridge that runs askew passes now through a state and now between two. By the states' own
    heights it would look like a row of modes.
    """
    with np.errstate(all="ignore"):
        _, below, middle, above, _ = line
        offset = (above - below) / (2 * (2 * middle - above - below))
        coefficients = np.linalg.inv(np.vander(np.arange(-2, 3))) @ (line - middle)
        top = middle + np.polyval(coefficients, offset)
        return np.where((middle >= np.maximum(below, above)) & np.isfinite(top), top, np.nan)


def _neighbourhood(system: System) -> Ints:
    """Steps to the states around one. In a plane they reach two away, to see along a ridge."""
    lattice = system.lattice
    radius = 2 if lattice.dimension == 2 else 1
    box = np.array(list(itertools.product(range(-radius, radius + 1), repeat=lattice.dimension)))
    box = box[box.any(axis=1) & (np.count_nonzero(box, axis=1) <= 3)]
    jumps = system.changes if lattice.dimension > 1 else system.changes[:0]
    return np.unique(np.vstack([box @ lattice.basis, jumps, -jumps])[:, lattice.free], axis=0)
