"""A well that no run visited may be rightly empty. Only the exact law can tell."""

from mesoscopic.questions.judging.approximation import BIAS, if_cheap
from mesoscopic.questions.judging.gaps import in_steady_law
from mesoscopic.questions.results import SteadyState, Views
from mesoscopic.questions.sampled.convergence import Convergence
from mesoscopic.questions.statistics import Distribution
from mesoscopic.simulation.engine import Engine
from mesoscopic.theory.numeric.wells import wells

_SIGMAS = 3.5


def missed_well(
    engine: Engine, views: Views, laws: list[Distribution], convergence: Convergence, quasi: bool
) -> str | None:
    """An empty well, unless the exact law is cheap and bears the sampled one out."""
    system, empty = engine.system, convergence.empty_wells()
    empty = empty[system.reaction_rates(empty).any(axis=0)]  # not the states that absorb
    if not len(empty) or len(wells(system)) == 1:
        return None
    if system.is_on_network:  # it need not have the wells, so a run that left one is enough
        return (
            system.describe(empty[0]) if len(convergence.draws) < len(wells(system)) + 1 else None
        )
    from mesoscopic.questions.solved.steady_state import (
        steady_state_of,  # the solvers are slow to import
    )
    from mesoscopic.theory.numeric.chains import master

    solve = master.quasi_stationary_law if quasi else master.stationary_law
    exact = if_cheap(system, lambda most: solve(system, most))
    if exact is not None:
        ours, truth = SteadyState(laws, {}), steady_state_of(system, exact, views)
        bias = BIAS if engine.is_continuous else 0.0
        gaps = list(in_steady_law(system, views, ours, truth))
        if gaps and not any(gap.exceeds(bias, _SIGMAS) for gap in gaps):
            return None
    return system.describe(empty[0])
