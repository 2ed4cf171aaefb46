"""The modes of the steady law along a parameter, and where one is gained or lost.

A mode is a state, or a plateau of states, that is more probable than all its neighbours.
"""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.sparse import csgraph, csr_array

from mesoscopic.doubts import collecting, doubt
from mesoscopic.errors import AbsorbedError
from mesoscopic.model.lattice import Floats, Ints
from mesoscopic.model.system import System
from mesoscopic.progress import Progress, ignore
from mesoscopic.theory.numeric import balance
from mesoscopic.theory.numeric.chain import build_chain
from mesoscopic.theory.numeric.evolution.projection import box_around
from mesoscopic.theory.numeric.master import Law, quasi_stationary_law, stationary_law
from mesoscopic.theory.numeric.mean_field.continuation import Range
from mesoscopic.theory.numeric.mean_field.equilibria import with_value
from mesoscopic.theory.numeric.occupation import normalised

_VALUES = 41
_LOCATED = 1e-6  # relative to the value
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

    def modes_at(value: float) -> Modes:
        seen.append(_modes(with_value(system, parameter, value), value, reach))
        return seen[-1]

    def changes(below: Modes, above: Modes) -> Iterator[float]:
        if len(below.counts) == len(above.counts):
            return
        middle = (below.value + above.value) / 2
        if above.value - below.value > max(_LOCATED * abs(middle), 1e-12 * (span.high - span.low)):
            between = modes_at(middle)
            yield from changes(below, between)
            yield from changes(between, above)
        elif max(below, above, key=lambda modes: len(modes.counts)).is_faint:
            doubt(
                "truncated",
                f"near {parameter} = {middle:.4g} a mode becomes too improbable to follow, so the "
                "value at which it is lost is missing. Use a smaller size.",
            )
        else:
            yield middle

    # Just inside the range, since a rate of zero at an end often makes the model absorbing.
    grid = []
    for share in np.linspace(1e-7, 1 - 1e-7, _VALUES):
        grid.append(modes_at(span.at(share)))
        progress(0.7 / _VALUES)
    values = [value for pair in itertools.pairwise(grid) for value in changes(*pair)]
    progress(0.3)
    return sorted(seen, key=lambda modes: modes.value), _merged(values)


def _merged(values: list[float]) -> list[float]:
    """A law that turns flat all at once passes through several shapes within rounding."""
    earlier = [-np.inf, *values]
    return [v for u, v in zip(earlier, values, strict=False) if v - u > 10 * _LOCATED * abs(v)]


def lasting_law(system: System) -> Law:
    """The steady law or, for a model that gets absorbed, the law until then."""
    try:
        return stationary_law(system)
    except AbsorbedError:
        with collecting():  # its remarks name states, and would differ at every value
            law = quasi_stationary_law(system)
        doubt(
            "quasi_stationary",
            "the model gets absorbed, so the finite group's law is the one until then. Add a "
            "reaction that leaves the absorbing states if a true steady state is wanted.",
        )
        return law


def _modes(system: System, value: float, reach: Floats) -> Modes:
    states, logs, faintest = _log_law(system, reach)
    peaks, plateau = _peaks(system, states, np.where(logs > faintest - 5, logs, -np.inf))
    tops = [peaks[plateau == label] for label in np.unique(plateau)]
    tops = [top for top in tops if logs[top[0]] > faintest]
    heights = np.array([logs[top[0]] for top in tops])
    counts = np.array([states[top].mean(axis=0) for top in tops])
    return Modes(value, counts, np.exp(heights), bool(heights.min() < faintest + 1))


def _log_law(system: System, reach: Floats) -> tuple[Ints, Floats, float]:
    """The states, their log probabilities, and the least of those that can be trusted."""
    lattice = system.lattice
    is_open = np.isinf(lattice.bounds[1]).any()
    law = lasting_law(system) if is_open else None
    # Detailed balance gives logarithms, which neither underflow nor feel a cut.
    if law is None or lattice.dimension == 1:
        most = (
            reach if law is None else np.maximum(reach, law.states[: law.binned_from].max(axis=0))
        )
        chain = build_chain(system, box_around(system, np.minimum(most, 1e6)))
        if len(chain) > 1 and (weights := balance.log_weights(chain)) is not None:
            top = weights.argmax()
            return (
                chain.states,
                weights - weights[top] + np.log(normalised(weights)[0][top]),
                -np.inf,
            )
    law = law or lasting_law(system)
    with np.errstate(divide="ignore"):
        logs = np.log(law.probability[: law.binned_from])
    return law.states[: law.binned_from], logs, _FAINTEST["cut" if is_open else "closed"]


def _peaks(system: System, states: Ints, logs: Floats) -> tuple[Ints, Ints]:
    """The states from which no walk leads higher without first going down, and their plateaus."""
    lattice = system.lattice
    steps = _neighbourhood(system)
    counts = states[:, lattice.free] - states[:, lattice.free].min(axis=0)
    margin = np.abs(steps).max(axis=0)
    strides = np.cumprod([1, *(counts.max(axis=0) + 2 * margin + 1)[:0:-1]])[::-1]
    codes, slack = counts @ strides, _TIE * (1 + np.abs(np.where(np.isfinite(logs), logs, 0)) / 100)
    is_outdone, ties = ~np.isfinite(logs), []
    for step in steps:
        other = np.searchsorted(codes, codes + step @ strides).clip(max=len(codes) - 1)
        with np.errstate(invalid="ignore"):
            gain = np.where(codes[other] == codes + step @ strides, logs[other] - logs, -np.inf)
        is_outdone |= gain > slack
        level = np.flatnonzero(np.abs(gain) <= slack)
        ties.append([level, other[level]])
    pairs = np.hstack(ties)
    level_with = csr_array((np.ones(pairs.shape[1]), tuple(pairs)), (len(logs), len(logs)))
    plateau = csgraph.connected_components(level_with, directed=False)[1]
    peaks = np.flatnonzero(~np.isin(plateau, plateau[is_outdone]))
    return peaks, plateau[peaks]


def _neighbourhood(system: System) -> Ints:
    """Steps to the states around one. In a plane they reach two away, to see along a ridge."""
    lattice = system.lattice
    radius = 2 if lattice.dimension == 2 else 1
    box = np.array(list(itertools.product(range(-radius, radius + 1), repeat=lattice.dimension)))
    box = box[box.any(axis=1) & (np.count_nonzero(box, axis=1) <= 3)]
    jumps = system.changes if lattice.dimension > 1 else system.changes[:0]
    return np.unique(np.vstack([box @ lattice.basis, jumps, -jumps])[:, lattice.free], axis=0)
