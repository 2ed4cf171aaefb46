"""`mesoscopic simulate`"""

from typing import Annotated, Any

import typer

from mesoscopic.cli import arguments as arg
from mesoscopic.questions.methods.table import SIMULATE


@arg.with_options(SIMULATE)
def simulate(
    model: arg.Model,
    times: arg.Times,
    size: arg.Size = None,
    every_event: Annotated[
        bool, typer.Option("--every-event", help="Also a row for each event, with its reaction.")
    ] = False,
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
    """Simulate paths. However long they are, they stream to the output."""
    from mesoscopic.cli import networks
    from mesoscopic.cli import output as out
    from mesoscopic.model.network.preparing import prepare_on
    from mesoscopic.model.network.system import NetworkSystem
    from mesoscopic.questions.axes import check_times
    from mesoscopic.questions.simulate import streamed_paths

    loaded = arg.load(model, set_)
    system = prepare_on(network, loaded, size, arg.start(initial), record)
    wanted = check_times(arg.numbers("--times", times))
    with streamed_paths(system, wanted, method, options, every_event) as (parts, metadata):
        kept = out.write_paths(parts, metadata, output, keep=plot is not None)
    out.announce_run(metadata, given=options["seed"])
    if plot and isinstance(system, NetworkSystem):
        networks.plot_paths(kept, system, loaded, plot)
    elif plot:
        out.draw(plot, kept)
