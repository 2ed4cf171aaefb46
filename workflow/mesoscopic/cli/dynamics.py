"""`mesoscopic bifurcation` and `mesoscopic phase-portrait`"""

import sys
from typing import TYPE_CHECKING, Annotated

import typer

import mesoscopic as ms
from mesoscopic.cli import arguments as arg
from mesoscopic.cli import output as out
from mesoscopic.cli.flags import FILES, SYSTEM, with_request
from mesoscopic.errors import ArgumentError, check_choice

if TYPE_CHECKING:
    from mesoscopic.cli.request import Request


@with_request(SYSTEM | FILES)
def bifurcation(
    request: "Request",
    parameter: Annotated[str, typer.Option(help="The parameter to vary.")],
    between: Annotated[str, typer.Option(metavar="LOW,HIGH", help="Its range.")],
) -> None:
    """Follow the mean field's fixed points and, given a size, the distribution's modes."""
    span = arg.numbers("--between", between)
    diagram = ms.bifurcation(request.model, parameter, span, **request.where, progress=True)
    out.write([diagram.table()], diagram.attrs, request.output)
    for kind, value in zip(diagram.points["kind"], diagram.points["value"], strict=True):
        print(f"{kind}: {parameter} = {value:.6g}", file=sys.stderr)
    out.draw(request.plot, diagram)


@with_request(SYSTEM | FILES)
def phase_portrait(
    request: "Request",
    axes: Annotated[
        str | None,
        typer.Option(metavar="X,Y", help="The species to plot. The default is the first."),
    ] = None,
) -> None:
    """Find the mean field's fixed points and flow, with the finite group's distribution."""
    loaded, plot = request.model, request.plot
    chosen = [name.strip() for name in axes.split(",")] if axes else []
    for name in chosen:
        check_choice("species", name, loaded.species)
    if chosen and (not plot or len(chosen) != 2 or chosen[0] == chosen[1]):
        raise ArgumentError("--axes takes two different species, and needs --plot.")
    portrait = ms.phase_portrait(loaded, **request.where, progress=True)
    if chosen and "velocity" in portrait.flow:
        raise ArgumentError(
            f"{loaded.name} has one free species, so its axes are fixed. Drop --axes."
        )
    out.write([portrait.table()], portrait.attrs, request.output)
    out.draw(plot, portrait, variables=chosen)
