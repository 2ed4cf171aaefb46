"""The rate equations: what the group does with no noise, at a cost that ignores N and stiffness."""

import numpy as np

from mesoscopic.model.lattice import Floats
from mesoscopic.model.system import System
from mesoscopic.questions.axes import state_columns
from mesoscopic.questions.diagrams import Diagram, PhasePortrait, diagram_of, portrait_of
from mesoscopic.questions.options import Options
from mesoscopic.questions.results import Paths
from mesoscopic.theory.numeric.mean_field.continuation import Range
from mesoscopic.theory.numeric.mean_field.equations import RateEquations
from mesoscopic.theory.numeric.mean_field.integration import solve


def simulate(system: System, options: Options, times: Floats) -> Paths:
    start = system.amounts
    solution = solve(RateEquations(system), start, times, options.max_count, options.progress)
    states = np.hstack([solution.counts, solution.switches])
    columns = {
        "replicate": np.zeros(len(times), dtype=np.int64),
        "time": times,
        **state_columns(system, states, np.float64, times),
    }
    return Paths(iter([columns]), {"error_estimate": solution.error})


def bifurcation(
    system: System, options: Options, parameter: str, span: Range, with_modes: bool
) -> Diagram:
    return diagram_of(system, parameter, span, with_modes, options.progress)


def phase_portrait(system: System, options: Options) -> PhasePortrait:
    return portrait_of(system)
