"""The chemical Langevin equation: an approximation for large counts, at a cost that ignores N."""

import math

from mesoscopic.model.expression import Expr
from mesoscopic.model.lattice import Floats
from mesoscopic.model.system import System
from mesoscopic.questions.options import Options
from mesoscopic.questions.results import FirstPassage, Paths, SteadyState, Views
from mesoscopic.questions.sampled.passages import sampled_passage, sampled_residence
from mesoscopic.questions.sampled.paths import sampled_paths
from mesoscopic.questions.sampled.runs import run_settings
from mesoscopic.questions.sampled.steady_state import sampled_steady_state
from mesoscopic.simulation.sde.engine import Langevin
from mesoscopic.theory.numeric.timescales import time_scales


def engine(system: System, options: Options, horizon: float = math.inf) -> Langevin:
    """`horizon` is the last time asked about, if the question has one."""
    dt = options.dt or min(time_scales(system).dt, horizon / 1000 or math.inf)
    return Langevin(system=system, dt=dt, boundary=options.boundary, **run_settings(options))


def simulate(system: System, options: Options, times: Floats) -> Paths:
    return sampled_paths(engine(system, options, horizon=times[-1]), options, times)


def stationary(system: System, options: Options, views: Views, quasi: bool) -> SteadyState:
    return sampled_steady_state(engine(system, options), options, views, quasi)


def first_passage(system: System, options: Options, condition: Expr) -> FirstPassage:
    return sampled_passage(engine(system, options), options, condition)


def residence(system: System, options: Options, high: Expr, low: Expr) -> FirstPassage:
    return sampled_residence(engine(system, options), options, high, low)
