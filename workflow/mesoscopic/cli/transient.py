"""`mesoscopic transient`"""

from typing import Any

import mesoscopic as ms
from mesoscopic.cli import arguments as arg
from mesoscopic.questions.methods.table import TRANSIENT


@arg.with_options(TRANSIENT)
def transient(
    model: arg.Model,
    times: arg.Times,
    size: arg.Size = None,
    set_: arg.Parameters = None,
    initial: arg.Initial = None,
    output: arg.Output = None,
    plot: arg.Plot = None,
    *,
    method: str,
    **options: Any,
) -> None:
    """Find the probability of each state at given times."""
    from mesoscopic.cli import output as out

    loaded, start = arg.load(model, set_), arg.assignments("--initial", initial)
    wanted = arg.numbers("--times", times)
    laws = ms.transient(loaded, arg.loose(size), wanted, method, initial=start, **options)
    out.write([laws], laws.attrs, output)
    out.announce_run(laws.attrs, given=options["seed"])
    out.announce(laws.attrs, "error_bound")
    if plot:
        out.draw(plot, laws)
