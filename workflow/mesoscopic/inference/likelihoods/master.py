"""The exact likelihood, from the master equation.

Where the samples show the state, it is a product of transition probabilities. Where they do not, a
filter carries the distribution of the state from sample to sample. Either way one pass backwards
gives the derivative by every rate of the chain, however many parameters are free.

A few distinct intervals on a small chain get a full matrix each, at a cost that is cubic in the
states and hardly depends on the rates or the samples. Otherwise distributions are pushed through
the sparse chain, at a cost of states × the events that an interval can hold.
"""

from abc import abstractmethod
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.special import ndtr

from mesoscopic import limits
from mesoscopic.diagnostics import diagnose
from mesoscopic.errors import LimitError, MethodError
from mesoscopic.inference.likelihoods.base import ACCURACY, Likelihood, Residuals, Tangent
from mesoscopic.inference.likelihoods.states import Matched, matched_parts
from mesoscopic.inference.likelihoods.transitions import (
    NEVER,
    Jumps,
    LongRun,
    Transitions,
    doublings,
)
from mesoscopic.inference.recording import Recording, Values
from mesoscopic.inference.series.stretches import Stretches
from mesoscopic.model.lattice import Floats, Ints
from mesoscopic.progress import report, stretch

_CHECKED_VALUES = 5_000_000  # samples × states from which residuals are taken
_PIECE = 5e7  # operations between two reports of progress


def likelihoods(recording: Recording, values: Values) -> list[Likelihood]:
    for name in recording.measured_with(values):
        raise MethodError(
            f"a recorded observable depends on the free parameter {name}, so its values match no "
            "fixed states.",
            "any",
        )
    return [_likelihood(part, values) for part in matched_parts(recording, values, None)]


def _likelihood(matched: Matched, values: Values) -> "Master":
    likelihood = Seen(matched) if matched.is_seen else Hidden(matched, values)
    likelihood.check_least_cost()
    return likelihood


