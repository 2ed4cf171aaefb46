"""`mesoscopic vicsek`"""

from typing import Annotated, Any

import typer

import mesoscopic as ms
from mesoscopic.cli import arguments as arg
from mesoscopic.cli import output as out
from mesoscopic.problems.options import OPTIONS


def vicsek(
    size: Annotated[str, typer.Option("--size", "-N", metavar="N", help="Number of particles.")],
    box: Annotated[float, typer.Option(help="Side of the periodic square.")],
    noise: Annotated[float, typer.Option(help="Width of the uniform error, in radians.")],
    speed: Annotated[float, typer.Option(help="Distance moved in a step.")] = 0.03,
    radius: Annotated[float, typer.Option(help="Within which particles are neighbours.")] = 1.0,
    steps: Annotated[str, typer.Option(metavar="COUNT", help="Length of the run.")] = "1000",
    seed: Annotated[int | None, typer.Option(help=OPTIONS["seed"].help)] = None,
    output: arg.Output = None,
    plot: arg.Plot = None,
) -> None:
    """Simulate a Vicsek flock, and give its order after each step."""
    import pandas as pd

    from mesoscopic.model.parser import number
    from mesoscopic.problems.provenance import provenance

    values: dict[str, Any] = {"box": box, "noise": noise, "speed": speed, "radius": radius}
    flock = ms.vicsek(arg.loose(size), **values, steps=arg.loose(steps), seed=seed, progress=True)
    parameters = {"N": number(size), **values}
    metadata = provenance(seed=flock.seed, kind="order", parameters=parameters)
    table = pd.DataFrame({"step": range(1, len(flock.order) + 1), "order": flock.order})
    out.write([table], metadata | {"model": "vicsek"}, output)
    out.announce_run(metadata, given=seed)
    out.draw(plot, flock)
