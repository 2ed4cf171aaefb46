"""The command line. Each command imports what it needs, so that --help comes at once."""

import atexit
import gc
import sys
import warnings
from pathlib import Path
from typing import Annotated, Any

import typer

import mesoscopic as ms
from mesoscopic.commands import arguments as arg
from mesoscopic.errors import InputError

app = typer.Typer(
    help="From individual interactions to a group's equation, steady state and switching times.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"mesoscopic {ms.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version.")
    ] = False,
) -> None:
    pass


@app.command()
def derive(
    model: arg.Model,
    method: Annotated[str, typer.Option(help="system_size, chemical_langevin or both.")] = "both",
    size: arg.Size = None,
    set_: arg.Parameters = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="A .md or .tex file.")
    ] = None,
) -> None:
    """Derive the mesoscopic equations, step by step."""
    from mesoscopic.study.documents import write_document
    from mesoscopic.theory.exposition import explain
    from mesoscopic.theory.routes import ROUTES

    arg.check_suffix(output, ".md", ".tex")
    loaded, methods = arg.load(model, set_), ROUTES if method == "both" else [method]
    document = explain(*(ms.derive(loaded, route, size=arg.loose(size)) for route in methods))
    write_document(document, [output]) if output else print(document.to_markdown(), end="")


@app.command()
def simulate(
    model: arg.Model,
    times: Annotated[str, typer.Option(help="A list, 0,1,2.5, or START:END:COUNT, 0:100:501.")],
    size: arg.Size = None,
    method: Annotated[str, typer.Option(help="ssa or sde.")] = "ssa",
    set_: arg.Parameters = None,
    initial: arg.Initial = None,
    replicates: arg.Replicates = None,
    seed: arg.Seed = None,
    threads: arg.Threads = None,
    dt: arg.Step = None,
    boundary: arg.Boundary = "free",
    max_count: arg.MaxCount = None,
    output: arg.Output = None,
    plot: arg.Plot = None,
) -> None:
    """Simulate paths. However long they are, they stream to the output."""
    from mesoscopic.commands import results
    from mesoscopic.model.system import prepare
    from mesoscopic.progress import progress_bar
    from mesoscopic.study.options import Options
    from mesoscopic.study.trajectories import check_times, path_tables

    arg.check_destinations(output, plot)
    system = prepare(arg.load(model, set_), size, arg.assignments("--initial", initial))
    settings = arg.loose({"dt": dt, "boundary": boundary, "max_count": max_count})
    with progress_bar("simulate", shown=True) as advance:
        options = Options(
            method, arg.loose(replicates), seed, threads, progress=advance, **settings
        )
        metadata, parts = path_tables(system, options, check_times(arg.times(times)))
        kept = results.write_paths(parts, metadata, output, keep=plot is not None)
    results.announce_seed(metadata, given=seed)
    if plot:
        results.plot_paths(kept, method, next(iter(system.model.measured)), plot)


@app.command()
def stationary(
    model: arg.Model,
    size: arg.Size = None,
    method: arg.Method = "master",
    quasi: Annotated[bool, typer.Option("--quasi", help="The law given survival.")] = False,
    set_: arg.Parameters = None,
    initial: arg.Initial = None,
    replicates: arg.Replicates = None,
    duration: Annotated[str | None, typer.Option(metavar="TIME", help="Of each run.")] = None,
    burn_in: Annotated[str | None, typer.Option(metavar="TIME", help="Before that.")] = None,
    seed: arg.Seed = None,
    threads: arg.Threads = None,
    dt: arg.Step = None,
    boundary: arg.Boundary = "free",
    max_count: arg.MaxCount = None,
    output: arg.Output = None,
    plot: arg.Plot = None,
) -> None:
    """Find the steady probability of each state."""
    from mesoscopic.commands import results

    arg.check_destinations(output, plot)
    loaded = arg.load(model, set_)
    settings = {"replicates": replicates, "seed": seed, "threads": threads, "dt": dt}
    settings |= {
        "duration": duration,
        "burn_in": burn_in,
        "boundary": boundary,
        "max_count": max_count,
    }
    start = arg.assignments("--initial", initial)
    law = ms.stationary(
        loaded,
        arg.loose(size),
        method,
        quasi=quasi,
        initial=start,
        progress=True,
        **arg.loose(settings),
    )
    results.write([law], law.attrs, output)
    results.announce_seed(law.attrs, given=seed)
    for name in ("edge_mass", "extinction_time"):
        if law.attrs.get(name):
            print(f"{name}: {law.attrs[name]:.6g}", file=sys.stderr)
    if plot:
        results.plot_law(law, method, next(iter(loaded.measured)), plot)


