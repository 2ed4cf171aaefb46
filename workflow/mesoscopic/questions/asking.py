"""What every question's function does around its own work: options in, and warnings out."""

import inspect
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from mesoscopic.diagnostics import Diagnostic, collecting, warn
from mesoscopic.errors import ResultWarning, check_choice, either
from mesoscopic.model.system import System
from mesoscopic.progress import Forecast, progress_bar
from mesoscopic.questions.judging.idle import idle_settings
from mesoscopic.questions.methods.table import METHODS, ON_NETWORKS, Answerer, Question
from mesoscopic.questions.options import OPTIONS, Options
from mesoscopic.questions.provenance import run_provenance

Function = TypeVar("Function", bound=Callable[..., Any])
_PROGRESS_HELP = "Whether to show a bar if the work is long."
# These say how to work and not what to work out, so a result is as sound without them.
_HARMLESS = ("seed", "threads")


def takes_options(question: Question[Any]) -> Callable[[Function], Function]:
    """Spell out a function's `**options` in its signature and its help."""

    def spell_out(function: Function) -> Function:
        signature, keyword = inspect.signature(function), inspect.Parameter.KEYWORD_ONLY
        options = {name: OPTIONS[name] for name in question.options}
        parameters = [p for p in signature.parameters.values() if p.kind != p.VAR_KEYWORD]
        parameters += [
            inspect.Parameter(name, keyword, default=option.default, annotation=option.type | None)
            for name, option in options.items()
        ]
        parameters.append(inspect.Parameter("progress", keyword, default=False, annotation=bool))
        helps = {"method": f"{either(question.methods)}."}
        helps |= {name: option.help for name, option in options.items()}
        lines = [f"{name}: {text}" for name, text in (helps | {"progress": _PROGRESS_HELP}).items()]
        function.__doc__ = "\n".join([inspect.getdoc(function) or "", "", *lines])
        vars(function)["__signature__"] = signature.replace(parameters=parameters)
        return function

    return spell_out


@dataclass(frozen=True)
class Asked(Generic[Answerer]):
    answer: Answerer
    """The method's function for the question."""
    system: System
    method: str
    options: Options
    diagnostics: list[Diagnostic]

    def provenance(self, **settings: Any) -> dict[str, Any]:
        """A result's `attrs`, with the warnings so far."""
        warnings = [doubt.message for doubt in self.diagnostics]
        return run_provenance(self.system, self.method, **settings, warnings=warnings)


@contextmanager
def asking(
    question: Question[Answerer],
    system: System,
    method: str,
    options: Mapping[str, Any],
    formulas: Iterable[object] = (),
) -> Iterator[Asked[Answerer]]:
    """Check a request, and warn of any doubts once it is answered.

    `formulas` are the user's own in this request, which may use what the model itself does not.
    """
    given = dict(options)
    is_shown = given.pop("progress", False)
    for name in given:
        check_choice("option", name, [*question.options, "progress"])
    answer = question.answered_by(method)
    entry = question.method_for(method, system)
    assumptions = entry.check(system, question)
    with progress_bar(question.name, is_shown) as bar, collecting() as diagnostics:
        checked = Options(**given, progress=Forecast(bar, entry.cheaper))
        diagnostics += [Diagnostic("ok", message) for message in assumptions]
        for message in idle_settings(system, formulas):
            warn(message)
        _warn_of_unread_options(question, method, checked, system)
        yield Asked(answer, system, method, checked, diagnostics)
    for doubt in diagnostics:
        warn(doubt.message)


def _warn_of_unread_options(
    question: Question[Any], method: str, options: Options, system: System
) -> None:
    able = [m for m in question.methods if m in ON_NETWORKS or not system.is_on_network]
    for name in question.options:
        if name in METHODS[method].options or getattr(options, name) == OPTIONS[name].default:
            continue
        readers = [other for other in able if name in METHODS[other].options]
        instead = f", or use {either(readers)}" if readers else ""
        warn(
            f"{name} has no effect on the method '{method}'. Leave it out{instead}.",
            UserWarning if name in _HARMLESS else ResultWarning,
        )
