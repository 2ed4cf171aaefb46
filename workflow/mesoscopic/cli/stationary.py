"""`mesoscopic stationary`"""

from functools import partial
from typing import Annotated, Any

import typer

import mesoscopic as ms
from mesoscopic.cli import arguments as arg
from mesoscopic.questions.methods.table import STATIONARY


@arg.with_options(STATIONARY)
def stationary(
    model: arg.Model,
    size: arg.Size = None,
    quasi: Annotated[bool, typer.Option("--quasi", help="The law given survival.")] = False,
    set_: arg.Parameters = None,
    initial: arg.Initial = None,
    network: arg.Network = None,
    record: arg.Record = None,
    output: arg.Output = None,
    plot: arg.Plot = None,
    *,
    method: str,
    **options: Any,
) -> None:
    """Find the steady probability of each state."""
    from mesoscopic.cli import networks
    from mesoscopic.cli import output as out

    loaded, start = arg.load(model, set_), arg.start(initial)
    ask = partial(ms.stationary, loaded, quasi=quasi)
    law = ask(arg.loose(size), method, initial=start, network=network, record=record, **options)
    out.write([law], law.attrs, output)
    out.announce_run(law.attrs, given=options["seed"])
    out.announce(law.attrs, "edge_mass", "truncation_error", "extinction_time")
    if plot:
        out.draw(plot, law, networks.well_mixed(ask, law.attrs, options))
