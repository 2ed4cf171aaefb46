"""The command for each question. It calls the question's function."""

import re
import sys
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Option

import mesoscopic as ms
from mesoscopic.cli import arguments as arg
from mesoscopic.cli import output as out
from mesoscopic.cli.flags import FILES, SYSTEM, command, with_request
from mesoscopic.errors import ArgumentError, check_choice, quoted
from mesoscopic.problems import questions as q

if TYPE_CHECKING:
    from mesoscopic.cli.request import Request

Observable = Annotated[
    str | None, Option(help="An observable or a species. The default is the first.")
]
Quasi = Annotated[bool, Option("--quasi", help="Conditional on survival.")]
Ends = Annotated[
    list[str] | None,
    Option(
        metavar="NAME=CONDITION",
        help="An outcome, such as 'lost=A <= 0'. Repeatable. The default is every absorbing state.",
    ),
]


@command(q.PATHS, records=True)
def simulate(
    request: "Request",
    times: arg.Times,
    every_event: Annotated[
        bool, Option("--every-event", help="Also a row for each event, with its reaction.")
    ] = False,
) -> None:
    """Simulate paths. However long they are, they stream to the output."""
    request.stream_paths(arg.numbers("--times", times), every_event)


@command(q.STATIONARY, records=True)
def stationary(
    request: "Request",
    observables: Annotated[
        list[str] | None,
        Option(metavar="X,Y", help="Only these observables or species, in place of the state."),
    ] = None,
    quasi: Quasi = False,
) -> None:
    """Find the stationary probability of each state."""
    names = observables and [name.strip() for text in observables for name in text.split(",")]
    request.answer(ms.stationary, observables=names or None, quasi=quasi)


@command(q.TRANSIENT)
def transient(request: "Request", times: arg.Times) -> None:
    """Find the probability of each state at given times."""
    request.answer(ms.transient, times=arg.numbers("--times", times))


@command(q.FIRST_PASSAGE)
def first_passage(
    request: "Request",
    until: Annotated[str, Option(help="A condition, such as 'm <= -0.8'.")],
    times: Annotated[
        str | None, Option(help="Give the survival at these times, in place of the mean.")
    ] = None,
) -> None:
    """Find the mean time until a condition first holds, or its survival curve."""
    request.answer_passage(until, None if times is None else arg.numbers("--times", times))


@command(q.OUTCOMES)
def outcomes(request: "Request", end: Ends = None) -> None:
    """Find the probability of each outcome, and the mean time given that outcome."""
    ends: dict[str, str] = {}
    for text in end or ():
        # A name begins with a letter or a digit, so that CSV's readers take it for no formula.
        found = re.fullmatch(r"\s*(\w[\w .+-]*?)\s*=(?!=)(.*)", text)
        if found is None or found[1] in ends:
            raise ArgumentError(
                f"--end: expected NAME=CONDITION, once for each name, not {quoted(text)}."
            )
        ends[found[1]] = found[2]
    request.answer(ms.outcomes, ends=ends or None)


@command(q.AUTOCORRELATION)
def autocorrelation(
    request: "Request", lags: arg.Times, observable: Observable = None, quasi: Quasi = False
) -> None:
    """Find an observable's stationary autocorrelation."""
    request.answer(
        ms.autocorrelation, observable=observable, lags=arg.numbers("--lags", lags), quasi=quasi
    )


@command(q.SPECTRUM)
def spectrum(
    request: "Request", frequencies: arg.Times, observable: Observable = None, quasi: Quasi = False
) -> None:
    """Find an observable's stationary power at angular frequencies."""
    wanted = arg.numbers("--frequencies", frequencies)
    request.answer(ms.spectrum, observable=observable, frequencies=wanted, quasi=quasi)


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


COMMANDS = (
    *(simulate, stationary, transient, first_passage, outcomes, autocorrelation, spectrum),
    *(bifurcation, phase_portrait),
)
