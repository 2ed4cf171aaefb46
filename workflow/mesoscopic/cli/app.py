"""The command line. Each command imports what it needs, so that --help comes at once."""

import atexit
import gc
import sys
import warnings
from typing import Annotated, Any

import typer

import mesoscopic as ms
from mesoscopic.cli import questions
from mesoscopic.cli.inference import compare, drift_diffusion, fit, series
from mesoscopic.cli.models import derive, export
from mesoscopic.cli.parsing import Commands, ModelFirst
from mesoscopic.cli.run import run
from mesoscopic.cli.study import init, repair, schema
from mesoscopic.cli.vicsek import vicsek
from mesoscopic.errors import InputError
from mesoscopic.limits import OUT_OF_MEMORY

# Python's 700 would have it sweep for garbage hundreds of times while libraries are imported.
_OBJECTS_BETWEEN_SWEEPS = 100_000

app = typer.Typer(
    cls=Commands,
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


for _command in (
    derive,
    *questions.COMMANDS,
    series,
    drift_diffusion,
    fit,
    compare,
    vicsek,
    export,
    init,
    repair,
    schema,
):
    app.command(cls=ModelFirst)(_command)
app.command(
    context_settings={"allow_extra_args": True, "ignore_unknown_options": True},
    options_metavar="[--quick] [SNAKEMAKE'S ARGUMENTS]",
)(run)


def main() -> None:
    def plainly(message: Warning | str, *_: Any, **__: Any) -> None:
        print(f"warning: {message}", file=sys.stderr)

    warnings.showwarning = plainly
    gc.set_threshold(_OBJECTS_BETWEEN_SWEEPS)
    atexit.register(gc.freeze)  # Python's last sweep for garbage would add a third of a second
    try:
        app(prog_name="mesoscopic")
    except (InputError, OSError) as error:
        sys.exit(f"error: {error}")
    except MemoryError:
        sys.exit(f"error: {OUT_OF_MEMORY}")
