"""The share of the runs that end each way, and how long they take."""

from dataclasses import replace

import numpy as np

from mesoscopic.diagnostics import Diagnostic
from mesoscopic.errors import MethodError
from mesoscopic.methods.sampling.passages import time_limit
from mesoscopic.model import expression as ex
from mesoscopic.model.expression import Expr
from mesoscopic.model.lattice import Floats, Ints
from mesoscopic.problems.outcomes import Endings, Outcomes
from mesoscopic.problems.problem import share_stderr
from mesoscopic.progress import ignore
from mesoscopic.simulation.engine import Engine
from mesoscopic.simulation.kernels.streams import LANES
from mesoscopic.simulation.observers.arrival import find_arrivals
from mesoscopic.theory.numeric.outcomes import first_met, no_absorbing_state
from mesoscopic.validation.solution import Controls, Solution

_FEWEST_FOR_ERROR = 20  # runs with one outcome; fewer cannot show the spread of its time


def sampled_outcomes(problem: Outcomes, engine: Engine, options: Controls) -> Solution[Endings]:
    system, targets, replicates = problem.system, problem.targets, options.replicates
    tests = [engine.arrival_test(target, from_initial=True) for target in targets]
    condition = ex.call("or", *tests, tests[0]) if targets else _is_absorbing(engine)
    max_time = time_limit(engine, options)
    if not targets:  # a few runs show soon enough if the model never stops
        quiet = replace(engine, progress=ignore)
        if not len(find_arrivals(quiet, condition, min(replicates, LANES), max_time).states):
            raise no_absorbing_state(system, f"that a run reached by time {max_time:g}")
    arrivals = find_arrivals(engine, condition, replicates, max_time)
    times = arrivals.times[np.isfinite(arrivals.times)]
    states = arrivals.states[:, : len(system.model.variables)]
    if targets:
        known = engine.values | dict(zip(system.model.variables, states.T, strict=True))
        met = np.array([ex.evaluate(test, known) + np.zeros(len(times)) != 0 for test in tests])
        outcome = first_met(met, lambda run: system.describe(states[run].round()))
        times, outcome = times[outcome >= 0], outcome[outcome >= 0]
    else:
        states, outcome = np.unique(states, axis=0, return_inverse=True)

    unfinished = int(np.isnan(arrivals.times).sum())
    censoring = Diagnostic(
        "censored",
        f"{unfinished} of {replicates} runs had not ended by time {arrivals.max_time:g}, so "
        "the probabilities may be too low by that share, and the mean times too short. Raise "
        "max_time, or add an outcome for where they are.",
    )
    runs, means, errors = _by_outcome(outcome, times, len(targets) or len(states))
    details = {"replicates": replicates, "neither": float(np.isinf(arrivals.times).mean())}
    shares = runs / replicates
    endings = Endings(states, shares, share_stderr(shares, replicates), means, errors)
    return Solution(endings, engine.settings | details, [censoring] if unfinished else [])


def _is_absorbing(engine: Engine) -> Expr:
    system = engine.system
    if engine.is_continuous or system.model.events:
        cause = (
            "an event may revive any state" if system.model.events else "a diffusion never stops"
        )
        raise MethodError(
            f"{cause}, so the outcomes must be named, as in ends={{'lost': 'A <= 0'}}.",
            instead=None if system.model.events else "exact",
        )
    return engine.absorption_test()


def _by_outcome(outcome: Ints, times: Floats, count: int) -> tuple[Floats, Floats, Floats]:
    """The number of runs, their mean time, and its standard error."""
    runs = np.bincount(outcome, minlength=count).astype(float)
    with np.errstate(all="ignore"):
        means = np.bincount(outcome, times, count) / runs
        variances = np.bincount(outcome, (times - means[outcome]) ** 2, count) / (runs - 1)
        return runs, means, np.where(runs >= _FEWEST_FOR_ERROR, np.sqrt(variances / runs), np.nan)
