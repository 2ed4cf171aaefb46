"""Tau-leaping: whole counts at a cost that hardly grows with N, and exact steps for low ones."""

from dataclasses import replace

from mesoscopic.diagnostics import diagnose
from mesoscopic.methods.method import SIMULATED, AnyProblem, Cheaper, Method
from mesoscopic.problems import questions as q
from mesoscopic.starting import no_garbage_collection
from mesoscopic.validation.solution import Controls, Solution


def _cost(problem: AnyProblem) -> float:
    from mesoscopic.simulation.leaping.engine import TauLeaping

    engine = TauLeaping(system=problem.system, seed=0)
    return engine.cost_of_step / engine.time_per_step


TAU_LEAP = Method(
    name="tau_leap",
    applies_to="Any model, with high and low counts side by side. The cost hardly grows with N",
    options=SIMULATED,
    strengths=("simulator", "any_size", "quasi"),
    cheaper=Cheaper("Fast reactions keep the leaps short. A shorter time costs less.", "solver"),
    follows_events=True,
    follows_time=q.FROM_A_START,
    is_quick=False,
    cost=_cost,
)


@TAU_LEAP.solves(q.PATHS, *q.STATISTICS)
def _leap(problem: AnyProblem, options: Controls) -> Solution:
    with no_garbage_collection():
        from mesoscopic.methods.sampling.table import run_settings, sampled
        from mesoscopic.problems.result import Approximation
        from mesoscopic.simulation.leaping.engine import TauLeaping, with_sound_tolerance

    engine = TauLeaping(system=problem.system, **run_settings(options))
    engine, is_sound = with_sound_tolerance(engine, problem.horizon)
    if not is_sound:
        diagnose(
            "coarse_step",
            f"by time {problem.horizon:g} the error of even the shortest leaps builds up past the "
            "stated bias, as it does in chaos or over very many cycles. Stop earlier.",
        )
    leaping = Approximation("tau-leaping", options.policy.bias, needs_reference=False)
    return replace(sampled(problem, engine, options), approximation=leaping)
