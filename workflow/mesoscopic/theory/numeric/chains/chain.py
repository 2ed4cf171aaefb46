"""The Markov chain of a system: the states it can reach, and the jumps between them."""

from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
import scipy
from numpy.typing import NDArray

from mesoscopic import limits
from mesoscopic.errors import LimitError
from mesoscopic.model.expression import Expr
from mesoscopic.model.lattice import Floats, Ints
from mesoscopic.model.system import System, invalid_states
from mesoscopic.progress import report

TOO_LARGE = "Use a smaller size."
_BITS = 62  # in the code of a state
_BYTES_A_JUMP = 48  # with the copies that a solver makes

Mask: TypeAlias = NDArray[np.bool_]


@dataclass(frozen=True)
class Chain:
    system: System
    states: Ints
    """[state, species], in lexicographic order."""
    rates: Floats
    targets: Any
    """[state, channel]. A jump that cannot happen has rate zero and leads nowhere new."""
    cut: Mask
    """[state, free species]: where a jump past that species' cap was removed."""
    start: int

    def __len__(self) -> int:
        return len(self.states)

    def meets(self, condition: Expr) -> Mask:
        return self.system.evaluate([condition], self.states)[0] != 0

    def graph(self) -> "scipy.sparse.csr_array":
        """The rates as a matrix that shares the chain's memory, idle jumps and all."""
        rows = np.arange(len(self) + 1, dtype=np.int32) * self.rates.shape[1]
        return scipy.sparse.csr_array(
            (self.rates.ravel(), self.targets.ravel(), rows), (len(self), len(self))
        )

    def matrix(self) -> "scipy.sparse.csr_array":
        matrix = self.graph().copy()
        matrix.eliminate_zeros()
        return matrix

    def restricted(self, keep: Mask) -> "Chain":
        """The chain on a set of states that nothing leaves."""
        if keep.all():
            return self
        index = np.cumsum(keep, dtype=np.int32) - 1
        parts = self.states[keep], self.rates[keep], index[self.targets[keep]], self.cut[keep]
        return Chain(self.system, *parts, start=max(int(index[self.start]), 0))

    def traps(self) -> Ints:
        """A label for each closed class of states; −1 for the states that are left for good."""
        labels = scipy.sparse.csgraph.connected_components(self.matrix(), connection="strong")[1]
        leaky = labels[(labels[self.targets] != labels[:, None]).any(axis=1)]
        return np.where(np.isin(labels, leaky), -1, labels)


def check_enumerable(system: System) -> None:
    """Refuse at once what no size would help: each species that varies takes a bit of the code."""
    lattice = system.lattice
    low, high = (bound[lattice.free] for bound in lattice.bounds)
    if (varying := int((high > low).sum())) > _BITS:
        raise LimitError(
            f"{varying:,} free species are too many for the master equation, whose states can be "
            f"listed for {_BITS} at most."
        )


def build_chain(
    system: System, caps: Floats, stop: Expr = 0.0, most_states: int = limits.STATES
) -> Chain:
    """The states reachable within `caps`, going no further where `stop` holds."""
    system.refuse_events("an exact solver")
    free = system.lattice.free
    states = system.lattice.states(caps, TOO_LARGE, most_states)
    limits.check("jumps", len(states) * len(system.channels), limits.TRANSITIONS, TOO_LARGE)
    corner, sides = states[:, free].min(axis=0), np.ptp(states[:, free], axis=0) + 1
    if np.prod(sides, dtype=float) > 2**_BITS:
        raise LimitError(f"{len(free)} free species are too many to enumerate. {TOO_LARGE}")
    limits.check_memory(_BYTES_A_JUMP * len(states) * len(system.channels), TOO_LARGE)
    strides = np.cumprod([1, *sides[:0:-1]])[::-1][: len(free)]
    codes = (states[:, free] - corner) @ strides

    shape = len(states), len(system.channels)
    rates, targets = np.zeros(shape), np.zeros(shape, dtype=np.int32)
    cut, faulty = np.zeros((len(states), len(free)), bool), np.zeros(len(states), bool)
    owner = np.repeat(range(shape[1]), [len(channel.reactions) for channel in system.channels])
    for first in range(0, len(states), 32_768):  # small enough to stay in the cache
        rows = slice(first, first + 32_768)
        each = system.reaction_rates(states[rows])
        each[:, system.evaluate([stop], states[rows])[0] != 0] = 0
        faulty[rows] = invalid_states(each)
        each[:, faulty[rows]] = 0
        here = np.arange(first, first + each.shape[1])
        for channel, change in enumerate(system.changes[:, free]):
            rate = np.maximum(each[owner == channel].sum(axis=0), 0)
            possible = rate > 0
            for axis in np.flatnonzero((change > 0) & np.isfinite(caps)):
                beyond = (rate > 0) & (states[rows, free[axis]] + change[axis] > caps[axis])
                cut[rows, axis] |= beyond
                possible &= ~beyond
            rates[rows, channel] = rate * possible
            arrival = np.searchsorted(codes, codes[rows] + change @ strides)
            targets[rows, channel] = np.where(possible, arrival, here)
        report(len(here) / len(states))

    start = int(np.searchsorted(codes, (system.initial[free] - corner) @ strides))
    chain = Chain(system, states, rates, targets, cut, start)
    reached = scipy.sparse.csgraph.breadth_first_order(
        chain.graph(), start, return_predecessors=False
    )
    for state in reached[faulty[reached]]:
        raise system.rate_error(states[state])
    return chain.restricted(np.bincount(reached, minlength=len(chain)) > 0)
