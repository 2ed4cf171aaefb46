"""Tau-leaping: whole counts at a cost that hardly grows with N, and exact steps for low ones."""

import math

from mesoscopic.diagnostics import diagnose
from mesoscopic.model.system import System
from mesoscopic.questions.options import Options
from mesoscopic.questions.sampled.answers import Sampled
from mesoscopic.questions.sampled.runs import run_settings
from mesoscopic.simulation.leaping.engine import TauLeaping, with_sound_tolerance


def engine(system: System, options: Options, horizon: float = math.inf) -> TauLeaping:
    leaping = TauLeaping(system=system, **run_settings(options))
    leaping, is_sound = with_sound_tolerance(leaping, horizon)
    if not is_sound:
        diagnose(
            "coarse_step",
            f"by time {horizon:g} the error of even the shortest leaps builds up past the stated "
            "bias, as it does in chaos or over very many cycles. Stop earlier.",
        )
    return leaping


_sampled = Sampled(engine)
simulate, transient, stationary = _sampled.simulate, _sampled.transient, _sampled.stationary
first_passage, residence = _sampled.first_passage, _sampled.residence
survival, outcomes = _sampled.survival, _sampled.outcomes
autocorrelation, spectrum = _sampled.autocorrelation, _sampled.spectrum
