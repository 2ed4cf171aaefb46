"""Reference solutions: the same problem by a better method, if one can be afforded."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

from mesoscopic.diagnostics import find_no_fault
from mesoscopic.errors import InputError, MethodError
from mesoscopic.problems.options import Options
from mesoscopic.problems.outcomes import Outcomes
from mesoscopic.problems.passage import FirstPassage, MeanTime, Passage
from mesoscopic.problems.problem import Problem
from mesoscopic.problems.questions import AUTOCORRELATION, SPECTRUM, SURVIVAL, TRANSIENT
from mesoscopic.problems.result import Result
from mesoscopic.validation.policy import OFF, Policy

_FOLLOWED_IN_TIME = (TRANSIENT, SURVIVAL, AUTOCORRELATION, SPECTRUM)


@dataclass
class References:
    """For one result. `solve` supplies the two functions, since this layer knows no method."""

    solve: Callable[[Problem[Any], str, Options, Policy], Result[Any]]
    cheapest: Callable[[Problem[Any], bool], str | None]
    """Among the better methods that support a problem: the simulators if told so, or else not."""
    policy: Policy
    _exact: dict[Problem[Any], Result | None] = field(default_factory=dict)

    def exact(self, problem: Problem[Any]) -> Result | None:
        if problem not in self._exact:
            self._exact[problem] = self._solved(problem)
        return self._exact[problem]

    def simulated(self, problem: Problem[Any]) -> Result | None:
        method = self.cheapest(problem, True) if self.policy.reference_bursts else None
        # Its runs must converge, but it has no references or probes of its own.
        alone = replace(self.policy, reference_states=(0,), reference_bursts=0, probe_runs=0)
        return self.within_budget(problem, method, Options(), alone) if method else None

    def within_budget(
        self, problem: Problem[Any], method: str, options: Options, policy: Policy = OFF
    ) -> Result | None:
        """From many runs, which do not depend on the user's seed or threads."""
        question, own = problem.question, self.policy
        more = own.stationary_reference_runs if question.is_stationary else own.reference_runs
        runs, budget = more * question.replicates, _Budget(own)
        options = replace(options, replicates=runs, seed=0, threads=1, progress=budget)
        with suppress(InputError, _OverBudgetError):
            return _if_sound(self.solve(problem, method, options, policy))
        return None

    def _solved(self, problem: Problem[Any]) -> Result | None:
        method, budgets = self.cheapest(problem, False), self.policy.reference_states
        if method is None:
            return None
        most_states = budgets[min(max(problem.system.free_variables, 1), len(budgets)) - 1]
        most_states //= self.policy.cost_in_time if problem.question in _FOLLOWED_IN_TIME else 1
        if not most_states:
            return None
        try:
            return _if_sound(self.solve(problem, method, Options(most_states=most_states), OFF))
        except MethodError:
            return self._despite_traps(problem, method) if isinstance(problem, MeanTime) else None
        except InputError:
            return None

    def _despite_traps(self, problem: MeanTime, method: str) -> Result | None:
        """The jumps may never arrive, but that may be so unlikely that no run would show it."""
        mean = math.inf
        if isinstance(problem, Passage):
            if not (found := self._solved(Outcomes(problem.system, problem.targets))):
                return None
            if found.data.probability[0] > 1 - self.policy.unseen_probability:
                mean = found.data.mean_time[0]
        return Result(problem, method, FirstPassage(mean), {}, [])


def _if_sound(result: Result[Any]) -> Result | None:
    return result if find_no_fault(result.diagnostics) else None


class _OverBudgetError(Exception):
    pass


@dataclass
class _Budget:
    """A `Progress` that stops the work as soon as it is seen to be too long."""

    policy: Policy
    bursts: int = 0
    done: float = 0.0

    def __call__(self, fraction: float) -> None:
        self.bursts, self.done = self.bursts + 1, self.done + fraction
        earned = self.policy.reference_bursts * min(self.done, 1)
        if self.bursts > self.policy.bursts_to_tell + earned:
            raise _OverBudgetError
