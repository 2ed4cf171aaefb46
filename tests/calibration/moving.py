"""Trials of the questions about time: transients, outcomes, survival and fluctuations."""

from functools import lru_cache

import mesoscopic as ms
import numpy as np
from settling import moments
from trials import Number, approximation_of

_MOST_EVENTS = 1500  # in one simulated path
_MOST_EVENTS_TO_FORGET = 400  # in one correlation time


@lru_cache(maxsize=1)  # each method asks again
def transitions(dense, time, stops=()):
    """[from, to], by squaring a short series. Nothing is subtracted, so stiffness does no harm."""
    rates = dense.rates.copy()
    rates[list(stops)] = 0
    exits = rates.sum(axis=1)
    squarings = max(int(np.ceil(np.log2(exits.max() * time))) + 6, 0)
    jump = (rates + np.diag(exits.max() - exits)) * time / 2**squarings
    matrix = identity = np.eye(len(rates))
    for order in range(6, 0, -1):
        matrix = identity + jump @ matrix / order
    for _ in range(squarings):
        matrix = matrix / matrix.sum(axis=1, keepdims=True)
        matrix[matrix < 1e-100] = 0
        matrix = matrix @ matrix
    return matrix / matrix.sum(axis=1, keepdims=True)


def _chance(name, value, stderr, truth, result):
    spread = max(truth * (1 - truth), 1e-6) ** 0.5
    return Number(name, value, stderr, truth, spread, approximation_of(result.attrs))


def event_rate(dense):
    exits = dense.rates.sum(axis=1)
    return max(dense.steady @ exits, exits[dense.start])


def transient(model, dense, method, options, policy):
    """The likeliest state and the fifth likeliest, at two times, and each count's moments."""
    if options and 2 * event_rate(dense) > _MOST_EVENTS:
        return
    distributions, step = (
        ms.transient(model, None, [0.7, 1.4], method, **options, validation=policy),
        transitions(dense, 0.7),
    )
    truths = step[dense.start], step[dense.start] @ step
    for (time, probability), truth in zip(distributions.groupby("time"), truths, strict=True):
        for state in np.argsort(-truth)[:5:4]:
            (row,) = np.flatnonzero((probability[dense.species] == dense.states[state]).all(axis=1))
            found = probability[["probability", "stderr"]].iloc[row]
            yield _chance(f"{dense.states[state]} at {time}", *found, truth[state], distributions)
        for species in dense.species if options else ():
            counts, runs = probability[species].to_numpy(), distributions.attrs["replicates"]
            found = counts, probability["probability"].to_numpy()
            yield from moments(dense, truth, species, time, found, runs, distributions.attrs)


def two_ends(dense):
    """The absorbing states' counts, or else to either side of the start and of the usual ones."""
    counts = dense.count("A")
    if dense.is_absorbing.any():
        return counts.min(), counts.max() - (not dense.is_absorbing[counts.argmax()]) * 3
    low, high = np.searchsorted(np.bincount(counts, dense.steady).cumsum(), [0.1, 0.9])
    return min(low, counts[dense.start] - 1), max(high, counts[dense.start] + 1)


def outcomes(model, dense, method, options, policy):
    (low, high), counts = two_ends(dense), dense.count("A")
    goals = counts <= low, counts >= high
    inside = ~(goals[0] | goals[1])
    if not (inside[dense.start] and goals[0].any() and goals[1].any()):
        return
    times = dense.times_within(inside)
    spent = times[inside[: dense.start].sum()]
    if options and spent.sum() * event_rate(dense) > _MOST_EVENTS:
        return
    found = ms.outcomes(
        model,
        None,
        {"low": f"A <= {low}", "high": f"A >= {high}"},
        method,
        **options,
        validation=policy,
    )
    for goal, row in zip(goals, found.itertuples(), strict=True):
        arriving = dense.rates[np.ix_(inside, goal)].sum(axis=1)
        chance, time = spent @ arriving, spent @ times @ arriving / (spent @ arriving)
        if options:
            yield _chance(row.outcome, row.probability, row.stderr, chance, found)
        else:  # a solver must have a tiny chance's own digits
            yield Number(row.outcome, row.probability / chance, 0.0, 1.0, 1.0)
        if not (options and np.isnan(row.mean_time_stderr)):  # too few runs to say
            estimate, error = (row.mean_time, row.mean_time_stderr), approximation_of(found.attrs)
            yield Number(f"time {row.outcome}", *estimate, time, time, error)


