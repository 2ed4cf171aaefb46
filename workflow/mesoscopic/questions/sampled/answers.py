"""Every question, answered from the runs of a simulator that keeps whole counts.

The estimators that need SciPy are imported on first use, so that paths do not wait for it.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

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
from mesoscopic.questions.sampled.detours import (
    ends_may_hide_detour,
    may_hide_detour,
    scout_detours,
    scout_ends,
)
from mesoscopic.questions.sampled.passages import (
    sampled_passage,
    sampled_residence,
    sampled_survival,
)
from mesoscopic.questions.sampled.paths import sampled_paths
from mesoscopic.questions.sampled.transient import sampled_transient
from mesoscopic.simulation.engine import Engine


@dataclass(frozen=True)
class Sampled:
    engine: Callable[[System, Options, float], Engine]
    """Makes the simulator, given the last time that is asked about."""

    def simulate(self, system: System, options: Options, times: Floats) -> Paths:
        return sampled_paths(self.engine(system, options, times[-1]), options, times)

    def transient(self, system: System, options: Options, times: Floats) -> Transient:
        return sampled_transient(self.engine(system, options, times[-1]), options, times)

    def survival(self, system: System, options: Options, condition: Expr, times: Floats) -> Curve:
        return sampled_survival(self.engine(system, options, times[-1]), options, condition, times)

    def stationary(
        self, system: System, options: Options, views: Views, quasi: bool
    ) -> SteadyState:
        from mesoscopic.questions.sampled.steady_state import sampled_steady_state

        return sampled_steady_state(self._endless(system, options), options, views, quasi)

    def first_passage(self, system: System, options: Options, condition: Expr) -> FirstPassage:
        engine = self._endless(system, options)
        found = sampled_passage(engine, options, condition)
        if not found.censored and may_hide_detour(system, found.mean):
            from mesoscopic.questions.sampled import inquiries

            if not inquiries.first_passage(system, condition).check_for_detours(found, engine):
                scout_detours(engine, [condition], found.mean, len(found.times))
        return found

    def residence(self, system: System, options: Options, high: Expr, low: Expr) -> FirstPassage:
        engine = self._endless(system, options)
        found = sampled_residence(engine, options, high, low)
        if not found.censored and may_hide_detour(system, found.mean):
            from mesoscopic.questions.sampled import inquiries

            if not inquiries.residence(system, high, low).check_for_detours(found, engine):
                scout_detours(engine, [high, low], found.mean, len(found.times))
        return found

    def outcomes(self, system: System, options: Options, ends: list[Expr]) -> Outcomes:
        from mesoscopic.questions.sampled.outcomes import sampled_outcomes

        engine = self._endless(system, options)
        found = sampled_outcomes(engine, options, ends)
        if ends_may_hide_detour(system, ends, found):
            from mesoscopic.questions.sampled import inquiries

            if not inquiries.outcomes(system, ends).check_for_detours(found, engine):
                scout_ends(engine, ends, found)
        return found

    def autocorrelation(self, system: System, options: Options, of: Expr, lags: Floats) -> Curve:
        from mesoscopic.questions.sampled.fluctuations import sampled_autocorrelation

        return sampled_autocorrelation(self._endless(system, options), options, of, lags)

    def spectrum(self, system: System, options: Options, of: Expr, frequencies: Floats) -> Curve:
        from mesoscopic.questions.sampled.fluctuations import sampled_spectrum

        return sampled_spectrum(self._endless(system, options), options, of, frequencies)

    def _endless(self, system: System, options: Options) -> Engine:
        return self.engine(system, options, math.inf)
