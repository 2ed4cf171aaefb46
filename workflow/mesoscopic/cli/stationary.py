"""`mesoscopic stationary`"""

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
    output: arg.Output = None,
    plot: arg.Plot = None,
    *,
    method: str,
    **options: Any,
) -> None:
    """Find the steady probability of each state."""
    from mesoscopic.cli import output as out

    loaded, start = arg.load(model, set_), arg.assignments("--initial", initial)
    law = ms.stationary(loaded, arg.loose(size), method, quasi=quasi, initial=start, **options)
    out.write([law], law.attrs, output)
    out.announce_seed(law.attrs, given=options["seed"])
    out.announce(law.attrs, "edge_mass", "truncation_error", "extinction_time")
    if plot:
        out.plot_law(law, method, next(iter(loaded.measured)), plot)