def survival(model, dense, method, options, policy):
    (low, high), counts = two_ends(dense), dense.count("A")
    goal = (counts <= low) | (counts >= high)
    if goal[dense.start] or not goal.any():
        return
    mean = dense.passage_time(goal)
    if options and mean * event_rate(dense) > _MOST_EVENTS:
        return
    result = ms.first_passage(
        model, until=f"A <= {low} or A >= {high}", method=method, **options, validation=policy
    )
    step = transitions(dense, mean / 2, tuple(np.flatnonzero(goal)))
    distributions = step[dense.start], step[dense.start] @ step @ step
    for value, probability in zip(
        result.survival([mean / 2, 1.5 * mean]), distributions, strict=True
    ):
        truth = probability[~goal].sum()
        stderr = (truth * (1 - truth) / len(result.times)) ** 0.5 if options else 0.0
        yield _chance("survival", value, stderr, truth, result)


@lru_cache(maxsize=1)
def _fluctuation(dense):
    """The deviation of A, its variance and its correlation time."""
    deviation = dense.count("A") - dense.steady @ dense.count("A")
    away = np.arange(len(deviation)) != dense.steady.argmax()
    variance = dense.steady @ deviation**2
    time = (dense.steady * deviation)[away] @ dense.times_within(away) @ deviation[away] / variance
    return deviation, variance, time


def _is_within_reach(dense, options):
    if dense.is_absorbing.any():
        return False
    events = max(_fluctuation(dense)[2], 1) * event_rate(dense)
    return not options or events < _MOST_EVENTS_TO_FORGET


@lru_cache(maxsize=1)
def _power(dense, frequency):
    deviation = _fluctuation(dense)[0]
    resolvent = _resolvent(dense.rates, np.full(len(deviation), 1j * frequency))
    return 2 * (dense.steady * deviation @ resolvent @ deviation).real


def _few(options):
    return options and options | {"replicates": 32}


def autocorrelation(model, dense, method, options, policy, observable="A"):
    if not _is_within_reach(dense, options):
        return
    deviation, variance, time = _fluctuation(dense)
    found = ms.autocorrelation(
        model, None, observable, [time / 2, time], method, **_few(options), validation=policy
    )
    step, later = transitions(dense, time / 2), deviation
    for row in found.itertuples():
        later = step @ later
        truth = dense.steady * deviation @ later / variance
        error = approximation_of(found.attrs)
        yield Number(f"lag {row.lag:.3g}", row.value, row.stderr, truth, 1.0, error)


def spectrum(model, dense, method, options, policy):
    if not _is_within_reach(dense, options):
        return
    _, variance, time = _fluctuation(dense)
    found = ms.spectrum(model, None, "A", [0, 3 / time], method, **_few(options), validation=policy)
    for row in found.itertuples():
        truth = _power(dense, row.frequency) if row.frequency else 2 * variance * time
        error = approximation_of(found.attrs)
        yield Number(f"power {row.frequency:.3g}", row.power, row.stderr, truth, truth, error)


def _resolvent(rates, exits):
    """The inverse of minus the generator by halves, as in dense.py, with complex exits."""
    if len(exits) == 1:
        return 1 / exits[:, None]
    a, b = slice(len(exits) // 2), slice(len(exits) // 2, None)
    first = _resolvent(rates[a, a], exits[a] + rates[a, b].sum(axis=1))
    through, onward = rates[b, a] @ first, first @ rates[a, b]
    second = _resolvent(rates[b, b] + through @ rates[a, b], exits[b] + through @ exits[a])
    back = second @ through
    return np.block([[first + onward @ back, onward @ second], [back, second]])


_ALL = ["master", "ssa", "tau_leap", "sde"]
TRIALS = {
    transient: _ALL,
    outcomes: _ALL,
    survival: _ALL,
    autocorrelation: [*_ALL, "linear_noise"],
    spectrum: [*_ALL, "linear_noise"],
}
