"""`mesoscopic first-passage`"""

from functools import partial
from typing import Annotated, Any

import typer

import mesoscopic as ms
from mesoscopic.cli import arguments as arg
from mesoscopic.questions.methods.table import FIRST_PASSAGE


@arg.with_options(FIRST_PASSAGE)
def first_passage(
    model: arg.Model,
    until: Annotated[str, typer.Option(help="A condition, such as 'm <= -0.8'.")],
    size: arg.Size = None,
    times: Annotated[
        str | None, typer.Option(help="Give the survival at these times, in place of the mean.")
    ] = None,
    set_: arg.Parameters = None,
    initial: arg.Initial = None,
    network: arg.Network = None,
    output: arg.Output = None,
    plot: arg.Plot = None,
    *,
    method: str,
    **options: Any,
) -> None:
    """Find the mean time until a condition first holds, or its survival curve."""
    from mesoscopic.cli import networks
    from mesoscopic.cli import output as out
    from mesoscopic.questions.axes import check_times
    from mesoscopic.questions.survival import survival_table

    loaded, start = arg.load(model, set_), arg.start(initial)
    wanted = None if times is None else check_times(arg.numbers("--times", times))
    ask = partial(ms.first_passage, loaded, until=until)
    result = ask(arg.loose(size), initial=start, method=method, network=network, **options)
    mixed = networks.well_mixed(ask, result.attrs, options) if plot else None
    if wanted is None:
        out.write_passage(result, result.attrs, output)
        out.announce_run(result.attrs, given=options["seed"])
        if plot:
            out.draw(plot, result, mixed)
        return
    curve = survival_table(result, wanted)
    out.write_curve(curve, options["seed"], output)
    out.announce({"mean": result.mean}, "mean")
    if plot:
        out.draw(plot, curve, mixed and survival_table(mixed, wanted))
