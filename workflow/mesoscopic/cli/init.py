"""`mesoscopic init`"""

from pathlib import Path
from typing import Annotated

import typer

from mesoscopic.cli.schema import schema_text
from mesoscopic.errors import FileError
from mesoscopic.files import write_text


def init(directory: Annotated[Path, typer.Argument(help="Where to put the study.")]) -> None:
    """Write a small study to start from."""
    write_starter(directory)
    print(f"Wrote a study in {directory}. Change to that folder, then: mesoscopic run --cores all")


def write_starter(directory: Path) -> None:
    starter = sorted(Path(__file__).with_name("starter").glob("*.yaml"))
    files = {directory / path.name: path.read_text(encoding="utf-8") for path in starter}
    files |= {
        directory / "schemas" / f"{kind}.json": schema_text(kind) for kind in ("model", "config")
    }
    for path in files:
        if path.exists():
            raise FileError(f"{path} exists, and would be overwritten. Choose another folder.")
    for path, text in files.items():
        write_text(path, text)
