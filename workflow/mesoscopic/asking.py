"""What every question's function does around `solve`: options in, and warnings out."""

import inspect
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from mesoscopic.diagnostics import Diagnostic, diagnose, warn
from mesoscopic.errors import ArgumentError, ResultWarning, check_choice, either, quoted
from mesoscopic.methods.table import METHODS, forecast, methods_for
from mesoscopic.model.lattice import Floats
from mesoscopic.problems.options import OPTIONS, SWITCHES, Options
from mesoscopic.problems.passage import FirstPassage, Passage
from mesoscopic.problems.problem import Data, Problem, idle_settings
from mesoscopic.problems.questions import Question
from mesoscopic.problems.result import Result
from mesoscopic.progress import Function, progress_bar
from mesoscopic.solve import check, solve, validated
from mesoscopic.validation.policy import DEFAULT, OFF, Policy
from mesoscopic.validation.solution import Solution

# These say how to work and not what to work out, so a result is as sound without them.
_HARMLESS = ("seed", "threads")


def takes_options(question: Question) -> Callable[[Function], Function]:
    """Spell out a function's `**options` in its signature and its help."""

    def spell_out(function: Function) -> Function:
        signature, keyword = inspect.signature(function), inspect.Parameter.KEYWORD_ONLY
        options = {name: OPTIONS[name] for name in question.options} | SWITCHES
        parameters = [p for p in signature.parameters.values() if p.kind != p.VAR_KEYWORD]
        parameters += [
            inspect.Parameter(name, keyword, default=option.default, annotation=option.type | None)
            for name, option in options.items()
        ]
        lines = [f"method: {either(methods_for(question))}."]
        lines += [f"{name}: {option.help}" for name, option in options.items()]
        function.__doc__ = "\n".join([inspect.getdoc(function) or "", "", *lines])
        vars(function)["__signature__"] = signature.replace(parameters=parameters)
        return function

    return spell_out


@contextmanager
def answering(
    problem: Problem[Data], method: str, options: Mapping[str, Any]
) -> Iterator[Result[Data]]:
    """The bar stays open inside, for a result that is worked out as it is read."""
    for name in options:
        check_choice("option", name, [*problem.question.options, *SWITCHES])
    check(problem, method)
    given = Options(**{name: value for name, value in options.items() if name not in SWITCHES})
    for message in idle_settings(problem.system, problem.formulas):
        diagnose("ok", message)
    _warn_of_unread_options(problem, method, given)
    with progress_bar(problem.question.subject, options.get("progress")) as bar:
        given = replace(given, progress=forecast(bar, problem, method))
        yield (result := solve(problem, method, given, _policy(options)))
    result.report()


def answer(problem: Problem[Data], method: str, options: Mapping[str, Any]) -> Result[Data]:
    with answering(problem, method, options) as result:
        return result


def answer_passage(problem: Passage, method: str, options: Mapping[str, Any]) -> FirstPassage:
    """With a survival curve that is found, and validated, only when it is asked for."""
    result = answer(problem, method, options)
    curve = partial(_survival, problem, result, options)
    return replace(result.data, attrs=result.attrs, curve=curve)


def _survival(
    passage: Passage, of: Result[FirstPassage], options: Mapping[str, Any], times: Floats
) -> Floats:
    """A diffusion can have the right mean time, and yet too many early arrivals."""
    problem, runs, policy = passage.survival(times), of.data, _policy(options)
    with progress_bar(problem.question.subject, options.get("progress")) as bar:
        if len(runs.times):
            curve = problem.from_runs(runs.times, runs.given_up_at)
            censoring = Diagnostic(
                "censored",
                f"{np.isnan(runs.times).sum()} of {len(runs.times)} runs were given up at time "
                f"{runs.given_up_at:g}, so the survival after that is unknown. Raise max_time.",
            )
            diagnostics = [censoring] if np.isnan(curve.values).any() else []
            solution = Solution(curve, of.settings, diagnostics, of.approximation)
            result = validated(problem, of.method, solution, Options(), policy)
        else:
            result = solve(problem, of.method, Options(progress=bar), policy)
    result.report(but=of.diagnostics)
    return result.data.values


def _policy(options: Mapping[str, Any]) -> Policy:
    wanted = options.get("validation", True)
    if not isinstance(wanted, bool | np.bool_ | Policy):
        raise ArgumentError(f"validation must be True or False, not {quoted(wanted)}.")
    return wanted if isinstance(wanted, Policy) else DEFAULT if wanted else OFF


def _warn_of_unread_options(problem: Problem[Any], method: str, options: Options) -> None:
    for name in problem.question.options:
        if name in METHODS[method].options or vars(options)[name] == OPTIONS[name].default:
            continue
        readers = [m.name for m in METHODS.values() if name in m.options and m.supports(problem)]
        instead = f", or use {either(readers)}" if readers else ""
        warn(
            f"{name} has no effect on the method '{method}'. Leave it out{instead}.",
            UserWarning if name in _HARMLESS else ResultWarning,
        )
