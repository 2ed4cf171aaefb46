"""One solution under validation, and its gaps from the reference solutions."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from mesoscopic.problems.options import Options
from mesoscopic.problems.problem import Problem
from mesoscopic.problems.result import Indicator, Result
from mesoscopic.progress import ignore
from mesoscopic.validation.comparison import Gap, compare, first_significant
from mesoscopic.validation.policy import Policy
from mesoscopic.validation.projection import Projections
from mesoscopic.validation.reference import References
from mesoscopic.validation.solution import Solution
from mesoscopic.validation.upstream import upstream_problem


@dataclass
class Case:
    """References are sought only when a check asks, since most results need none."""

    problem: Problem[Any]
    method: str
    options: Options
    solution: Solution[Any]
    references: References
    compared_with: str | None = None
    largest_exact_gap: float | None = None

    @property
    def policy(self) -> Policy:
        return self.references.policy

    @property
    def needs_reference(self) -> bool:
        """Whether it is an approximation that is compared in any case, whatever the cause."""
        return bool(self.solution.approximation and self.solution.approximation.needs_reference)

    @property
    def same_scheme(self) -> Options:
        """For other runs by the same method, with the same step."""
        return replace(self.options, dt=self.solution.settings.get("dt"), seed=0, progress=ignore)

    @cached_property
    def exact_gaps(self) -> list[Gap]:
        """There are none if the exact solution is too expensive, or does not exist."""
        gaps = self._gaps_from(self.solution.exact or self.references.exact(self._upstream))
        self.largest_exact_gap = max((gap.share for gap in gaps if gap.share >= 0), default=None)
        return gaps

    @property
    def agrees_with_exact(self) -> bool:
        return bool(self.exact_gaps) and not first_significant(self.exact_gaps)

    @cached_property
    def simulated_gaps(self) -> list[Gap]:
        return (
            [] if self._data is None else self._gaps_from(self.references.simulated(self._upstream))
        )

    def unrefuted(self, indicators: list[Indicator]) -> Indicator | None:
        """One of these that no projection of the model shows to be harmless."""
        used, runs = self.solution.approximation, self.solution.settings.get("replicates", 1)
        if not (used and used.pilot):
            return next(iter(indicators), None)
        options = Options(replicates=runs, boundary=self.options.boundary)
        tests = Projections(self._posed, used.pilot, self.method, options, self.references)
        return tests.first_unrefuted(indicators)

    @property
    def _posed(self) -> Problem[Any]:
        return self.solution.stand_in or self.problem

    @cached_property
    def _upstream(self) -> Problem[Any]:
        return upstream_problem(self._posed)

    @cached_property
    def _data(self) -> Any:
        if self.solution.stand_in is None:
            return self.solution.data
        found = self.references.within_budget(self._posed, self.method, self.same_scheme)
        return found and found.data

    def _gaps_from(self, reference: Result | None) -> list[Gap]:
        if reference is None or self._data is None:
            return []
        ours = self._posed.estimates(self._data, reference.data)
        theirs = self._posed.estimates(reference.data, reference.data)
        bias = self.solution.approximation.bias if self.solution.approximation else 0.0
        if gaps := compare(ours, theirs, bias, self.policy):
            self.compared_with = reference.method
        return gaps
