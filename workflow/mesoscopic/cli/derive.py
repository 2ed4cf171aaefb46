"""`mesoscopic derive`"""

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
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="A .md or .tex file.")
    ] = None,
) -> None:
    """Derive the mesoscopic equations, step by step."""
    from mesoscopic.scans.documents import write_document
    from mesoscopic.theory.symbolic.exposition import explain
    from mesoscopic.theory.symbolic.routes import ROUTES

    arg.check_suffix(output, ".md", ".tex")
    loaded, methods = arg.load(model, set_), ROUTES if method == "both" else [method]
    document = explain(*(ms.derive(loaded, route, size=arg.loose(size)) for route in methods))
    write_document(document, [output]) if output else print(document.to_markdown(), end="")
