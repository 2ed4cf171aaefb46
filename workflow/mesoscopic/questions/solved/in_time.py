"""The answers of the method `master` that follow the chain in time."""

import numpy as np

from mesoscopic import limits
from mesoscopic.model.conditions import forgiving
from mesoscopic.model.expression import Expr
from mesoscopic.model.lattice import Floats
from mesoscopic.model.system import System
from mesoscopic.progress import reporting
from mesoscopic.questions.options import Options
from mesoscopic.questions.results import Curve, Outcomes, Snapshot, Transient
from mesoscopic.theory.numeric import outcomes as absorption
from mesoscopic.theory.numeric.evolution import fluctuations, projection


def transient(
    system: System, options: Options, times: Floats, most_states: int = limits.STATES
) -> Transient:
    states, laws, bound = projection.distributions_at(system, times, options.progress, most_states)
    return Transient([Snapshot(states, law) for law in laws], {"error_bound": bound})


def survival(
    system: System,
    options: Options,
    condition: Expr,
    times: Floats,
    most_states: int = limits.STATES,
) -> Curve:
    _, chances, bound = projection.survival(
        system, forgiving(condition), times, options.progress, most_states
    )
    return Curve(chances, np.zeros(len(times)), {"error_bound": bound})


def outcomes(
    system: System, options: Options, ends: list[Expr], most_states: int = limits.STATES
) -> Outcomes:
    with reporting(options.progress):
        found = absorption.outcomes(system, [forgiving(end) for end in ends], most_states)
    details = {"neither": found.neither, "error_bound": found.error_bound}
    exact = np.zeros(len(found.chance))
    return Outcomes(found.states, found.chance, exact, found.mean_time, exact, details)


def autocorrelation(
    system: System,
    options: Options,
    observable: Expr,
    lags: Floats,
    most_states: int = limits.STATES,
) -> Curve:
    steady = fluctuations.steady_fluctuation(system, observable, most_states)
    fluctuations.check_varies(steady.variance)
    covariance, bound = fluctuations.autocovariance(steady, lags, options.progress)
    values = np.where(lags > 0, covariance / steady.variance, 1.0)
    details = {"variance": steady.variance, "error_bound": bound / steady.variance}
    return Curve(values, np.zeros(len(lags)), details)


def spectrum(
    system: System,
    options: Options,
    observable: Expr,
    frequencies: Floats,
    most_states: int = limits.STATES,
) -> Curve:
    steady = fluctuations.steady_fluctuation(system, observable, most_states)
    fluctuations.check_varies(steady.variance)
    power = fluctuations.power(steady, frequencies, options.progress)
    return Curve(power, np.zeros(len(frequencies)), {"variance": steady.variance})
