"""Trials of where a model settles, how long it takes to get somewhere, and its paths.

A trial takes the model, its truth, a method and the method's options. It gives the numbers that
came back beside the true ones, or none if the question does not suit the model.
"""

import itertools

import mesoscopic as ms
import numpy as np
from mesoscopic.model.system import prepare
from mesoscopic.problems.options import Options
from mesoscopic.questions.results import share_stderr
from mesoscopic.scans.stages.stage import Point
from mesoscopic.scans.stages.steady_state import steady_or_quasi
from trials import Number, approximation_of

_MOST_EVENTS = 20_000  # in one simulated run of a passage or a path, which keeps the study short
_PATHS = 8192


def stationary(model, dense, method, options):
    """As a scan asks it, since a scan gives the moments' error bars."""
    point = Point(prepare(model, None), method, Options(**options))
    steady = steady_or_quasi(point, [[species] for species in dense.species])
    for species, law in zip(dense.species, steady.laws, strict=True):
        (mean, variance), found = dense.moments(dense.steady, species), law.moments()
        for name, truth, scale in (("mean", mean, variance**0.5), ("var", variance, variance)):
            error = approximation_of(steady.details)
            yield Number(f"{name}_{species}", *found[name], truth, scale, error)


def first_passage(model, dense, method, options):
    """To absorption, or across the steady law to its far side."""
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
    result = ms.first_passage(model, until=until, method=method, **options)
    yield Number("time", result.mean, result.stderr, truth, truth, approximation_of(result.attrs))


def simulate(model, dense, method, options):
    times = [0.5, 2]
    if times[-1] * _event_rate(dense) > _MOST_EVENTS:
        return
    paths = ms.simulate(model, None, times, method, replicates=_PATHS, **options)
    for (time, at), species in itertools.product(paths.groupby("time"), dense.species):
        found = at[species].to_numpy(), np.full(_PATHS, 1 / _PATHS)
        yield from moments(dense, dense.law_at(time), species, time, found, _PATHS, paths.attrs)


def moments(dense, law, species, time, found, runs, attrs):
    """Of the counts and weights `found`. These have no error bars, so they get the true ones."""
    (counts, weights), name, error = found, f"{species} at {time}", approximation_of(attrs)
    mean, variance = dense.moments(law, species)
    none = law[dense.count(species) == 0].sum()
    fourth = law @ (dense.count(species) - mean) ** 4
    stderrs = np.sqrt(np.array([variance, fourth - variance**2, none * (1 - none)]).clip(0) / runs)
    our_mean, our_none = weights @ counts, weights @ (counts < 0.5)
    our_variance = weights @ (counts - our_mean) ** 2
    yield Number(f"mean {name}", our_mean, stderrs[0], mean, variance**0.5, error)
    yield Number(f"var {name}", our_variance, stderrs[1], variance, variance, error)
    spread = max(none * (1 - none), 1e-4) ** 0.5
    if 0.01 < none < 0.99:
        yield Number(f"no {name}", our_none, stderrs[2], none, spread, error)
    else:  # so rare that a single run would be many true standard errors
        (stderr,) = np.maximum(share_stderr(np.array([our_none]).clip(0, 1), runs), stderrs[2])
        yield Number(f"no {name}", our_none, stderr, none, spread, error, has_interval=False)


def _event_rate(dense):
    return dense.steady @ dense.rates.sum(axis=1)


TRIALS = {
    stationary: ["master", "fokker_planck", "ssa", "tau_leap", "sde"],
    first_passage: ["master", "fokker_planck", "ssa", "tau_leap", "sde"],
    simulate: ["ssa", "tau_leap", "sde"],
}
