"""The estimator for each question, which works with any simulator's `Engine`."""

from collections.abc import Callable
from typing import Any

from mesoscopic.methods.sampling.events import sampled_events
from mesoscopic.methods.sampling.fluctuations import sampled_autocorrelation, sampled_spectrum
from mesoscopic.methods.sampling.outcomes import sampled_outcomes
from mesoscopic.methods.sampling.passages import sampled_mean_time, sampled_survival
from mesoscopic.methods.sampling.paths import sampled_paths
from mesoscopic.methods.sampling.stationary import sampled_stationary
from mesoscopic.methods.sampling.transient import sampled_transient
from mesoscopic.problems import questions as q
from mesoscopic.problems.problem import Problem
from mesoscopic.simulation.engine import Engine, available_threads
from mesoscopic.simulation.kernels.streams import choose_seed
from mesoscopic.validation.solution import Controls, Solution

_ESTIMATORS: dict[q.Question, Callable[[Any, Engine, Controls], Solution[Any]]] = {
    q.PATHS: sampled_paths,
    q.EVERY_EVENT: sampled_events,
    q.STATIONARY: sampled_stationary,
    q.TRANSIENT: sampled_transient,
    q.FIRST_PASSAGE: sampled_mean_time,
    q.RESIDENCE: sampled_mean_time,
    q.SURVIVAL: sampled_survival,
    q.OUTCOMES: sampled_outcomes,
    q.AUTOCORRELATION: sampled_autocorrelation,
    q.SPECTRUM: sampled_spectrum,
}


def sampled(problem: Problem[Any], engine: Engine, options: Controls) -> Solution[Any]:
    return _ESTIMATORS[problem.question](problem, engine, options)


def run_settings(options: Controls) -> dict[str, Any]:
    """Those that every `Engine` takes."""
    return {
        "seed": choose_seed(options.seed),
        "threads": options.threads or available_threads(),
        "max_count": options.max_count,
        "progress": options.progress,
    }
