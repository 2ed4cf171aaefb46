"""A command's result as CSV or Parquet, and as a picture. Libraries are imported on first use."""

import sys
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, TextIO

import mesoscopic as ms
from mesoscopic.files import replacing

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

Metadata = Mapping[str, Any]
_BY_PRODUCTS = (
    *("approximation_error", "edge_mass", "truncation_error", "extinction_time", "neither"),
    *("variance", "error_bound", "error_estimate"),
)
_FORMULA_STARTS = tuple("=+-@\t\r")


def write(parts: Iterable["pd.DataFrame"], metadata: Metadata, output: Path | None) -> None:
    def write_csv(file: TextIO) -> None:
        for index, part in enumerate(parts):
            labels = part.select_dtypes(exclude="number")
            part = part.assign(**{name: labels[name].map(_inert) for name in labels})
            part = part.rename(columns=_inert)
            part.to_csv(file, header=index == 0, index=False, lineterminator="\n")

    if output is None:
        write_csv(sys.stdout)
    elif output.suffix.lower() == ".parquet":
        from mesoscopic.scans.store import write_parts

        write_parts(output, parts, metadata)
    else:
        with replacing(output) as scratch, scratch.open("w", encoding="utf-8") as file:
            write_csv(file)


def _inert(cell: object) -> object:
    """A spreadsheet would run a user's label that begins like a formula."""
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(_FORMULA_STARTS) else cell


def announce_run(metadata: Metadata, given: object) -> None:
    """CSV has no room for a drawn seed or a result's stated errors, and none may be lost."""
    if given is None and metadata["seed"] is not None:
        print(f"seed: {metadata['seed']}", file=sys.stderr)
    if metadata.get("validated") is False:
        print("validated: no", file=sys.stderr)
    announce(metadata, *_BY_PRODUCTS)


def announce(metadata: Metadata, *names: str) -> None:
    for name in names:
        if metadata.get(name):
            print(f"{name}: {metadata[name]:.6g}", file=sys.stderr)


def draw(path: Path | None, *results: Any, variables: Sequence[str] = ()) -> None:
    """One result, or several in one picture, if one is wanted. Any that is None is left out."""
    if path is not None:
        save_picture(ms.plot([each for each in results if each is not None], variables), path)


def save_picture(figure: "Figure", path: Path) -> None:
    from mesoscopic.figures.style import DPI, journal_style, save

    with journal_style():
        save(figure, [path], DPI)
