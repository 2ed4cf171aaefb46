"""`mesoscopic schema`"""

import json
from typing import Annotated

import typer

from mesoscopic.errors import check_choice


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
