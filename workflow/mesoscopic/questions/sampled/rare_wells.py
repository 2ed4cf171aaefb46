"""A well or a tail that the runs miss may be rightly empty. Only the exact answer can tell.

The solvers are imported on first use, because that is slow.
"""

from collections.abc import Iterable
from contextlib import suppress

from mesoscopic.diagnostics import diagnose
from mesoscopic.errors import MethodError
from mesoscopic.model.expression import Expr
from mesoscopic.model.lattice import Floats
from mesoscopic.model.system import System
from mesoscopic.questions.judging import gaps
from mesoscopic.questions.judging.approximation import BIAS, DEARER_IN_TIME, beyond_chance, if_cheap
from mesoscopic.questions.options import Options
from mesoscopic.questions.results import Curve, SteadyState, Views
from mesoscopic.questions.sampled.convergence import LONGER, Convergence
from mesoscopic.questions.statistics import Distribution
from mesoscopic.simulation.engine import Engine
from mesoscopic.theory.numeric.basins import stable_states

_SIGMAS = 3.5
_ENOUGH_VISITORS = 10
_HEAVY_TAIL = 0.01  # of a variance, from values that most runs never reached


def missed_well(
    engine: Engine, views: Views, laws: list[Distribution], convergence: Convergence, quasi: bool
) -> str | None:
    """An empty well, unless the exact law is cheap and bears the sampled one out."""
    system, empty = engine.system, convergence.rare_wells()
    if not len(empty):
        return None
    if system.is_on_network:  # it need not have the wells, so a run that left one is enough
        return (
            system.describe(empty[0])
            if len(convergence.draws) <= len(stable_states(system))
            else None
        )
    is_borne_out = _are_narrow(engine, _gaps_from_exact(system, views, laws, quasi))
    return None if is_borne_out else system.describe(empty[0])


def missed_tail(
    engine: Engine, views: Views, laws: list[Distribution], convergence: Convergence, quasi: bool
) -> gaps.Gap | None:
    """A wide gap from the exact law, if that is cheap and the runs thin out in a heavy tail.

    Rare excursions need no well, since the mean flow may merely be slow where they go.
    """
    if engine.is_continuous or engine.system.is_on_network:
        return None  # the first has its own referee
    if not any(law.rarely_seen_share() > _HEAVY_TAIL for law in convergence.laws.values()):
        return None
    return beyond_chance(_gaps_from_exact(engine.system, views, laws, quasi), engine.is_exact)


def check_curve(
    engine: Engine, convergence: Convergence, question: str, of: Expr, at: Floats, curve: Curve
) -> None:
    """Long stays can rule the slow fluctuations, though they leave the law unmoved.

    They need no well, since the mean flow may merely be slow there.
    """
    system = engine.system
    if system.is_on_network:
        return
    from mesoscopic.questions.solved import in_time

    solver, gaps_of = {
        "autocorrelation": (in_time.autocorrelation, gaps.in_autocorrelation),
        "spectrum": (in_time.spectrum, gaps.in_spectrum),
    }[question]
    rare, exact = convergence.rare_wells(min(_ENOUGH_VISITORS, len(convergence.draws))), None
    if engine.is_continuous and not len(rare):
        return  # it has its own referee
    with suppress(MethodError):
        exact = if_cheap(system, lambda n: solver(system, Options(), of, at, n // DEARER_IN_TIME))
    found = [] if exact is None else list(gaps_of(curve, exact))
    if len(rare) and not _are_narrow(engine, found):
        cause = f"few runs visited the well at {system.describe(rare[0])}"
        diagnose("unconverged", f"{cause}, and stays there may add to the {question}. {LONGER}")
    elif gap := beyond_chance(found, engine.is_exact):
        diagnose("unconverged", f"the runs missed rare, long excursions: {gap}. {LONGER}")


def _gaps_from_exact(
    system: System, views: Views, laws: list[Distribution], quasi: bool
) -> Iterable[gaps.Gap]:
    """There are none if the exact law is too dear, or does not exist."""
    from mesoscopic.questions.solved.steady_state import steady_state_of
    from mesoscopic.theory.numeric.chains import master

    solve = master.quasi_stationary_distribution if quasi else master.stationary_distribution
    with suppress(MethodError):
        if (exact := if_cheap(system, lambda most: solve(system, most))) is not None:
            truth = steady_state_of(system, exact, views)
            return gaps.in_steady_law(system, views, SteadyState(laws, {}), truth)
    return []


def _are_narrow(engine: Engine, found: Iterable[gaps.Gap]) -> bool:
    bias, found = 0.0 if engine.is_exact else BIAS, list(found)
    return bool(found) and not any(gap.exceeds(bias, _SIGMAS) for gap in found)
