"""Gillespie's algorithm: exact paths of any model, at a cost in proportion to their events."""

from mesoscopic.model.expression import Expr
from mesoscopic.model.lattice import Floats
from mesoscopic.model.system import System
from mesoscopic.questions.options import Options
from mesoscopic.questions.results import (
    Curve,
    FirstPassage,
    Outcomes,
    Paths,
    SteadyState,
    Transient,
    Views,
)
from mesoscopic.questions.sampled.events import sampled_events
from mesoscopic.questions.sampled.fluctuations import sampled_autocorrelation, sampled_spectrum
from mesoscopic.questions.sampled.outcomes import sampled_outcomes
from mesoscopic.questions.sampled.passages import (
    sampled_passage,
    sampled_residence,
    sampled_survival,
)
from mesoscopic.questions.sampled.paths import sampled_paths
from mesoscopic.questions.sampled.runs import run_settings
from mesoscopic.questions.sampled.steady_state import sampled_steady_state
from mesoscopic.questions.sampled.transient import sampled_transient
from mesoscopic.simulation.ssa.engine import Gillespie


def engine(system: System, options: Options) -> Gillespie:
    return Gillespie(system=system, **run_settings(options))


def simulate(system: System, options: Options, times: Floats) -> Paths:
    return sampled_paths(engine(system, options), options, times)


def every_event(system: System, options: Options, times: Floats) -> Paths:
    return sampled_events(engine(system, options), options, times)


def stationary(system: System, options: Options, views: Views, quasi: bool) -> SteadyState:
    return sampled_steady_state(engine(system, options), options, views, quasi)


def first_passage(system: System, options: Options, condition: Expr) -> FirstPassage:
    return sampled_passage(engine(system, options), options, condition)


def residence(system: System, options: Options, high: Expr, low: Expr) -> FirstPassage:
    return sampled_residence(engine(system, options), options, high, low)


def transient(system: System, options: Options, times: Floats) -> Transient:
    return sampled_transient(engine(system, options), options, times)


def survival(system: System, options: Options, condition: Expr, times: Floats) -> Curve:
    return sampled_survival(engine(system, options), options, condition, times)


def outcomes(system: System, options: Options, ends: list[Expr]) -> Outcomes:
    return sampled_outcomes(engine(system, options), options, ends)


def autocorrelation(system: System, options: Options, observable: Expr, lags: Floats) -> Curve:
    return sampled_autocorrelation(engine(system, options), options, observable, lags)


def spectrum(system: System, options: Options, observable: Expr, frequencies: Floats) -> Curve:
    return sampled_spectrum(engine(system, options), options, observable, frequencies)
