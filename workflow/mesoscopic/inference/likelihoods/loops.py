"""The compiled loops of the likelihoods. They allocate nothing: every array is the caller's.

`chances` and `targets` are those of `Jumps`. `forward[k]` is the distribution after k ticks of its
clock, and `backward[k]` is the derivative of the log likelihood by that distribution.
A loop does its items from `first` to `stop`, so that the caller can report progress between pieces.
"""

import math
from typing import Any

from mesoscopic.simulation.kernels.primitives import inlined

_NEVER = 1e-150  # as in transitions.py; numba's cache would miss a change there


@inlined
def _poisson(mean: float, count: int, weights: Any) -> None:
    mode = int(mean)
    weights[mode] = math.exp(mode * math.log(max(mean, 1e-300)) - mean - math.lgamma(mode + 1.0))
    for k in range(mode + 1, count):
        weights[k] = weights[k - 1] * (mean / k) if weights[k - 1] > _NEVER else 0.0
    for k in range(mode, 0, -1):
        weights[k - 1] = weights[k] * (k / mean) if weights[k] > _NEVER else 0.0


@inlined
def _tick(forward: Any, count: int, chances: Any, targets: Any) -> None:
    for k in range(1, count):
        for state in range(len(chances)):
            forward[k, state] = 0.0
        for state in range(len(chances)):
            mass = forward[k - 1, state]
            if abs(mass) > _NEVER:
                for jump in range(chances.shape[1]):
                    forward[k, targets[state, jump]] += mass * chances[state, jump]


@inlined
def _tick_back(
    forward: Any, backward: Any, count: int, chances: Any, targets: Any, slopes: Any
) -> None:
    for k in range(count - 1, 0, -1):
        for state in range(len(chances)):
            mass, total = forward[k - 1, state], 0.0
            for jump in range(chances.shape[1]):
                pull = backward[k, targets[state, jump]]
                total += chances[state, jump] * pull
                slopes[state, jump] += mass * pull
            backward[k - 1, state] += total if total > _NEVER else 0.0


def pair_chances(
    sparse: Any, pairs: Any, bounds: Any, found: Any, wants_slopes: bool, first: int, stop: int
) -> None:
    """The chance of each pair of states. `bounds` marks the runs of pairs with one origin."""
    chances, targets, ticks, terms, forward, backward, weights, slopes = sparse
    origins, ends, repeats = pairs
    for run in range(first, stop):
        count = 1
        for pair in range(bounds[run], bounds[run + 1]):
            count = max(count, terms[pair])
        for state in range(len(chances)):
            forward[0, state] = 1.0 if state == origins[bounds[run]] else 0.0
        _tick(forward, count, chances, targets)
        for k in range(count if wants_slopes else 0):
            for state in range(len(chances)):
                backward[k, state] = 0.0
        for pair in range(bounds[run], bounds[run + 1]):
            _poisson(ticks[pair], terms[pair], weights)
            chance = 0.0
            for k in range(terms[pair]):
                chance += weights[k] * forward[k, ends[pair]]
            found[pair] = chance
            if wants_slopes and chance > _NEVER:
                for k in range(terms[pair]):
                    backward[k, ends[pair]] += weights[k] * (repeats[pair] / chance)
        if wants_slopes:
            _tick_back(forward, backward, count, chances, targets, slopes)


@inlined
def _start_of_interval(sample: int, steps: Any, predicted: Any, found: Any, forward: Any) -> None:
    """Put into forward[0] the distribution from which a sample is predicted."""
    priors, prior_of, readings, reading_of, _ = steps
    for state in range(forward.shape[1]):
        if prior_of[sample] >= 0:
            forward[0, state] = priors[prior_of[sample], state]
        elif found[sample - 1] > _NEVER:
            update = readings[reading_of[sample - 1], state] / found[sample - 1]
            forward[0, state] = predicted[sample - 1, state] * update
        else:  # start afresh from a sample that could not happen
            forward[0, state] = readings[reading_of[sample - 1], state] / forward.shape[1]


