"""`mesoscopic derive` and `export`: a model written out in another form."""

from pathlib import Path
from typing import Annotated

import typer

import mesoscopic as ms
from mesoscopic.cli import arguments as arg


def derive(
    model: arg.Model,
    method: Annotated[str, typer.Option(help="system_size, chemical_langevin or both.")] = "both",
    size: arg.Size = None,
    set_: arg.Parameters = None,
    output: Annotated[Path | None, arg.output_flag("A .md or .tex file.", ".md", ".tex")] = None,
) -> None:
    """Derive the mesoscopic equations, step by step."""
    from mesoscopic.scans.documents import write_document
    from mesoscopic.theory.symbolic.exposition import explain
    from mesoscopic.theory.symbolic.routes import ROUTES

    loaded, methods = arg.load(model, set_), ROUTES if method == "both" else [method]
    document = explain(*(ms.derive(loaded, route, size=arg.loose(size)) for route in methods))
    write_document(document, [output]) if output else print(document.to_markdown(), end="")


def export(
    model: arg.Model,
    output: Annotated[
        Path, arg.output_flag("A .xml (SBML) or .yaml file.", ".xml", ".sbml", ".yaml", ".yml")
    ],
    size: arg.Size = None,
    set_: arg.Parameters = None,
) -> None:
    """Write a model as SBML or YAML."""
    ms.save_model(arg.load(model, set_), output, size=arg.loose(size))
