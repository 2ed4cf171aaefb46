"""Gillespie's algorithm: exact paths of any model, at a cost in proportion to their events."""

import math

from mesoscopic.model.lattice import Floats
from mesoscopic.model.system import System
from mesoscopic.questions.options import Options
from mesoscopic.questions.results import Paths
from mesoscopic.questions.sampled.answers import Sampled
from mesoscopic.questions.sampled.events import sampled_events
from mesoscopic.questions.sampled.runs import run_settings
from mesoscopic.simulation.ssa.engine import Gillespie


def engine(system: System, options: Options, horizon: float = math.inf) -> Gillespie:
    return Gillespie(system=system, **run_settings(options))


def every_event(system: System, options: Options, times: Floats) -> Paths:
    return sampled_events(engine(system, options), options, times)


_sampled = Sampled(engine)
simulate, transient, stationary = _sampled.simulate, _sampled.transient, _sampled.stationary
first_passage, residence = _sampled.first_passage, _sampled.residence
survival, outcomes = _sampled.survival, _sampled.outcomes
autocorrelation, spectrum = _sampled.autocorrelation, _sampled.spectrum