def filter_forward(
    sparse: Any, matrices: Any, steps: Any, predicted: Any, found: Any, first: int, stop: int
) -> None:
    """Each sample's predicted distribution and its chance, by `matrices` if there are any."""
    chances, targets, ticks, terms, forward, _, weights, _ = sparse
    _, _, readings, reading_of, interval_of = steps
    states = len(chances)
    for sample in range(first, stop):
        _start_of_interval(sample, steps, predicted, found, forward)
        interval, prediction = interval_of[sample], predicted[sample]
        for state in range(states):
            prediction[state] = 0.0
        if len(matrices):
            for origin in range(states):
                mass, row = forward[0, origin], matrices[interval, origin]
                if mass > _NEVER:
                    for state in range(states):
                        prediction[state] += mass * row[state]
        else:
            _poisson(ticks[interval], terms[interval], weights)
            _tick(forward, terms[interval], chances, targets)
            for k in range(terms[interval]):
                for state in range(states):
                    prediction[state] += weights[k] * forward[k, state]
        chance = 0.0
        for state in range(states):
            chance += prediction[state] * readings[reading_of[sample], state]
        found[sample] = chance


def filter_backward(
    sparse: Any,
    transposes: Any,
    steps: Any,
    predicted: Any,
    found: Any,
    signs: Any,
    results: Any,
    first: int,
    stop: int,
) -> None:
    """Derivatives of Σ sign × log(chance). `predicted` becomes the smoothed distribution.

    `first` and `stop` count the samples from the last.
    """
    chances, targets, ticks, terms, forward, backward, weights, slopes = sparse
    _, prior_of, readings, reading_of, interval_of = steps
    by_matrices, by_priors, pull = results
    states = len(chances)
    for sample in range(len(found) - 1 - first, len(found) - 1 - stop, -1):
        is_last = sample + 1 == len(found) or prior_of[sample + 1] >= 0
        is_last = is_last or found[sample + 1] <= _NEVER
        scale = 1 / found[sample] if found[sample] > _NEVER else 0.0
        for state in range(states):
            later = 1.0 if is_last else backward[0, state]
            pull[state] = later * readings[reading_of[sample], state] * scale
            predicted[sample, state] *= pull[state]
        _start_of_interval(sample, steps, predicted, found, forward)
        for state in range(states):
            forward[0, state] *= signs[sample]
            backward[0, state] = 0.0
        interval = interval_of[sample]
        if len(transposes):
            before = backward[0]
            for end in range(states):
                worth, column = pull[end], transposes[interval, end]
                if worth > _NEVER:
                    for state in range(states):
                        before[state] += worth * column[state]
            for origin in range(states):
                mass, row = forward[0, origin], by_matrices[interval, origin]
                if abs(mass) > _NEVER:
                    for state in range(states):
                        row[state] += mass * pull[state]
        else:
            _poisson(ticks[interval], terms[interval], weights)
            _tick(forward, terms[interval], chances, targets)
            for k in range(terms[interval]):
                for state in range(states):
                    backward[k, state] = weights[k] * pull[state]
            _tick_back(forward, backward, terms[interval], chances, targets, slopes)
        if prior_of[sample] >= 0:
            for state in range(states):
                by_priors[prior_of[sample], state] += signs[sample] * backward[0, state]


def kalman(steps: Any, readings: Any, results: Any, scratch: Any) -> None:
    """Filter x → mean + gain (x − point) + noise. The columns of a sample are read one by one."""
    points, means, gains, noises = steps
    recorded, slopes, errors = readings
    filtered, surprises, variances = results
    spread, moved, link = scratch
    axes = range(points.shape[1])
    for t in range(len(points)):
        state = filtered[t]
        for i in axes:
            state[i] = means[t, i]
            for j in axes:
                state[i] += gains[t, i, j] * (filtered[max(t - 1, 0), j] - points[t, j])
                moved[i, j] = 0.0
                for k in axes:
                    moved[i, j] += gains[t, i, k] * spread[k, j]
        for i in axes:
            for j in axes:
                spread[i, j] = noises[t, i, j]
                for k in axes:
                    spread[i, j] += moved[i, k] * gains[t, j, k]
        for column in range(len(errors)):
            surprise, variance = recorded[t, column], 0.0
            for i in axes:
                link[i] = 0.0
                for j in axes:
                    link[i] += spread[i, j] * slopes[column, j]
                surprise -= slopes[column, i] * state[i]
                variance += slopes[column, i] * link[i]
            variance = max(variance, 0.0) + errors[column]
            for i in axes:
                state[i] += link[i] * surprise / variance
                for j in axes:
                    spread[i, j] -= link[i] * link[j] / variance
            surprises[t, column], variances[t, column] = surprise, variance
