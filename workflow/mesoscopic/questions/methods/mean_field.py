"""The rate equations: what the group does with no noise, at a cost that ignores N and stiffness."""

import numpy as np

from mesoscopic.model.lattice import Floats
from mesoscopic.model.system import System
from mesoscopic.questions.options import Options
from mesoscopic.questions.results import Paths
from mesoscopic.theory.numeric.mean_field.equations import RateEquations
from mesoscopic.theory.numeric.mean_field.integration import solve


def simulate(system: System, options: Options, times: Floats) -> Paths:
    model, start = system.model, system.initial.astype(float)
    solution = solve(RateEquations(system), start, times, options.max_count, options.progress)
    observed = system.evaluate(list(model.observables.values()), solution.counts)
    columns = {
        "replicate": np.zeros(len(times), dtype=np.int64),
        "time": times,
        **dict(zip(model.species, solution.counts.T, strict=True)),
        **dict(zip(model.observables, observed, strict=True)),
    }
    return Paths(iter([columns]), {"error_estimate": solution.error})
