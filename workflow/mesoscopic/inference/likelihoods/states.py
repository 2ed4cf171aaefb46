"""The chain that a recording lives on, and the states that agree with each sample."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mesoscopic.errors import LimitError, MethodError
from mesoscopic.inference.recording import Recording, Values, floored
from mesoscopic.model.lattice import Floats, Ints
from mesoscopic.theory.numeric.chains.chain import TOO_LARGE, Chain, build_chain

_ROUNDING = 0.3  # of the gap to the next value that a state can have


@dataclass(frozen=True, eq=False)
class Matched:
    recording: Recording
    chain: Chain
    caps: Floats

    @cached_property
    def counts(self) -> Floats:
        return np.ascontiguousarray(self.chain.states.T, dtype=float)

    def expected(self, values: Values) -> Floats:
        """[column, state]"""
        return self.recording.evaluate(self.recording.measured, self.counts, values)

    @cached_property
    def levels(self) -> tuple[Ints, Ints]:
        """[state, column] and [sample, column]: the rank among the values that a column can have.

        A sample's is −1 if it is not one of them, allowing for rounding.
        """
        columns = zip(self.expected({}), self.recording.samples.values.T, strict=True)
        of_states, of_samples = zip(*(_ranks(*column) for column in columns), strict=True)
        return np.column_stack(of_states), np.column_stack(of_samples)

    @cached_property
    def kinds(self) -> tuple[Ints, Ints]:
        """A label for each state and each sample. They agree where the exact columns do."""
        ranks = np.vstack(self.levels)[:, self.recording.is_exact]
        labels = np.zeros(len(ranks), dtype=np.int64)
        for column in ranks.T:
            labels = np.unique(labels * (len(self.chain) + 1) + column + 1, return_inverse=True)[1]
        return labels[: len(self.chain)], labels[len(self.chain) :]

    @cached_property
    def is_seen(self) -> bool:
        """Whether each sample singles out one state."""
        of_states, of_samples = self.kinds
        return not self.recording.noisy and np.bincount(of_states)[of_samples].max() == 1

    @cached_property
    def reach(self) -> int:
        """About the most jumps that a sample's change needs."""
        samples, counts = self.recording.samples, self.counts
        steps = np.zeros(len(samples.later))
        for expected, recorded in zip(self.expected({}), samples.values.T, strict=True):
            stride = np.nanmax(np.abs(expected[self.chain.targets] - expected[:, None]), initial=0)
            if stride > 0:
                steps = np.maximum(steps, np.abs(np.diff(recorded))[samples.later - 1] / stride)
        return int(min(steps.max(initial=0), np.ptp(counts, axis=1).sum()) + 0.5)


def matched_parts(recording: Recording, values: Values, caps: Floats | None) -> Iterator[Matched]:
    """One chain serves all the stretches, unless some begin where the others cannot reach."""
    caps = _first_caps(recording, values) if caps is None else caps
    while len(recording.samples):
        if recording.shows_state:
            first = recording.only(slice(1)).likely_points(values)
            recording = recording.starting_at(recording.nearest_states(first)[0])
        try:
            chain = build_chain(floored(recording.system), caps)
        except LimitError as error:
            raise LimitError(str(error).removesuffix(TOO_LARGE).strip(), "any_size") from None
        matched, labels = Matched(recording, chain, caps), recording.samples.labels
        is_stray = ~np.isin(matched.kinds[1], matched.kinds[0])
        if not is_stray.any():
            yield matched
            return
        is_elsewhere = np.isin(labels, labels[is_stray])
        if is_elsewhere[0] or not recording.shows_state:
            raise _no_such_state(recording, int(is_stray.argmax()))
        yield Matched(recording.only(~is_elsewhere), chain, caps)
        recording = recording.only(is_elsewhere)


def _first_caps(recording: Recording, values: Values) -> Floats:
    system, lattice = recording.system, recording.system.lattice
    is_open = np.isinf(lattice.bounds[1][lattice.free])
    if not is_open.any():
        return np.full(lattice.dimension, np.inf)
    highest = recording.likely_points(values).max(axis=1).clip(0)
    if not recording.shows_state:
        highest = np.maximum(highest, system.initial[lattice.free])
    margin = 4 * np.sqrt(highest) + 3 * np.abs(system.changes[:, lattice.free]).max(axis=0)
    return np.where(is_open, np.ceil(highest + margin), np.inf)


def _ranks(expected: Floats, recorded: Floats) -> tuple[Ints, Ints]:
    is_finite = np.isfinite(expected)
    ordered = np.unique(expected[is_finite]) if is_finite.any() else np.zeros(1)
    rounding = 1e-11 * np.abs(ordered).max()
    levels = ordered[np.diff(ordered, prepend=-np.inf) > rounding]
    gaps = np.diff(levels) if len(levels) > 1 else 1e-6 * np.abs(levels)
    slack = _ROUNDING * np.minimum(np.r_[gaps[0], gaps], np.r_[gaps, gaps[-1]])
    middles = (levels[1:] + levels[:-1]) / 2
    nearest = np.searchsorted(middles, recorded)
    is_level = np.abs(recorded - levels[nearest]) <= slack[nearest] + rounding
    of_states = np.where(is_finite, np.searchsorted(middles, expected), len(levels))
    return of_states, np.where(is_level, nearest, -1)


def _no_such_state(recording: Recording, sample: int) -> MethodError:
    system = recording.system
    size = "" if system.size is None else f" at N = {system.size}"
    return MethodError(
        f"the sample {recording.samples.describe(sample)} is not a state that {system.model.name} "
        f"can reach{size} from {system.describe(system.initial)}. Check the size and `initial`, "
        "unless the values are continuous or have measurement error.",
        "any",
    )
