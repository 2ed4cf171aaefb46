"""`mesoscopic export`"""

from pathlib import Path
from typing import Annotated

import typer

import mesoscopic as ms
from mesoscopic.cli import arguments as arg


def export(
    model: arg.Model,
    output: Annotated[Path, typer.Option("--output", "-o", help="A .xml (SBML) or .yaml file.")],
    size: arg.Size = None,
    set_: arg.Parameters = None,
) -> None:
    """Write a model as SBML or YAML."""
    arg.check_suffix(output, ".xml", ".sbml", ".yaml", ".yml")
    ms.save_model(arg.load(model, set_), output, size=arg.loose(size))
