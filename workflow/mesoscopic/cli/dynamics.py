"""`mesoscopic bifurcation` and `mesoscopic phase-portrait`"""

import sys
from typing import Annotated

import typer

import mesoscopic as ms
from mesoscopic.cli import arguments as arg
from mesoscopic.errors import ArgumentError, check_choice


def bifurcation(
    model: arg.Model,
    parameter: Annotated[str, typer.Option(help="The parameter to vary.")],
    between: Annotated[str, typer.Option(metavar="LOW,HIGH", help="Its range.")],
    size: arg.Size = None,
    set_: arg.Parameters = None,
    initial: arg.Initial = None,
    output: arg.Output = None,
    plot: arg.Plot = None,
) -> None:
    """Follow the mean field's fixed points and, given a size, the distribution's modes."""
    arg.check_destinations(output, plot)
    from mesoscopic.cli import output as out

    loaded, start = arg.load(model, set_), arg.assignments("--initial", initial)
    span, n = arg.numbers("--between", between), arg.loose(size)
    diagram = ms.bifurcation(loaded, parameter, span, n, initial=start, progress=True)
    table = diagram.table()
    out.write([table], diagram.attrs, output)
    for kind, value in zip(diagram.points["kind"], diagram.points["value"], strict=True):
        print(f"{kind}: {parameter} = {value:.6g}", file=sys.stderr)
    if plot:
        out.draw(plot, diagram)


def phase_portrait(
    model: arg.Model,
    axes: Annotated[
        str | None,
        typer.Option(metavar="X,Y", help="The species to plot. The default is the first."),
    ] = None,
    size: arg.Size = None,
    set_: arg.Parameters = None,
    initial: arg.Initial = None,
    output: arg.Output = None,
    plot: arg.Plot = None,
) -> None:
    """Find the mean field's fixed points and flow, with the finite group's distribution."""
    arg.check_destinations(output, plot)
    from mesoscopic.cli import output as out

    loaded, start = arg.load(model, set_), arg.assignments("--initial", initial)
    chosen = [name.strip() for name in axes.split(",")] if axes else []
    for name in chosen:
        check_choice("species", name, loaded.species)
    if chosen and (not plot or len(chosen) != 2 or chosen[0] == chosen[1]):
        raise ArgumentError("--axes takes two different species, and needs --plot.")
    portrait = ms.phase_portrait(loaded, arg.loose(size), initial=start, progress=True)
    if chosen and "velocity" in portrait.flow:
        raise ArgumentError(
            f"{loaded.name} has one free species, so its axes are fixed. Drop --axes."
        )
    table = portrait.table()
    out.write([table], portrait.attrs, output)
    if plot:
        out.draw(plot, portrait, variables=chosen)
