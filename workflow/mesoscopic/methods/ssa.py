"""Gillespie's algorithm: exact paths of any model, at a cost in proportion to their events."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from mesoscopic.methods.method import SIMULATED, Cheaper, Method
from mesoscopic.problems import questions as q
from mesoscopic.starting import no_garbage_collection
from mesoscopic.validation.solution import Solution

if TYPE_CHECKING:
    from mesoscopic.model.system import System
    from mesoscopic.problems.options import Options
    from mesoscopic.problems.problem import Problem
    from mesoscopic.validation.policy import Policy


def _cost(system: System) -> float:
    from mesoscopic.simulation.ssa.engine import Gillespie

    engine = Gillespie(system=system, seed=0)
    return engine.cost_of_step / engine.time_per_step


SSA = Method(
    name="ssa",
    applies_to="Any model, and any network",
    options=SIMULATED,
    strengths=("exact", "simulator", "quasi"),
    cheaper=Cheaper("A smaller size, fewer replicates or a shorter time cost less.", "any_size"),
    follows_events=True,
    follows_time=(q.EVERY_EVENT, *q.FROM_A_START),
    is_quick=False,
    cost=_cost,
)


@SSA.solves(q.PATHS, q.EVERY_EVENT, *q.STATISTICS)
def _well_mixed(problem: Problem[Any], options: Options, policy: Policy) -> Solution[Any]:
    with no_garbage_collection():
        from mesoscopic.methods.sampling.table import run_settings, sampled
        from mesoscopic.simulation.ssa.engine import Gillespie

    return sampled(
        problem, Gillespie(system=problem.system, **run_settings(options)), options, policy
    )


@SSA.solves(
    q.PATHS,
    q.EVERY_EVENT,
    q.STATIONARY,
    q.FIRST_PASSAGE,
    q.SURVIVAL,
    q.OUTCOMES,
    q.AUTOCORRELATION,
    on="network",
)
def _on_network(problem: Problem[Any], options: Options, policy: Policy) -> Solution[Any]:
    with no_garbage_collection():
        from mesoscopic.methods.sampling.network import sampled_on_network

    return sampled_on_network(problem, options, policy)