def _compiled(name: str, items: int, operations: float, *arguments: Any) -> None:
    """numba is loaded only if a loop is needed, which for the commonest fit it is not."""
    from mesoscopic.inference.likelihoods import loops
    from mesoscopic.simulation.kernels.cache import call_driver

    pieces = int(min(operations // _PIECE + 1, items))
    for first, stop in pairwise(items * piece // pieces for piece in range(pieces + 1)):
        call_driver(getattr(loops, name), *arguments, first, stop)()
        report((stop - first) / items)


class Sparse(NamedTuple):
    """The chain and the work space, as the compiled loops take them."""

    chances: Floats
    targets: Ints
    ticks: Floats
    terms: Ints
    forward: Floats
    backward: Floats
    weights: Floats
    slopes: Floats


class Master(Likelihood):
    simulator = "ssa"
    intervals: Floats
    """The distinct ones."""

    def __init__(self, matched: Matched) -> None:
        self.matched, self.recording, self.chain = matched, matched.recording, matched.chain
        self._is_jump = self.chain.targets != np.arange(len(self.chain))[:, None]

    @abstractmethod
    def _extra_operations(self, terms: Ints) -> tuple[float, float]:
        """The cost of one evaluation besides making the matrices, and its cost without them."""

    @abstractmethod
    def _predictions(self, values: Values) -> tuple[Floats, Ints]:
        """Each sample's predicted distribution, and a likely state for each first sample."""

    @abstractmethod
    def _sample_chances(self, values: Values) -> Floats: ...

    def _all_rates(self, values: Values) -> Floats:
        return self.recording.rates(self.matched.counts, values)

    def _rates(self, values: Values) -> Floats:
        return np.where(self._is_jump, self._all_rates(values), 0.0)

    def _jumps(self, values: Values) -> Jumps:
        rates = self._rates(values)
        if not rates.sum() < 1e200:
            raise LimitError("a rate is not finite at these parameters. Start from others.")
        return Jumps.from_rates(rates, self.chain.targets)

    def _terms(self, ticks: Floats) -> Ints:
        """How many ticks of the clock can matter in intervals that hold so many on average."""
        terms = np.minimum(ticks + 8 * np.sqrt(ticks) + 12 + self.matched.reach, 1e15)
        return np.where(ticks > 0, terms, 1).astype(np.int64)

    def _operations(self, ticks: Floats) -> tuple[float, float]:
        """Of one evaluation, with full matrices and without."""
        states = float(len(self.chain))
        terms = self._terms(ticks)
        products = 15 + (doublings(ticks, self.matched.reach) + 1).sum()
        extra, sparse = self._extra_operations(terms)
        dense = products * (states**3 / 8 + 10_000) + extra
        dense = dense if (products + 15) * states**2 <= limits.FILTER_VALUES else np.inf
        sparse = sparse + 1e6 if states * terms.max() <= limits.FILTER_VALUES else np.inf
        if min(dense, sparse) > limits.LIKELIHOOD_OPERATIONS:
            raise LimitError(
                f"the exact likelihood is past its limit, with {states:,.0f} states, "
                f"{len(self.intervals):,} distinct interval(s) and some {ticks.max():,.0f} events "
                "in one.",
                "any_size",
            )
        return dense, sparse

    def check_cost(self, values: Values) -> None:
        self._operations(self._jumps(values).clock * self.intervals)

    def check_least_cost(self) -> None:
        """Any rates that explain the data must make the largest step in the longest interval."""
        self._operations(self.matched.reach * self.intervals / (self.intervals.max() or 1))

    def dense_transitions(self, jumps: Jumps) -> Transitions | None:
        """Full matrices, if they are the cheaper way."""
        dense, sparse = self._operations(jumps.clock * self.intervals)
        return Transitions(jumps, self.intervals, self.matched.reach) if dense <= sparse else None

    def _loop(self, name: str, items: int, jumps: Jumps, is_dense: bool, *arguments: Any) -> None:
        costs = self._extra_operations(self._terms(jumps.clock * self.intervals))
        with stretch(0.5 if is_dense else 1.0):
            _compiled(name, items, costs[not is_dense], *arguments)

    def _sparse(self, jumps: Jumps, intervals: Floats) -> Sparse:
        ticks = jumps.clock * intervals
        terms = self._terms(ticks)
        forward, backward = np.empty((2, terms.max(initial=1), len(jumps)))
        chances, targets = np.ascontiguousarray(jumps.chances), np.ascontiguousarray(jumps.targets)
        slopes = np.zeros(chances.shape)
        weights = np.empty(len(forward))
        return Sparse(chances, targets, ticks, terms, forward, backward, weights, slopes)

    def refined(self, values: Values) -> Likelihood | None:
        if not (self._all_rates(values)[~self._is_jump] > 0).any():
            return None
        recording, caps = self.recording.guessing(values), self.matched.caps
        try:
            (matched,) = matched_parts(recording, values, np.ceil(1.4 * caps))
            wider = _likelihood(matched, values)
            return wider if abs(wider(values) - self(values)) > ACCURACY else None
        except LimitError:
            diagnose(
                "truncated",
                f"the counts were cut off at {caps.max():g}, and a wider cut is past the limits, "
                "so the effect of the cut is not known.",
                "any_size",
            )
            return None

    def residuals(self, values: Values, random: Generator) -> Residuals:
        self._check_estimates(values, self.chain.states)
        part, kept = self, max(_CHECKED_VALUES // len(self.chain), 1000)
        if kept < len(self.recording.samples):
            matched = Matched(self.recording.only(slice(kept)), self.chain, self.matched.caps)
            part = _likelihood(matched, values)
        samples, (distributions, starts) = part.recording.samples, part._predictions(values)
        of_states, of_samples = part.matched.levels
        expected, errors = part.matched.expected(values), self.recording.errors(values)
        quantiles = np.empty(samples.values.shape)
        for column, error in enumerate(errors):
            if error:
                below = ndtr((samples.values[:, column, None] - expected[column]) / error)
            else:  # ties are broken at random, which makes a discrete quantile uniform
                level = of_samples[:, column, None] + random.random((len(samples), 1))
                below = np.clip(level - of_states[:, column], 0, 1)
            quantiles[:, column] = np.einsum("ij,ij->i", distributions, np.nan_to_num(below))
        quantiles[samples.is_first] = np.nan
        return Residuals(samples, quantiles, self.chain.states[starts])

    def impossible(self, values: Values) -> Ints:
        return np.flatnonzero(self._sample_chances(values) <= NEVER)

    def simulate(
        self, values: Values, samples: Stretches, starts: Ints, runs: int, random: Generator
    ) -> Floats:
        transitions = self.dense_transitions(self._jumps(values))
        if transitions is None:
            return super().simulate(values, samples, starts, runs, random)
        # Laid end to end, the rows' cumulative sums let one search move all the replicates.
        states = len(self.chain)
        ladders = transitions.matrices.cumsum(axis=2).clip(0, 1) + np.arange(states)[:, None]
        ladders = ladders.reshape(len(self.intervals), -1)
        middles = (self.intervals[1:] + self.intervals[:-1]) / 2
        interval_of = np.searchsorted(middles, samples.intervals).tolist()
        draws = random.uniform(1e-12, 1 - 1e-12, (len(samples), runs))
        paths = np.empty(draws.shape, dtype=np.int64)
        for span, start in zip(samples.spans(), starts, strict=False):
            paths[span.start] = now = (self.chain.states == start).all(axis=1).argmax()
            for t in range(span.start + 1, span.stop):
                paths[t] = now = ladders[interval_of[t]].searchsorted(now + draws[t]) % states
        return self.matched.expected(values).T[paths.T]


class Seen(Master):
    """Each sample shows the state, so only the distinct pairs of successive states matter."""

    def __init__(self, matched: Matched) -> None:
        super().__init__(matched)
        samples, (of_states, of_samples) = self.recording.samples, matched.kinds
        order = np.argsort(of_states)
        self.path = order[np.searchsorted(of_states[order], of_samples)]
        later = samples.later
        self.intervals, interval_of = np.unique(samples.intervals[later], return_inverse=True)
        self._shape = len(self.chain), len(self.chain), len(self.intervals)
        codes = np.ravel_multi_index(
            (self.path[later - 1], self.path[later], interval_of), self._shape
        )
        pairs, self._pair_of, self._repeats = np.unique(
            codes, return_inverse=True, return_counts=True
        )
        self._origins, self._ends, self._interval_of = map(
            np.ascontiguousarray, np.unravel_index(pairs, self._shape)
        )
        self._bounds = np.flatnonzero(np.diff(self._origins, prepend=-1, append=-1))

    def _extra_operations(self, terms: Ints) -> tuple[float, float]:
        each = terms[self._interval_of].astype(float)
        ticks = np.maximum.reduceat(each, self._bounds[:-1]).sum()
        return 0.0, ticks * (self.chain.rates.size + len(self.chain)) + 3 * each.sum()

    def _pair_chances(self, values: Values, wants_slopes: bool) -> tuple[Floats, Any]:
        """With the derivative of the log likelihood by the chain's rates, if it is wanted."""
        jumps = self._jumps(values)
        if transitions := self.dense_transitions(jumps):
            entries = self._interval_of, self._origins, self._ends
            chances = transitions.matrices[entries]
            if not wants_slopes:
                return chances, None
            by_matrices = np.zeros_like(transitions.matrices)
            by_matrices[entries] = self._repeats / np.where(chances > NEVER, chances, np.inf)
            return chances, transitions.by_rates(by_matrices)
        sparse = self._sparse(jumps, self.intervals[self._interval_of])
        pairs, chances = (self._origins, self._ends, self._repeats), np.empty(len(self._ends))
        arguments = tuple(sparse), pairs, self._bounds, chances, wants_slopes
        with stretch(3 if wants_slopes else 1):
            self._loop("pair_chances", len(self._bounds) - 1, jumps, False, *arguments)
        return chances, jumps.by_rates(sparse.slopes)

    def _total(self, chances: Floats) -> float:
        return float(self._repeats @ np.log(np.maximum(chances, NEVER)))

    def __call__(self, values: Values) -> float:
        return self._total(self._pair_chances(values, False)[0])

    def tangent(self, values: Values) -> Tangent:
        chances, by_rates = self._pair_chances(values, True)
        return Tangent(self._total(chances), lambda near: np.vdot(by_rates, self._rates(near)))

    def _sample_chances(self, values: Values) -> Floats:
        chances = np.ones(len(self.path))
        chances[self.recording.samples.later] = self._pair_chances(values, False)[0][self._pair_of]
        return chances

    def _predictions(self, values: Values) -> tuple[Floats, Ints]:
        samples, transitions = self.recording.samples, self.dense_transitions(self._jumps(values))
        if transitions is None:
            return Hidden(self.matched, values)._predictions(values)
        rows = np.zeros((len(samples), len(self.chain)))
        rows[samples.later] = transitions.matrices[self._interval_of, self._origins][self._pair_of]
        return rows, self.path[samples.firsts]


class Pass(NamedTuple):
    """What the filter leaves behind it."""

    log_likelihood: float
    chances: Floats
    distributions: Floats
    jumps: Jumps
    transitions: Transitions | None
    long_run: LongRun
    sparse: Sparse
    steps: tuple[Any, ...]


class Hidden(Master):
    """The state is hidden. A stretch starts from a known state or the long-run distribution.

    To condition on a first sample, it is filtered once more as a stretch of its own, and that
    stretch's log likelihood is subtracted.
    """

    def __init__(self, matched: Matched, values: Values) -> None:
        super().__init__(matched)
        samples = self.recording.samples
        self._rows = np.r_[np.arange(len(samples)), samples.firsts]
        self._signs = np.r_[np.ones(len(samples)), -np.ones(len(samples.firsts))]
        if (held := len(self._rows) * len(self.chain)) > limits.FILTER_VALUES:
            raise LimitError(
                f"{held:,} samples × states is past the limit of {limits.FILTER_VALUES:,}.",
                "any_size",
            )
        is_known = self.recording.known_starts(values) & (not self.recording.shows_state)
        priors, intervals = np.full(len(samples), -1), samples.intervals.copy()
        priors[samples.firsts] = is_known
        intervals[samples.firsts] = is_known * samples.times[samples.firsts]
        self._prior_of = priors[self._rows]
        self.intervals, self._interval_of = np.unique(intervals[self._rows], return_inverse=True)

    def _extra_operations(self, terms: Ints) -> tuple[float, float]:
        ticks, states = terms[self._interval_of].sum(dtype=float), len(self.chain)
        return len(self._rows) * states**2 / 4, ticks * (self.chain.rates.size + 2 * states)

    @cached_property
    def _agreement(self) -> tuple[Floats, Ints]:
        """A row of ones and zeros over the states for each kind of sample, and each one's row."""
        of_states, of_samples = self.matched.kinds
        kinds, row_of = np.unique(of_samples, return_inverse=True)
        return (kinds[:, None] == of_states) * 1.0, row_of

    def _readings(self, values: Values) -> tuple[Floats, Ints, float]:
        """The chance of each sample in each state, and the log of a factor taken out of those."""
        table, row_of = self._agreement
        if not self.recording.noisy:
            return table, row_of[self._rows], 0.0
        samples, errors = self.recording.samples, self.recording.errors(values)
        logs = np.where(table, 0.0, -np.inf)[row_of]
        for column, expected in enumerate(self.matched.expected(values)):
            if error := errors[column]:
                expected = np.nan_to_num(expected, nan=np.inf)
                logs -= 0.5 * ((samples.values[:, column, None] - expected) / error) ** 2
        maxima = logs.max(axis=1)
        logs -= maxima[:, None]
        widths = np.log(np.sqrt(2 * np.pi) * errors[errors > 0]).sum()
        factor = maxima[samples.later].sum() - len(samples.later) * widths
        return np.exp(logs, out=np.zeros(logs.shape), where=logs > -300), self._rows, factor

    def _forward(self, values: Values) -> Pass:
        jumps = self._jumps(values)
        transitions = self.dense_transitions(jumps)
        long_run = LongRun(jumps, self.chain.start, 1e6 * self.recording.samples.intervals.sum())
        priors = np.array([long_run.distribution, np.arange(len(jumps)) == self.chain.start])
        readings, reading_of, factor = self._readings(values)
        steps = priors, self._prior_of, readings, reading_of, self._interval_of
        matrices = transitions.matrices if transitions else np.empty((0, 0, 0))
        sparse = self._sparse(jumps, self.intervals[: 0 if transitions else None])
        distributions, chances = np.empty((len(self._rows), len(jumps))), np.empty(len(self._rows))
        arguments = tuple(sparse), matrices, steps, distributions, chances
        self._loop("filter_forward", len(chances), jumps, bool(transitions), *arguments)
        total = float(self._signs @ np.log(np.maximum(chances, NEVER)) + factor)
        return Pass(total, chances, distributions, jumps, transitions, long_run, sparse, steps)

    def _backward(self, run: Pass) -> Floats:
        """The derivative by the chain's rates. `run.distributions` become the smoothed ones."""
        matrices = run.transitions.matrices if run.transitions else np.empty((0, 0, 0))
        by_matrices, by_priors = np.zeros(matrices.shape), np.zeros((2, len(run.jumps)))
        transposes = np.ascontiguousarray(matrices.transpose(0, 2, 1))
        results = by_matrices, by_priors, np.empty(len(run.jumps))
        arguments = tuple(run.sparse), transposes, run.steps, run.distributions, run.chances
        loop = "filter_backward", len(run.chances), run.jumps, bool(run.transitions)
        with stretch(2):
            self._loop(*loop, *arguments, self._signs, results)
        by_start = run.long_run.by_rates(by_priors[0])
        if run.transitions:
            return by_start + run.transitions.by_rates(by_matrices)
        return by_start + run.jumps.by_rates(run.sparse.slopes)

    def __call__(self, values: Values) -> float:
        return self._forward(values).log_likelihood

    def tangent(self, values: Values) -> Tangent:
        run = self._forward(values)
        by_rates = self._backward(run)
        # The expected log chance of the readings needs only three sums for each state and column.
        noisy = np.flatnonzero(~self.recording.is_exact)
        recorded = self.recording.samples.values[self._rows][:, noisy].T
        centres = recorded.mean(axis=1, keepdims=True)
        weight, first, second = (
            (self._signs * (recorded - centres) ** power) @ run.distributions for power in range(3)
        )

        def nearby(near: Values) -> float:
            total = np.vdot(by_rates, self._rates(near))
            if len(noisy):
                expected = np.nan_to_num(self.matched.expected(near)[noisy] - centres, posinf=0)
                squares = (second - 2 * expected * first + expected**2 * weight).sum(axis=1)
                errors = self.recording.errors(near)[noisy]
                total -= (squares / (2 * errors**2) + weight.sum(axis=1) * np.log(errors)).sum()
            return float(total)

        return Tangent(run.log_likelihood, nearby)

    def _sample_chances(self, values: Values) -> Floats:
        return self._forward(values).chances[: len(self.recording.samples)]

    def _predictions(self, values: Values) -> tuple[Floats, Ints]:
        run, samples = self._forward(values), self.recording.samples
        predicted = run.distributions[: len(samples)].copy()
        self._backward(run)
        return predicted, run.distributions[samples.firsts].argmax(axis=1)
