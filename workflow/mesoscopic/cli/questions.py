"""The command for each question about the stochastic process. It calls the question's function."""

import re
from typing import TYPE_CHECKING, Annotated

from typer import Option

import mesoscopic as ms
from mesoscopic.cli import arguments as arg
from mesoscopic.cli.flags import command
from mesoscopic.errors import ArgumentError, quoted
from mesoscopic.problems import questions as q

if TYPE_CHECKING:
    from mesoscopic.cli.request import Request

Observable = Annotated[
    str | None, Option(help="An observable or a species. The default is the first.")
]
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
    quasi: Annotated[bool, Option("--quasi", help="Conditional on survival.")] = False,
) -> None:
    """Find the stationary probability of each state."""
    request.answer(ms.stationary, quasi=quasi)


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
def autocorrelation(request: "Request", lags: arg.Times, observable: Observable = None) -> None:
    """Find an observable's stationary autocorrelation."""
    request.answer(ms.autocorrelation, observable=observable, lags=arg.numbers("--lags", lags))


@command(q.SPECTRUM)
def spectrum(request: "Request", frequencies: arg.Times, observable: Observable = None) -> None:
    """Find an observable's stationary power at angular frequencies."""
    wanted = arg.numbers("--frequencies", frequencies)
    request.answer(ms.spectrum, observable=observable, frequencies=wanted)


COMMANDS = (simulate, stationary, transient, first_passage, outcomes, autocorrelation, spectrum)
