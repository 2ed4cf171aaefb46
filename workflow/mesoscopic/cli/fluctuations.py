"""`mesoscopic autocorrelation` and `mesoscopic spectrum`"""

from functools import partial
from typing import Annotated, Any

import typer

import mesoscopic as ms
from mesoscopic.cli import arguments as arg
from mesoscopic.questions.methods.table import AUTOCORRELATION, SPECTRUM

Observable = Annotated[
    str | None, typer.Option(help="An observable or a species. The default is the first.")
]


@arg.with_options(AUTOCORRELATION)
def autocorrelation(
    model: arg.Model,
    lags: arg.Times,
    observable: Observable = None,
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
    """Find an observable's steady autocorrelation."""
    from mesoscopic.cli import networks
    from mesoscopic.cli import output as out

    loaded, start = arg.load(model, set_), arg.start(initial)
    ask = partial(
        ms.autocorrelation, loaded, observable=observable, lags=arg.numbers("--lags", lags)
    )
    curve = ask(arg.loose(size), method=method, initial=start, network=network, **options)
    out.write_curve(curve, options["seed"], output)
    if plot:
        out.draw(plot, curve, networks.well_mixed(ask, curve.attrs, options))


@arg.with_options(SPECTRUM)
def spectrum(
    model: arg.Model,
    frequencies: arg.Times,
    observable: Observable = None,
    size: arg.Size = None,
    set_: arg.Parameters = None,
    initial: arg.Initial = None,
    output: arg.Output = None,
    plot: arg.Plot = None,
    *,
    method: str,
    **options: Any,
) -> None:
    """Find an observable's steady power at angular frequencies."""
    from mesoscopic.cli import output as out

    loaded, start = arg.load(model, set_), arg.assignments("--initial", initial)
    wanted, n = arg.numbers("--frequencies", frequencies), arg.loose(size)
    curve = ms.spectrum(loaded, n, observable, wanted, method, initial=start, **options)
    out.write_curve(curve, options["seed"], output)
    if plot:
        out.draw(plot, curve)
