"""Gillespie's algorithm: exact paths of any model, at a cost in proportion to their events."""

from mesoscopic.methods.method import SIMULATED, AnyProblem, Cheaper, Method
from mesoscopic.problems import questions as q
from mesoscopic.starting import no_garbage_collection
from mesoscopic.validation.solution import Controls, Solution


def _cost(problem: AnyProblem) -> float:
    from mesoscopic.simulation.ssa.engine import Gillespie

    engine = Gillespie(system=problem.system, seed=0)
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
def _well_mixed(problem: AnyProblem, options: Controls) -> Solution:
    with no_garbage_collection():
        from mesoscopic.methods.sampling.table import run_settings, sampled
        from mesoscopic.simulation.ssa.engine import Gillespie

    return sampled(problem, Gillespie(system=problem.system, **run_settings(options)), options)


@SSA.solves(q.PATHS, q.EVERY_EVENT, q.STATIONARY, q.AUTOCORRELATION, on="network")
@SSA.solves(q.FIRST_PASSAGE, q.SURVIVAL, q.OUTCOMES, on="network")
def _on_network(problem: AnyProblem, options: Controls) -> Solution:
    with no_garbage_collection():
        from mesoscopic.methods.sampling.network import sampled_on_network

    return sampled_on_network(problem, options)
