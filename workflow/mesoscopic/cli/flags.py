"""The flags that a question's command gets from its options and from the methods that answer it."""

import functools
import inspect
from collections.abc import Callable
from typing import Annotated, Any

from typer import Option

from mesoscopic.cli import arguments as arg
from mesoscopic.errors import either
from mesoscopic.methods.table import METHODS, methods_for
from mesoscopic.problems.options import OPTIONS, SWITCHES
from mesoscopic.problems.questions import Question

Command = Callable[..., None]
Flags = dict[str, tuple[Any, Any]]
"""The annotation and the default of each."""

SYSTEM: Flags = {
    "size": (arg.Size, None),
    "set_": (arg.Parameters, None),
    "initial": (arg.Initial, None),
}
FILES: Flags = {"output": (arg.Output, None), "plot": (arg.Plot, None)}


def command(question: Question, records: bool = False) -> Callable[[Command], Command]:
    shared = dict(SYSTEM)
    if any("network" in method.populations(question) for method in METHODS.values()):
        shared["network"] = arg.Network, None
        if records:
            shared["record"] = arg.Record, None
    shared |= FILES
    shared["method"] = _text(f"{either(methods_for(question))}.", "NAME"), question.default
    for name in question.options:
        option = OPTIONS[name]
        metavar = "|".join(option.choices) or option.kind.upper()
        shared[name] = _text(option.help, metavar), option.default
    shared["validation"] = Annotated[bool, Option(help=SWITCHES["validation"].help)], True
    return with_request(shared)


def with_request(shared: Flags) -> Callable[[Command], Command]:
    """For a function of a `Request`, made from these flags, and of the flags that only it has."""

    def add_flags(function: Command) -> Command:
        @functools.wraps(function)
        def run(model: str, **given: Any) -> None:
            from mesoscopic.cli.request import Request

            function(Request(model, **{name: given.pop(name) for name in shared}), **given)

        request, *own = inspect.signature(function).parameters.values()
        keyword = inspect.Parameter.KEYWORD_ONLY
        parameters = [request.replace(name="model", annotation=arg.Model), *own]
        parameters += [
            inspect.Parameter(name, keyword, default=default, annotation=kind)
            for name, (kind, default) in shared.items()
        ]
        vars(run)["__signature__"] = inspect.Signature(parameters)
        run.__annotations__ = {p.name: p.annotation for p in parameters}
        return run

    return add_flags


def _text(meaning: str, metavar: str) -> Any:
    return Annotated[str | None, Option(help=meaning, metavar=metavar)]
