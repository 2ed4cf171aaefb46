"""`mesoscopic outcomes`"""

import re
from functools import partial
from typing import Annotated, Any

import typer

import mesoscopic as ms
from mesoscopic.cli import arguments as arg
from mesoscopic.errors import ArgumentError, quoted
from mesoscopic.questions.methods.table import OUTCOMES

Ends = Annotated[
    list[str] | None,
    typer.Option(
        metavar="NAME=CONDITION",
        help="An end, such as 'lost=A <= 0'. Repeatable. The default is every absorbing state.",
    ),
]


@arg.with_options(OUTCOMES)
def outcomes(
    model: arg.Model,
    end: Ends = None,
    size: arg.Size = None,
    set_: arg.Parameters = None,
    initial: arg.Initial = None,
    network: arg.Network = None,
    output: arg.Output = None,
    plot: arg.Plot = None,
    *,
    method: str,
    **options: Any,
) -> None:
    """Find the chance of each end, and the mean time given that end."""
    from mesoscopic.cli import networks
    from mesoscopic.cli import output as out

    loaded, start = arg.load(model, set_), arg.start(initial)
    ask = partial(ms.outcomes, loaded, ends=_named(end))
    table = ask(arg.loose(size), method=method, initial=start, network=network, **options)
    out.write([table], table.attrs, output)
    out.announce_run(table.attrs, given=options["seed"])
    out.announce(table.attrs, "neither", "error_bound")
    if plot:
        out.draw(plot, table, networks.well_mixed(ask, table.attrs, options))


def _named(given: list[str] | None) -> dict[str, str] | None:
    ends: dict[str, str] = {}
    for text in given or ():
        # A name begins with a letter or a digit, so that CSV's readers take it for no formula.
        found = re.fullmatch(r"\s*(\w[\w .+-]*?)\s*=(?!=)(.*)", text)
        if found is None or found[1] in ends:
            raise ArgumentError(
                f"--end: expected NAME=CONDITION, once for each name, not {quoted(text)}."
            )
        ends[found[1]] = found[2]
    return ends or None
