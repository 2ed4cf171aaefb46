"""Trials of where a model settles, how long it takes to get somewhere, and its paths.

A trial takes the model, its truth, a method, its options and a policy. It gives the numbers that
came back beside the true ones, or none if the question does not suit the model.
"""

import itertools

import mesoscopic as ms
import numpy as np
from mesoscopic.model.system import prepare
from mesoscopic.problems.stationary import Stationary
from trials import Number, approximation_of, as_a_scan_asks

_MOST_EVENTS = 20_000  # in one simulated run of a passage or a path, which keeps the study short
_PATHS = 8192


def stationary(model, dense, method, options, policy):
    problem = Stationary(prepare(model, None), [[species] for species in dense.species])
    result = as_a_scan_asks(problem, method, options, policy)
    error = approximation_of(result.settings)
    for species, marginal in zip(dense.species, result.data, strict=True):
        (mean, variance), found = dense.moments(dense.steady, species), marginal.moments()
        for name, truth, scale in (("mean", mean, variance**0.5), ("var", variance, variance)):
            yield Number(f"{name}_{species}", *found[name], truth, scale, error)
        cumulative = np.bincount(dense.count(species), dense.steady).cumsum()
        for count in np.unique(cumulative.searchsorted([0.25, 0.5, 0.75])):
            if (truth := cumulative[count]) < 0.95:
                below = marginal.average(marginal.values[:, 0] < count + 0.5)
                spread = (truth * (1 - truth)) ** 0.5
                yield Number(f"{species} <= {count}", *below, truth, 1.0, error * spread)


def first_passage(model, dense, method, options, policy):
    """To absorption, or across the stationary distribution to its far side."""
    counts, start = dense.count("A"), dense.count("A")[dense.start]
    if dense.is_absorbing.any():
        goal = dense.is_absorbing
        until = " or ".join(f"A {'>=' if n else '<='} {n}" for n in counts[goal])
    else:
        below = np.bincount(counts, dense.steady).cumsum()
        low, high = np.searchsorted(below, [0.05, 0.95])
        is_down = start - low > high - start
        goal, until = (
            (counts <= low, f"A <= {low}") if is_down else (counts >= high, f"A >= {high}")
        )
    if goal[dense.start]:
        return
    truth = dense.passage_time(goal)
    if options and truth * _event_rate(dense) > _MOST_EVENTS:
        return
    result = ms.first_passage(model, until=until, method=method, **options, validation=policy)
    yield Number("time", result.mean, result.stderr, truth, truth, approximation_of(result.attrs))


def simulate(model, dense, method, options, policy):
    times = [0.5, 2]
    if times[-1] * _event_rate(dense) > _MOST_EVENTS:
        return
    paths = ms.simulate(model, None, times, method, replicates=_PATHS, **options, validation=policy)
    for (time, at), species in itertools.product(paths.groupby("time"), dense.species):
        found = at[species].to_numpy(), np.full(_PATHS, 1 / _PATHS)
        yield from moments(
            dense, dense.distribution_at(time), species, time, found, _PATHS, paths.attrs
        )


def moments(dense, probability, species, time, found, runs, attrs):
    """Of the counts and weights `found`. These have no error bars, so they get the true ones."""
    (counts, weights), name, error = found, f"{species} at {time}", approximation_of(attrs)
    mean, variance = dense.moments(probability, species)
    none = probability[dense.count(species) == 0].sum()
    fourth = probability @ (dense.count(species) - mean) ** 4
    stderrs = np.sqrt(np.array([variance, fourth - variance**2, none * (1 - none)]).clip(0) / runs)
    our_mean, our_none = weights @ counts, weights @ (counts < 0.5)
    our_variance = weights @ (counts - our_mean) ** 2
    yield Number(f"mean {name}", our_mean, stderrs[0], mean, variance**0.5, error)
    # A burst that few samples of this size would have is many true standard errors by itself.
    seen = (weights @ ((counts - our_mean) ** 2 - our_variance) ** 2 / runs) ** 0.5
    is_usual = not (0 < 5 * stderrs[1] < seen and attrs["method"] == "ssa")
    stderr = stderrs[1] if is_usual else seen
    yield Number(f"var {name}", our_variance, stderr, variance, variance, error, is_usual)
    spread = max(none * (1 - none), 1e-4) ** 0.5
    if 0.01 < none < 0.99:
        yield Number(f"no {name}", our_none, stderrs[2], none, spread, error)
    else:  # so rare that a single run would be many true standard errors
        softened = (min(our_none, 1) * runs + 2) / (runs + 4)
        stderr = max((softened * (1 - softened) / (runs + 4)) ** 0.5, stderrs[2])
        yield Number(f"no {name}", our_none, stderr, none, spread, error, has_interval=False)


def _event_rate(dense):
    return dense.steady @ dense.rates.sum(axis=1)


TRIALS = {
    stationary: ["master", "fokker_planck", "ssa", "tau_leap", "sde", "linear_noise"],
    first_passage: ["master", "fokker_planck", "ssa", "tau_leap", "sde"],
    simulate: ["ssa", "tau_leap", "sde"],
}
