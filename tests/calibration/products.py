"""Six independent copies of a random model: too large for the master equation, with known answers.

Every question is about all the copies at once, so that none can be left out of the problem.
"""

import functools
from contextlib import suppress

import mesoscopic as ms
import moving
import numpy as np
import pandas as pd
from dense import Dense
from mesoscopic.errors import LimitError, MethodError
from mesoscopic.model.system import prepare
from mesoscopic.problems.stationary import Stationary
from mesoscopic.validation.policy import Policy
from random_models import random_model
from trials import Number, approximation_of, as_a_scan_asks, loaded, rows_of

COPIES = 6
_NAMES = ["A", *(f"A_{copy}" for copy in range(1, COPIES))]
_MOST_EVENTS = 400  # of one copy, in a unit of time or in a passage
_PATHS = 4096


def _of_total(dense, probability):
    """The distribution of the sum of the counts of A, from one copy's over its states."""
    return functools.reduce(np.convolve, [np.bincount(dense.count("A"), probability)] * COPIES)


def _central_moments(total):
    mean = total @ np.arange(len(total))
    return mean, *(total @ (np.arange(len(total)) - mean) ** power for power in (2, 4))


def stationary(model, dense, method, options):
    if dense.is_absorbing.any():
        return
    problem = Stationary.of(prepare(model, None), ["total"])
    result = as_a_scan_asks(problem, method, options, Policy())
    (found,), error = result.data, approximation_of(result.settings)
    total = _of_total(dense, dense.steady)
    mean, variance, _ = _central_moments(total)
    yield Number("mean", *found.moments()["mean"], mean, variance**0.5, error)
    yield Number("var", *found.moments()["var"], variance, variance, error)
    for count in np.unique(total.cumsum().searchsorted([0.25, 0.5, 0.75])):
        if (truth := total.cumsum()[count]) < 0.95:
            below = found.average(found.values[:, 0] < count + 0.5)
            yield Number(f"<= {count}", *below, truth, 1.0, error * (truth * (1 - truth)) ** 0.5)


def simulate(model, dense, method, options):
    paths = ms.simulate(model, None, [0.5, 2], method, replicates=_PATHS, **options)
    for time, found in paths.groupby("time")["total"]:
        mean, variance, fourth = _central_moments(_of_total(dense, dense.distribution_at(time)))
        stderrs = np.sqrt(np.array([variance, fourth - variance**2]) / _PATHS)
        error = approximation_of(paths.attrs)
        yield Number(f"mean at {time}", found.mean(), stderrs[0], mean, variance**0.5, error)
        yield Number(f"var at {time}", found.var(), stderrs[1], variance, variance, error)


def first_passage(model, dense, method, options):
    """Until any copy arrives, so the survival is the product of theirs."""
    (low, high), counts = moving.two_ends(dense), dense.count("A")
    goal = (counts <= low) | (counts >= high)
    if goal[dense.start] or not goal.any():
        return
    alone = dense.passage_time(goal)
    if alone * moving.event_rate(dense) > _MOST_EVENTS:
        return
    # The trapezium rule, on steps that grow as the survival flattens.
    step, state = alone / 2**14, np.eye(len(goal))[dense.start]
    move, times, survival = moving.transitions(dense, step, tuple(np.flatnonzero(goal))), [0], [1]
    while survival[-1] > 1e-9:
        for _ in range(128):
            state = state @ move
            times.append(times[-1] + step)
            survival.append(state[~goal].sum() ** COPIES)
        step, move = 2 * step, move @ move
    truth = np.trapezoid(survival, times)
    until = " or ".join(f"{name} <= {low} or {name} >= {high}" for name in _NAMES)
    found = ms.first_passage(model, until=until, method=method, **options)
    yield Number("time", found.mean, found.stderr, truth, truth, approximation_of(found.attrs))


def autocorrelation(model, dense, method, options):
    """A sum of independent copies has the autocorrelation of one."""
    return moving.autocorrelation(model, dense, method, options, Policy(), "total")


def numbers_of(seed):
    drawn, rows = random_model(seed), []
    dense, about = Dense(drawn), {"seed": seed, "kind": drawn.kind, "label": ", product"}
    if moving.event_rate(dense) > _MOST_EVENTS:
        return pd.DataFrame()
    total = f"observables: {{total: {' + '.join(_NAMES)}}}"
    model = loaded(drawn.kind, f"{drawn.repeated(COPIES).text}\n{total}")
    for trial in (stationary, simulate, first_passage, autocorrelation):
        rows += rows_of(trial, model, dense, "ssa", **about)
        for method in ("tau_leap", "sde", "linear_noise"):
            with suppress(LimitError, MethodError):
                rows += rows_of(trial, model, dense, method, **about)
    return pd.DataFrame(rows)
