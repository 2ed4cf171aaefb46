"""Trials of where a model settles, how long it takes to get somewhere, and its paths.

A trial takes the model, its truth, a method and the method's options. It gives the numbers that
came back beside the true ones, or none if the question does not suit the model.
"""

import itertools

import mesoscopic as ms
import numpy as np
from mesoscopic.model.system import prepare
from mesoscopic.questions.options import Options
from mesoscopic.scans.stages.stage import Point
from mesoscopic.scans.stages.table import STAGES
from trials import Number

_MOST_EVENTS = 20_000  # in one simulated run of a passage or a path, which keeps the study short
_PATHS = 8192


def stationary(model, dense, method, options):
    """As a scan asks it, since a scan gives the moments' error bars."""
    point = Point(prepare(model, None), method, Options(**options))
    rows = {row.quantity: row for row in STAGES["steady_state"].run(point, True).rows}
    for species in dense.species:
        mean, variance = dense.moments(dense.steady, species)
        for name, truth, scale in (("mean", mean, variance**0.5), ("var", variance, variance)):
            row = rows[f"{name}_{species}"]
            yield Number(row.quantity, row.value, row.stderr, truth, scale)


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
    yield Number("time", result.mean, result.stderr, truth, truth)


def simulate(model, dense, method, options):
    times = [0.5, 2]
    if times[-1] * _event_rate(dense) > _MOST_EVENTS:
        return
    paths = ms.simulate(model, None, times, method, replicates=_PATHS, **options)
    for (time, at), species in itertools.product(paths.groupby("time"), dense.species):
        counts, law, name = at[species], dense.law_at(time), f"{species} at {time}"
        mean, variance = dense.moments(law, species)
        none = law[dense.count(species) == 0].sum()
        # Paths come with no error bars, so these are the true ones for so many paths.
        fourth = law @ (dense.count(species) - mean) ** 4
        stderrs = np.sqrt(
            np.array([variance, fourth - variance**2, none * (1 - none)]).clip(0) / _PATHS
        )
        deviation = variance**0.5
        yield Number(f"mean {name}", counts.mean(), stderrs[0], mean, deviation)
        yield Number(f"var {name}", counts.var(), stderrs[1], variance, deviation**2)
        if 0.01 < none < 0.99:
            yield Number(
                f"no {name}", (counts < 0.5).mean(), stderrs[2], none, (none * (1 - none)) ** 0.5
            )


def _event_rate(dense):
    return dense.steady @ dense.rates.sum(axis=1)


TRIALS = {
    stationary: ["master", "fokker_planck", "ssa", "tau_leap", "sde"],
    first_passage: ["master", "fokker_planck", "ssa", "tau_leap", "sde"],
    simulate: ["ssa", "tau_leap", "sde"],
}
