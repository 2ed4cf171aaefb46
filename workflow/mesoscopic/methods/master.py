"""The master equation: exact, at a cost that grows with the number of states."""

from mesoscopic import limits
from mesoscopic.methods.method import AnyProblem, Cheaper, Method
from mesoscopic.problems import questions as q
from mesoscopic.validation.solution import Controls, Solution


def _has_few_enough_states(problem: AnyProblem) -> bool:
    from mesoscopic.methods.exact import well_mixed

    system, most = problem.system, limits.SOLVER_STATES
    if system.population == "network":
        return len(system.initial) ** min(int(system.initial.sum()), 64) <= limits.NODE_STATES
    return well_mixed.guess_states(system) <= most[min(system.free_variables, len(most)) - 1]


MASTER = Method(
    name="master",
    applies_to="Up to a few million states. On a network, up to 21 nodes with two species",
    strengths=("exact", "solver", "quasi"),
    cheaper=Cheaper("A smaller size costs less.", "simulator"),
    past_limits="simulator",
    references=(),
    follows_time=(q.TRANSIENT,),
    is_promising=_has_few_enough_states,
)


@MASTER.solves(*q.STATISTICS)
def _well_mixed(problem: AnyProblem, options: Controls) -> Solution:
    from mesoscopic.methods.exact.well_mixed import solved
    from mesoscopic.theory.numeric.chains.chain import check_enumerable

    check_enumerable(problem.system)
    return solved(problem, options)


@MASTER.solves(q.STATIONARY, q.AUTOCORRELATION, on="network")
@MASTER.solves(q.FIRST_PASSAGE, q.SURVIVAL, q.OUTCOMES, on="network")
def _on_network(problem: AnyProblem, options: Controls) -> Solution:
    from mesoscopic.methods.exact.network import solved

    return solved(problem, options)
