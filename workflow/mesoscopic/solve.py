"""The one way to an answer, for functions, commands, scans and reference solutions alike."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any

from mesoscopic.diagnostics import Diagnostic, collecting
from mesoscopic.errors import InputError, LimitError, check_choice
from mesoscopic.limits import OUT_OF_MEMORY
from mesoscopic.methods.table import METHODS, advised
from mesoscopic.problems.options import Options
from mesoscopic.problems.problem import Data, Problem
from mesoscopic.problems.result import Result
from mesoscopic.validation.case import Case
from mesoscopic.validation.checks import validate
from mesoscopic.validation.policy import DEFAULT, Policy
from mesoscopic.validation.reference import References
from mesoscopic.validation.solution import Controls, Solution

_NO_OPTIONS = Options()


def solve(
    problem: Problem[Data], method: str, options: Options = _NO_OPTIONS, policy: Policy = DEFAULT
) -> Result[Data]:
    """The result carries its diagnostics as data, and warns of nothing by itself."""
    assumed = [Diagnostic("ok", message) for message in check(problem, method)]
    solver = METHODS[method].solvers[problem.question, problem.system.population]
    given = vars(options).copy()
    given["replicates"] = options.replicates or problem.question.replicates
    with _advising(problem, method), collecting() as reported:
        solution = solver(problem, Controls(**given, policy=policy))
    diagnostics = [*assumed, *reported, *solution.diagnostics]
    problem = problem.as_answered(solution.settings)
    return validated(problem, method, replace(solution, diagnostics=diagnostics), options, policy)


def check(problem: Problem[Any], method: str) -> list[str]:
    """Refuse a problem that the method does not support, or else say what the method assumes."""
    check_choice("method", method, METHODS)
    with _advising(problem, method):
        METHODS[method].check(problem)
    system = problem.system
    return list(system.assumptions() if METHODS[method].has_noise else system.start_warnings)


def validated(
    problem: Problem[Data], method: str, solution: Solution[Data], options: Options, policy: Policy
) -> Result[Data]:
    references = References(solve, partial(_cheapest_reference, method), policy)
    with _advising(problem, method), collecting() as reported:  # by runs that a check lengthens
        solution = validate(Case(problem, method, options, solution, references))
    diagnostics = [
        Diagnostic(status, advised(message, problem, method, instead))
        for status, message, instead in dict.fromkeys([*solution.diagnostics, *reported])
    ]
    return Result(
        problem, method, solution.data, solution.settings, diagnostics, solution.approximation
    )


def _cheapest_reference(method: str, problem: Problem[Any], is_random: bool) -> str | None:
    better = (METHODS[name] for name in METHODS[method].references)
    able = [other for other in better if other.is_random == is_random and other.supports(problem)]
    return min(able, key=lambda other: other.cost(problem)).name if able else None


@contextmanager
def _advising(problem: Problem[Any], method: str) -> Iterator[None]:
    """An error that another method would avoid says which."""
    try:
        yield
    except (InputError, MemoryError) as raised:
        error = (
            problem.explained(raised)
            if isinstance(raised, InputError)
            else LimitError(OUT_OF_MEMORY)
        )
        past_limits = METHODS[method].past_limits if isinstance(error, LimitError) else None
        message = advised(str(error), problem, method, error.instead or past_limits)
        raise type(error)(message) from None
