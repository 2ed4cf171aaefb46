"""The options that commands share, and how their text is read."""

import re
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

import mesoscopic as ms
from mesoscopic import limits
from mesoscopic.errors import ArgumentError, located, quoted

if TYPE_CHECKING:
    from mesoscopic.model.model import Model as LoadedModel

# Numbers are taken as text, so that 1e3 and 1/250 are read as they are in a model file.
Model = Annotated[str, Argument(help="A built-in name, or a YAML or SBML file.")]
Size = Annotated[str | None, Option("--size", "-N", metavar="N", help="The system size.")]
Parameters = Annotated[
    list[str] | None, Option("--set", "-p", metavar="NAME=VALUE", help="A parameter. Repeatable.")
]
Initial = Annotated[
    list[str] | None,
    Option(metavar="NAME=COUNT", help="A starting count, or nodes as X1=[0,3]. Repeatable."),
]
Network = Annotated[
    str | None,
    Option(metavar="FILE|FAMILY", help="An edge list, GraphML, or a family: ring:degree=4."),
]
Record = Annotated[
    list[str] | None,
    Option(metavar="disagreement|nodes", help="What else to record on a network. Repeatable."),
]
Times = Annotated[str, Option(help="A list, 0,1,2.5, or START:END:COUNT, 0:100:501.")]


def ending_in(*allowed: str) -> Callable[[Path | None], Path | None]:
    """A flag's callback. It runs before the work, so that none is lost to a mistyped name."""

    def checked(path: Path | None) -> Path | None:
        if path is not None and path.suffix.lower() not in allowed:
            raise ArgumentError(f"{path}: the name must end in one of {', '.join(allowed)}.")
        return path

    return checked


def output_flag(meaning: str, *suffixes: str) -> Any:
    return Option("--output", "-o", help=meaning, callback=ending_in(*suffixes))


Output = Annotated[
    Path | None,
    output_flag("A .csv or .parquet file. The default is to print CSV.", ".csv", ".parquet"),
]
Plot = Annotated[
    Path | None,
    Option(
        help="Draw the result in a .png, .pdf or .svg file.",
        callback=ending_in(".png", ".pdf", ".svg"),
    ),
]


_already_read: dict[str, "LoadedModel"] = {}


def loose(value: object) -> Any:
    """Text passed where the package checks and converts it."""
    return value


def read_early(sources: Iterable[str]) -> None:
    """Read models now, and keep them for `load`."""
    _already_read.clear()
    _already_read.update({source: ms.load_model(source) for source in sources})


def load(model: str, parameters: list[str] | None = None) -> "LoadedModel":
    loaded = _already_read.pop(model, None) or ms.load_model(model)
    return loaded.with_parameters(assignments("--set", parameters))


def assignments(flag: str, given: list[str] | None) -> dict[str, str]:
    """`a=1` given several times, or as `a=1,b=2`."""
    values: dict[str, str] = {}
    for item in (part for text in given or () for part in re.split(r",(?=[^,=]*=)", text)):
        name, equals, value = map(str.strip, item.partition("="))
        if not equals or name in values:
            raise ArgumentError(
                f"{flag}: expected NAME=VALUE, once for each name, not {quoted(item)}."
            )
        values[name] = value
    return values


def start(given: list[str] | None) -> dict[str, Any]:
    """The values of --initial: counts, or lists of nodes in square brackets."""
    return {
        name: [node.strip(" '\"") for node in value[1:-1].split(",") if node.strip()]
        if value.startswith("[") and value.endswith("]")
        else value
        for name, value in assignments("--initial", given).items()
    }


def numbers(flag: str, text: str) -> Any:
    """A list, 0,1,2.5, or evenly spaced ones as START:END:COUNT."""
    import numpy as np

    from mesoscopic.model.parser import number, whole

    with located(flag):
        if ":" not in text:
            return [number(part) for part in text.split(",")]
        if text.count(":") != 2:
            raise ArgumentError(f"expected START:END:COUNT, such as 0:100:501, not {quoted(text)}.")
        start, end, count = text.split(":")
        return np.linspace(
            number(start), number(end), whole("COUNT", count, 2, limits.VALUES_IN_MEMORY)
        )
