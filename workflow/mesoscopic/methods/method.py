"""What a method declares: the problems that it supports, and what it is good for."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias, TypeVar

from mesoscopic.errors import InputError, MethodError, Strength
from mesoscopic.problems.questions import Question
from mesoscopic.validation.solution import Controls, Solution

if TYPE_CHECKING:
    from mesoscopic.model.system import Population, System
    from mesoscopic.problems.problem import Problem

AnyProblem: TypeAlias = "Problem[Any]"  # in quotes, since problems need NumPy
Solver = Callable[[Any, Controls], Solution[Any]]
S = TypeVar("S", bound=Solver)
SIMULATED = ("replicates", "seed", "threads", "duration", "burn_in", "max_time", "max_count")
_PLACES = {"well_mixed": "", "network": " on a network"}


class Cheaper(NamedTuple):
    """What to try if the work would take hours."""

    fix: str
    instead: Strength | None = None


@dataclass(frozen=True, kw_only=True, eq=False)
class Method:
    name: str
    applies_to: str
    """In a few words, for the manual."""
    options: tuple[str, ...] = ()
    """Those that it reads. Any other has no effect on it."""
    strengths: tuple[Strength, ...]
    cheaper: Cheaper
    past_limits: Strength | None = None
    """What to use for a problem that is too large for it."""
    references: tuple[str, ...] = ("master",)
    """The better methods, against which it may be validated."""
    follows_events: bool = False
    follows_time: tuple[Question, ...] = ()
    """The questions that it answers for rates that depend on time."""
    has_noise: bool = True
    """Whether it needs whole counts, and a rate of its own for each direction of a reaction."""
    is_quick: bool = True
    """Whether its cost stays small as the group grows, so that a job should take many points."""
    require: Callable[[Any], None] = lambda problem: None
    """Raises an error for any other problem that it does not support."""
    is_promising: Callable[[Any], bool] = lambda problem: True
    """Whether to recommend it. It may be tried on more, where only trying shows if it works."""
    cost: Callable[[AnyProblem], float] = lambda problem: 0.0
    """Of a unit of time, by which the cheapest simulator is chosen as a reference."""
    solvers: dict[tuple[Question, Population], Solver] = field(default_factory=dict)

    def solves(self, *questions: Question, on: Population = "well_mixed") -> Callable[[S], S]:
        def register(solver: S) -> S:
            self.solvers.update({(question, on): solver for question in questions})
            return solver

        return register

    @property
    def is_random(self) -> bool:
        return "seed" in self.options

    def populations(self, question: Question) -> list[Population]:
        return [population for asked, population in self.solvers if asked == question]

    def check(self, problem: AnyProblem) -> None:
        """Raise an error that says why it does not support the problem, if it does not."""
        try:
            self._check(problem.question, problem.system)
            self.require(problem)
        except InputError as error:
            error.instead = "any"
            raise

    def supports(self, problem: AnyProblem) -> bool:
        try:
            self.check(problem)
        except InputError:
            return False
        return True

    def _check(self, question: Question, system: System) -> None:
        this, asked = f"the method '{self.name}'", f"the {question.subject}"
        if (question, system.population) not in self.solvers:
            place = _PLACES[system.population] if self.populations(question) else ""
            raise MethodError(f"{this} gives no {question.subject}{place}.")
        if question.needs_constant_rates:
            system.refuse_time(asked)
            system.refuse_timed_observables(asked)
        if question not in self.follows_time:
            system.refuse_time(f"{asked} by {this}")
        if not self.follows_events:
            system.refuse_events(this)
        elif not self.has_noise and question.needs_constant_rates:
            system.refuse_events(asked)
        if self.has_noise:
            system.require_jumps(this)
