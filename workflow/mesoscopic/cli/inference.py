"""`mesoscopic series`, `drift-diffusion`, `fit` and `compare`"""

import sys
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import mesoscopic as ms
from mesoscopic.cli import arguments as arg
from mesoscopic.cli import output as out
from mesoscopic.errors import ArgumentError, check_choice, either, located
from mesoscopic.inference.likelihoods.table import DEFAULT, METHODS

Data = Annotated[Path, Argument(help="A series, as delimited text, .xlsx, Parquet, .mat or .npy.")]
Columns = Annotated[
    str | None,
    Option(
        metavar="NAMES", help="The columns, as m,time: all if there is no header, or those to keep."
    ),
]
Step = Annotated[
    str | None,
    Option("--dt", metavar="NUMBER", help="The time between rows, if the file has none."),
]
Free = Annotated[
    str | None,
    Option(metavar="NAMES", help="The parameters to estimate, as s,c. The default is all."),
]
Method = Annotated[str, Option(metavar="NAME", help=f"{either(METHODS)}.")]
Noise = Annotated[
    list[str] | None,
    Option(metavar="NAME=NUMBER", help="A column's measurement error. Repeatable."),
]
Bounds = Annotated[
    list[str] | None,
    Option(metavar="NAME=LOW:HIGH", help="A parameter's range. An empty end is open. Repeatable."),
]
Seed = Annotated[str, Option(metavar="SEED", help="Fixes the random numbers.")]


def series(data: Data, columns: Columns = None, dt: Step = None, output: arg.Output = None) -> None:
    """Show a recorded series as it is read."""
    from mesoscopic.problems.provenance import provenance

    out.write([ms.read_series(data, columns, arg.loose(dt))], provenance(kind="series"), output)


def drift_diffusion(
    data: Data,
    lag: Annotated[str, Option(metavar="LIST", help="Samples in a step, as 1 or 1,2,4.")] = "1",
    bins: Annotated[str | None, Option(metavar="COUNT", help="Bins along each variable.")] = None,
    model: Annotated[str | None, Option(metavar="NAME", help="A model to compare with.")] = None,
    size: arg.Size = None,
    set_: arg.Parameters = None,
    columns: Columns = None,
    dt: Step = None,
    seed: Seed = "0",
    output: arg.Output = None,
    plot: arg.Plot = None,
) -> None:
    """Estimate a series' drift and diffusion, without a model."""
    if set_ and model is None:
        raise ArgumentError("--set changes the parameters of a model. Name one with --model.")
    loaded = None if model is None else arg.load(model, set_)
    recorded = ms.read_series(data, columns, arg.loose(dt))
    settings = arg.loose({"bins": bins, "model": loaded, "size": size, "seed": seed})
    table = ms.drift_diffusion(recorded, arg.numbers("--lag", lag), **settings)
    out.write([table], table.attrs, output)
    out.draw(plot, table)


def fit(
    model: arg.Model,
    data: Data,
    size: arg.Size = None,
    free: Free = None,
    method: Method = DEFAULT,
    set_: arg.Parameters = None,
    noise: Noise = None,
    bounds: Bounds = None,
    initial: arg.Initial = None,
    columns: Columns = None,
    dt: Step = None,
    seed: Seed = "0",
    output: arg.Output = None,
    plot: arg.Plot = None,
) -> None:
    """Estimate a model's parameters from a series, and check that it fits."""
    loaded, recorded = arg.load(model, set_), ms.read_series(data, columns, arg.loose(dt))
    settings = _settings(size, method, noise, initial, seed)
    given = arg.assignments("--bounds", bounds)
    ranges: Any = {name: [end or None for end in text.split(":")] for name, text in given.items()}
    found = ms.fit(loaded, recorded, free=free, bounds=ranges, **settings)
    out.write([found.parameters.reset_index()], found.attrs, output)
    checks = found.checks.drop(columns="note").to_string(index=False, float_format="{:.1f}".format)
    summary = f"log_likelihood: {found.log_likelihood:.3f}\naic: {found.aic:.3f}"
    print(summary, checks, sep="\n", file=sys.stderr)
    out.draw(plot, found)


def compare(
    models: Annotated[list[str], Argument(help="Built-in names, or YAML or SBML files.")],
    data: Data,
    size: arg.Size = None,
    free: Free = None,
    method: Method = DEFAULT,
    noise: Noise = None,
    initial: arg.Initial = None,
    columns: Columns = None,
    dt: Step = None,
    seed: Seed = "0",
    output: arg.Output = None,
    plot: arg.Plot = None,
) -> None:
    """Fit several models to one series, and rank them."""
    from mesoscopic.inference.recording import noise_name
    from mesoscopic.inference.series.stretches import names_of

    loaded = {source: arg.load(source) for source in names_of("the list of models", models)}
    recorded = ms.read_series(data, columns, arg.loose(dt))
    errors = [*map(noise_name, recorded)]
    wanted = None if free is None else names_of("--free", free)
    known = {name: None for model in loaded.values() for name in model.parameters}
    for name in set(wanted or ()) - set(errors):
        check_choice("parameter", name, known)
    fits = {}
    for source, model in loaded.items():
        own = wanted and [name for name in wanted if name in (*model.parameters, *errors)]
        with located(source):
            settings = _settings(size, method, noise, initial, seed)
            fits[source] = ms.fit(model, recorded, free=own, **settings)
    ranks = ms.compare(fits)
    out.write([ranks.reset_index()], ranks.attrs, output)
    out.draw(plot, fits)


def _settings(
    size: str | None, method: str, noise: list[str] | None, initial: list[str] | None, seed: str
) -> dict[str, Any]:
    errors, start = arg.assignments("--noise", noise), arg.assignments("--initial", initial)
    given = {"size": size, "method": method, "noise": errors, "initial": start or None}
    return given | {"seed": seed, "progress": True}
