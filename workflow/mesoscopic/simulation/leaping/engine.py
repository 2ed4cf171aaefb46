"""The tau-leaping simulator, and the choice of its tolerance."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from mesoscopic.errors import InputError
from mesoscopic.simulation.engine import Kernel
from mesoscopic.simulation.leaping.kernel import leaping_kernel
from mesoscopic.simulation.sde import control
from mesoscopic.simulation.sde.engine import Langevin
from mesoscopic.simulation.ssa.engine import Gillespie
from mesoscopic.simulation.tables.engine import Adaptive
from mesoscopic.theory.numeric.timescales import time_scales

BIAS_OF_PEAK = 1e-4
"""Where the noise is smaller still, a count may be biased by this share of its own maximum."""
_PILOT_RUNS, _PILOT_SAMPLES, _PILOT_LEAPS = 8, 64, 4000
_MOST_SHORTENING = 256


@dataclass(kw_only=True)
class TauLeaping(Adaptive, Gillespie):
    name = "tau_leap"

    @property
    def uses_lanes(self) -> bool:
        return False

    def kernel(self, lanes: int) -> Kernel:
        return leaping_kernel(self.system, self.tolerance, self.stops, self.goals)

    @property
    def time_per_step(self) -> float:
        return max(super().time_per_step, self.tolerance * time_scales(self.system).fast)

    @property
    def cost_of_step(self) -> float:
        return 15.0 * len(self.system.channels)

    @property
    def settings(self) -> dict[str, Any]:
        return super().settings | {"tolerance": self.tolerance, "bias_of_peak": BIAS_OF_PEAK}

    @cached_property
    def ceiling(self) -> float:
        return 5e15  # floating point holds every whole number up to here


def with_sound_tolerance(engine: TauLeaping, horizon: float) -> tuple[TauLeaping, bool]:
    """The engine with leaps whose error does not build up by `horizon`, and whether it has them.

    The error is that of the drift alone, which the SDE's kernel follows by the same steps.
    """
    if not 0 < horizon < math.inf:
        return engine, True
    end = min(horizon, _PILOT_LEAPS * engine.tolerance * time_scales(engine.system).slow)
    quiet = Langevin(system=engine.system, seed=0, dt=end, is_noisy=False, adapts=True)
    try:
        pilot = control.run_pilot(engine, np.linspace(0, end, _PILOT_SAMPLES), _PILOT_RUNS)
        maxima = pilot.states.max(axis=(0, 1))
        if maxima.max() < 1 / engine.tolerance**2:  # so low that its steps are exact, or nearly
            return engine, True
        least_noise = maxima * BIAS_OF_PEAK / (6 * control.AIM)
        error = control.drift_error(quiet, pilot, horizon, least_noise)
    except InputError:
        return engine, True  # the model is at fault, as the run itself will say
    shortening = max(math.sqrt(error / control.AIM), 1)
    tolerance = float(f"{engine.tolerance / min(shortening, _MOST_SHORTENING):.2g}")
    return replace(engine, tolerance=tolerance), shortening < 2 * _MOST_SHORTENING
