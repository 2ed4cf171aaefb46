"""`mesoscopic repair`"""

import shutil
from pathlib import Path
from typing import Annotated

import typer

from mesoscopic.errors import FileError


def repair(
    results: Annotated[
        Path | None, typer.Argument(help="The results folder. The default is config.yaml's.")
    ] = None,
) -> None:
    """After a crash or a full disk: remove damaged results and stale locks, and keep the rest."""
    from mesoscopic.scans.config import configured_results
    from mesoscopic.scans.running.repair import remove_damaged

    if results is not None and not results.is_dir():
        raise FileError(f"{results}: there is no such folder. Name the one that holds scans/.")
    results = results or configured_results(Path("config.yaml"))
    if not (results.is_dir() or Path(".snakemake").is_dir()):
        raise FileError(f"there is no run in this folder. Change to the one that holds {results}/.")
    for path in remove_damaged(results):
        print(f"removed {path}")
    shutil.rmtree(".snakemake/locks", ignore_errors=True)
    print(f"Checked {results}/. Run the workflow again to finish it.")
