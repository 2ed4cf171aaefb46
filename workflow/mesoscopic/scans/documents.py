"""Derivations and reaction tables, written to files."""

from collections.abc import Mapping
from pathlib import Path

from mesoscopic.errors import InputError
from mesoscopic.files import FilePath, write_text
from mesoscopic.model import expression as ex
from mesoscopic.model.loading import load_model
from mesoscopic.model.model import Model
from mesoscopic.problems.provenance import provenance
from mesoscopic.theory.symbolic.derivation import derive
from mesoscopic.theory.symbolic.document import Document
from mesoscopic.theory.symbolic.exposition import explain, reaction_table
from mesoscopic.theory.symbolic.routes import ROUTES
from mesoscopic.theory.symbolic.symbols import Symbols

_WRITERS = {".md": Document.to_markdown, ".tex": Document.to_latex, ".json": Document.to_json}


def write_document(document: Document, paths: list[FilePath]) -> None:
    for path in map(Path, paths):
        write_text(path, _WRITERS[path.suffix.lower()](document))


def both_routes(model: Model, size: float | None) -> Document:
    return explain(*(derive(model, method, size=size) for method in ROUTES))


def write_derivation(
    source: str, parameters: Mapping[str, float], size: float | None, paths: list[FilePath]
) -> None:
    """A scan's derivation. A model that has none gets the reason, so that its scan still runs."""
    model = load_model(source).with_parameters(parameters)
    try:
        document = both_routes(model, size)
    except InputError as error:
        document = Document()
        document.title(f"No derivation for the model {model.name}")
        document.text(str(error).replace("$", ""))
    write_document(document, paths)


def write_reaction_table(
    source: str, seed: int, table: FilePath, documents: list[FilePath]
) -> None:
    import pandas as pd  # a derivation need not wait for these

    from mesoscopic.scans.store import write_table

    model = load_model(source)
    symbols, document = Symbols(model), Document()
    document.title(f"Reactions, propensities and state changes of the model {model.name}")
    document.table(reaction_table(symbols))
    write_document(document, documents)
    rows = [
        {"reaction": reaction.equation, "propensity": str(symbols.propensity(reaction))}
        | {"rate": ex.to_text(reaction.rate)}
        | {f"change_{name}": reaction.change.get(name, 0) for name in model.species}
        for reaction in model.reactions
    ]
    write_table(table, pd.DataFrame(rows), provenance(model, seed))
