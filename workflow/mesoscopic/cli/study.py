"""`mesoscopic init`, `repair` and `schema`: a study's files."""

import json
import shutil
from pathlib import Path
from typing import Annotated

import typer

from mesoscopic.errors import FileError, check_choice
from mesoscopic.files import write_text


def init(directory: Annotated[Path, typer.Argument(help="Where to put the study.")]) -> None:
    """Write a small study to start from."""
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
    print(f"Wrote a study in {directory}. Change to that folder, then: mesoscopic run --cores all")


def repair(
    results: Annotated[
        Path | None, typer.Argument(help="The results folder. The default is config.yaml's.")
    ] = None,
) -> None:
    """After a crash or a full disk: remove damaged results and stale locks, and keep the rest."""
    from mesoscopic.scans.config import configured_results
    from mesoscopic.scans.store import remove_damaged

    if results is not None and not results.is_dir():
        raise FileError(f"{results}: there is no such folder. Name the one that holds scans/.")
    results = results or configured_results(Path("config.yaml"))
    if not (results.is_dir() or Path(".snakemake").is_dir()):
        raise FileError(f"there is no run in this folder. Change to the one that holds {results}/.")
    for path in remove_damaged(results):
        print(f"removed {path}")
    shutil.rmtree(".snakemake/locks", ignore_errors=True)
    print(f"Checked {results}/. Run the workflow again to finish it.")


def schema(kind: Annotated[str, typer.Argument(help="model or config.")]) -> None:
    """Print a JSON schema, with which an editor can check and complete your files."""
    print(schema_text(kind), end="")


def schema_text(kind: str) -> str:
    from mesoscopic.model.yaml.models import ModelFile
    from mesoscopic.scans.config import Config

    check_choice("schema", kind, ["model", "config"])
    schema = (ModelFile if kind == "model" else Config).model_json_schema()
    draft = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
    return json.dumps(draft | schema, indent=2) + "\n"
