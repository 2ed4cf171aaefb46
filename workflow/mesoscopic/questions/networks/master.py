"""The master equation on a network: exact, at a cost that doubles with each node."""

import numpy as np

from mesoscopic.model.conditions import forgiving
from mesoscopic.model.expression import Expr
from mesoscopic.model.lattice import Floats
from mesoscopic.model.network.system import NetworkSystem
from mesoscopic.progress import part_of, reporting
from mesoscopic.questions.options import Options
from mesoscopic.questions.results import Curve, FirstPassage, Outcomes, SteadyState, Views
from mesoscopic.questions.statistics import Distribution
from mesoscopic.theory.numeric.evolution.fluctuations import check_finite, check_varies
from mesoscopic.theory.numeric.network import master


def stationary(system: NetworkSystem, options: Options, views: Views, quasi: bool) -> SteadyState:
    with reporting(options.progress):
        law = (
            master.quasi_stationary_distribution(system)
            if quasi
            else master.stationary_distribution(system)
        )
    occurs = law.probability > 0
    lumped = Distribution.of(law.space.variables[occurs], law.probability[occurs, None, None])
    laws = [Distribution.of(system.evaluate(v, lumped.values).T, lumped.weights) for v in views]
    lifetime = {} if law.extinction_time is None else {"extinction_time": law.extinction_time}
    return SteadyState(laws, {"error_estimate": law.error, **lifetime})


def first_passage(system: NetworkSystem, options: Options, condition: Expr) -> FirstPassage:
    with reporting(options.progress):
        mean, error = master.passage(system, forgiving(condition))
    return FirstPassage(mean, attrs={"error_estimate": error})


def survival(system: NetworkSystem, options: Options, condition: Expr, times: Floats) -> Curve:
    chances, bound = master.survival(system, forgiving(condition), times, options.progress)
    return Curve(chances[:, 0].clip(0, 1), np.zeros(len(times)), {"error_bound": bound})


def outcomes(system: NetworkSystem, options: Options, ends: list[Expr]) -> Outcomes:
    with reporting(options.progress):
        found = master.outcomes(system, [forgiving(end) for end in ends])
    details = {"neither": found.neither, "error_estimate": found.error_bound}
    exact = np.zeros(len(found.chance))
    return Outcomes(found.states, found.chance, exact, found.mean_time, exact, details)


def autocorrelation(
    system: NetworkSystem, options: Options, observable: Expr, lags: Floats
) -> Curve:
    half = part_of(options.progress, 0.5)
    with reporting(half):
        law = master.stationary_distribution(system)
    (values,) = system.evaluate([observable], law.space.variables)
    check_finite(values[law.probability > 0])
    check_varies(np.ptp(values[law.probability > 0]))
    covariances, bound = master.autocovariance(law, values, np.append(0, lags), half)
    variance = float(covariances[0, 0])
    details = {"variance": variance, "error_estimate": law.error + bound / variance}
    return Curve(covariances[1:, 0] / variance, np.zeros(len(lags)), details)