@app.command("first-passage")
def first_passage(
    model: arg.Model,
    until: Annotated[str, typer.Option(help="A condition, such as 'm <= -0.8'.")],
    size: arg.Size = None,
    method: arg.Method = "master",
    set_: arg.Parameters = None,
    initial: arg.Initial = None,
    replicates: arg.Replicates = None,
    max_time: Annotated[str | None, typer.Option(metavar="TIME", help="When to give up.")] = None,
    seed: arg.Seed = None,
    threads: arg.Threads = None,
    dt: arg.Step = None,
    boundary: arg.Boundary = "free",
    max_count: arg.MaxCount = None,
    output: arg.Output = None,
    plot: arg.Plot = None,
) -> None:
    """Find the mean time until a condition first holds."""
    from mesoscopic.commands import results
    from mesoscopic.model.system import prepare
    from mesoscopic.study.provenance import run_provenance

    arg.check_destinations(output, plot)
    loaded, start = arg.load(model, set_), arg.assignments("--initial", initial)
    settings = {"replicates": replicates, "seed": seed, "threads": threads, "dt": dt}
    settings |= {"max_time": max_time, "boundary": boundary, "max_count": max_count}
    result = ms.first_passage(
        loaded,
        arg.loose(size),
        until=until,
        initial=start,
        method=method,
        progress=True,
        **arg.loose(settings),
    )
    metadata = run_provenance(prepare(loaded, size, start), method, seed=result.seed, until=until)
    results.write_passage(result, metadata, output)
    results.announce_seed(metadata, given=seed)
    if plot:
        results.plot_passage(result, method, plot)


@app.command()
def vicsek(
    size: Annotated[str, typer.Option("--size", "-N", metavar="N", help="Number of particles.")],
    box: Annotated[float, typer.Option(help="Side of the periodic square.")],
    noise: Annotated[float, typer.Option(help="Width of the uniform error, in radians.")],
    speed: Annotated[float, typer.Option(help="Distance moved in a step.")] = 0.03,
    radius: Annotated[float, typer.Option(help="Within which particles are neighbours.")] = 1.0,
    steps: Annotated[str, typer.Option(metavar="COUNT", help="Length of the run.")] = "1000",
    seed: arg.Seed = None,
    output: arg.Output = None,
    plot: arg.Plot = None,
) -> None:
    """Simulate a Vicsek flock, and give its order after each step."""
    from mesoscopic.commands import results
    from mesoscopic.model.parser import number
    from mesoscopic.study.provenance import provenance

    arg.check_destinations(output, plot)
    values: dict[str, Any] = {"box": box, "noise": noise, "speed": speed, "radius": radius}
    flock = ms.vicsek(arg.loose(size), **values, steps=arg.loose(steps), seed=seed, progress=True)
    parameters = {"N": number(size), **values}
    metadata = provenance(seed=flock.seed) | {"model": "vicsek", "parameters": parameters}
    results.write_order(flock, metadata, output)
    results.announce_seed(metadata, given=seed)
    if plot:
        results.plot_flock(flock, box, plot)


@app.command()
def export(
    model: arg.Model,
    output: Annotated[Path, typer.Option("--output", "-o", help="A .xml (SBML) or .yaml file.")],
    size: arg.Size = None,
    set_: arg.Parameters = None,
) -> None:
    """Write a model as SBML or YAML."""
    arg.check_suffix(output, ".xml", ".sbml", ".yaml", ".yml")
    ms.save_model(arg.load(model, set_), output, size=arg.loose(size))


@app.command()
def init(directory: Annotated[Path, typer.Argument(help="Where to put the study.")]) -> None:
    """Write a small study to start from."""
    from mesoscopic.commands.study import write_starter

    write_starter(directory)
    print(f"Wrote a study in {directory}. Change to that folder, then: mesoscopic run --cores all")


@app.command(
    context_settings={"allow_extra_args": True, "ignore_unknown_options": True},
    options_metavar="[--quick] [SNAKEMAKE'S ARGUMENTS]",
)
def run(
    context: typer.Context,
    quick: Annotated[bool, typer.Option("--quick", help="A small version of the chapter.")] = False,
) -> None:
    """Run the workflow in this folder: its config.yaml if it has one, or else the chapter.

    Other arguments go to Snakemake, as in `mesoscopic run --cores all`, `mesoscopic run -n`, or
    `mesoscopic run --profile slurm`.
    """
    from mesoscopic.commands.study import run_workflow

    # The parser drops a bare `--`, which Snakemake needs.
    given = sys.argv[2:] if sys.argv[1:2] == ["run"] else context.args
    run_workflow([argument for argument in given if argument != "--quick"], quick)


@app.command()
def repair() -> None:
    """After a crash or a full disk: remove damaged results and stale locks, and keep the rest."""
    from mesoscopic.commands.study import repair_study

    repair_study()


@app.command()
def schema(kind: Annotated[str, typer.Argument(help="model or config.")]) -> None:
    """Print a JSON schema, with which an editor can check and complete your files."""
    from mesoscopic.commands.study import schema_text

    print(schema_text(kind), end="")


def main() -> None:
    def plainly(message: Warning | str, *_: Any, **__: Any) -> None:
        print(f"warning: {message}", file=sys.stderr)

    warnings.showwarning = plainly
    atexit.register(gc.freeze)  # Python's last sweep for garbage would add a third of a second
    try:
        app(prog_name="mesoscopic")
    except (InputError, OSError) as error:
        sys.exit(f"error: {error}")
