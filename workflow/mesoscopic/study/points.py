"""Each stage's work at one point of a reaction model's scan."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from mesoscopic.errors import AbsorbedError
from mesoscopic.model.reactions import Model
from mesoscopic.model.system import System
from mesoscopic.study.answers import SteadyState, Views
from mesoscopic.study.goals import check_threshold, residence_goals, system_at
from mesoscopic.study.methods import backend
from mesoscopic.study.options import Options
from mesoscopic.study.scans import Scan
from mesoscopic.study.stages import Outcome, Row
from mesoscopic.theory.timescales import time_scales

Point = dict[str, float]
MOMENTS = ("mean", "mean_abs", "var")
_RELAXATIONS_SHOWN = 20


@dataclass
class ReactionPoints:
    model: Model
    scan: Scan
    method: str
    seed: int
    threads: int

    def quantities(self, stage: str) -> list[str]:
        """The summary's rows for a point at which `stage` fails."""
        if stage == "steady_state":
            return [f"{moment}_{name}" for name in self.model.measured for moment in MOMENTS]
        return ["residence_time" if stage == "residence" else stage]

    def steady_state(self, point: Point) -> Outcome:
        system, measured = system_at(self.model, self.scan, point), self.model.measured
        answer, status, note = self._solve(system, [[expr] for expr in measured.values()])
        rows, details = [], []
        for name, law in zip(measured, answer.laws, strict=True):
            rows += [
                Row(f"{k}_{name}", *estimate, status, note) for k, estimate in law.moments().items()
            ]
            probability, stderr = law.probabilities()
            columns = {"value": law.values[:, 0], "probability": probability, "stderr": stderr}
            details.append({"observable": [name] * len(stderr), **columns})
        for name in ("extinction_time", "edge_mass"):
            if answer.details.get(name):
                rows.append(Row(name, answer.details[name]))
        return Outcome(rows, details)

    def joint(self, point: Point) -> Outcome:
        names = self.scan.joint or []
        view = [self.model.observables.get(name, name) for name in names]
        law = self._solve(system_at(self.model, self.scan, point), [view])[0].laws[0]
        columns = dict(zip(names, law.values.T, strict=True))
        return Outcome(
            [], [columns | dict(zip(["probability", "stderr"], law.probabilities(), strict=True))]
        )

    def residence(self, point: Point) -> Outcome:
        system, wanted = system_at(self.model, self.scan, point), self.scan.residence
        assert wanted is not None
        options = self._options(replicates=wanted.replicates, max_time=wanted.max_time)
        goals = residence_goals(system, wanted)
        if wanted.until is None:
            check_threshold(system, wanted)
            result = backend(self.method).residence(system, options, *goals)
        else:
            result = backend(self.method).passage(system, options, *goals)
        status = "censored" if result.censored else "ok"
        row = Row("residence_time", result.mean, result.stderr, status, result.doubt or "")
        return Outcome([row], [{"time": result.times}])

    def trajectories(self, point: Point) -> Outcome:
        system, wanted = system_at(self.model, self.scan, point), self.scan.trajectories
        assert wanted is not None
        end = wanted.duration or _RELAXATIONS_SHOWN * time_scales(system).slow
        simulator = backend(self.method)
        engine = simulator.make_engine(system, self._options(), span=end)
        parts = simulator.paths(engine, np.linspace(0, end, wanted.samples), wanted.replicates)
        # One table holds both methods, so the SSA's counts become floats too.
        counts = self.model.species
        return Outcome([], (part | {name: part[name] * 1.0 for name in counts} for part in parts))

    def _options(self, **settings: Any) -> Options:
        shared = self.scan.model_dump(include={"dt", "boundary", "max_count"})
        return Options(self.method, seed=self.seed, threads=self.threads, **shared, **settings)

    def _solve(self, system: System, views: Views) -> tuple[SteadyState, str, str]:
        options = self._options(
            **self.scan.model_dump(include={"replicates", "duration", "burn_in"})
        )
        status, note = "ok", ""
        try:
            answer = backend(self.method).steady_state(system, options, views, quasi=False)
        except AbsorbedError:
            answer = backend(self.method).steady_state(system, options, views, quasi=True)
            status, note = (
                "quasi_stationary",
                "the model gets absorbed; this is the law until then.",
            )
        return (answer, "unconverged", answer.doubt) if answer.doubt else (answer, status, note)
