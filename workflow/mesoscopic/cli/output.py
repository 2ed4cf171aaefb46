"""A command's result as CSV or Parquet, and as a picture."""

import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, TextIO

import numpy as np
import pandas as pd

from mesoscopic.files import replacing
from mesoscopic.questions.results import FirstPassage
from mesoscopic.scans.store import write_parts

if TYPE_CHECKING:
    from mesoscopic.simulation.vicsek.run import VicsekResult

Metadata = Mapping[str, Any]
_PATHS_DRAWN = 3


def write(parts: Iterable[pd.DataFrame], metadata: Metadata, output: Path | None) -> None:
    def write_csv(file: TextIO) -> None:
        # Column names are identifiers and cells are numbers, so none can pass for a formula.
        for index, part in enumerate(parts):
            part.to_csv(file, header=index == 0, index=False, lineterminator="\n")

    if output is None:
        write_csv(sys.stdout)
    elif output.suffix.lower() == ".parquet":
        write_parts(output, parts, metadata)
    else:
        with replacing(output) as scratch, scratch.open("w", encoding="utf-8") as file:
            write_csv(file)


def write_paths(
    parts: Iterable[pd.DataFrame], metadata: Metadata, output: Path | None, keep: bool
) -> list[pd.DataFrame]:
    """With `keep`, returns enough of the first few paths to draw them."""
    kept = []

    def passing() -> Iterator[pd.DataFrame]:
        for part in parts:
            if keep:
                first = part[part["replicate"] < _PATHS_DRAWN]
                kept.append(first.iloc[:: max(len(first) // 10_000, 1)])
            yield part

    write(passing(), metadata, output)
    return kept


def write_passage(result: FirstPassage, metadata: Metadata, output: Path | None) -> None:
    row = {"mean": result.mean, "stderr": result.stderr, "censored": result.censored}
    write([pd.DataFrame([row])], metadata, output)


def write_order(flock: "VicsekResult", metadata: Metadata, output: Path | None) -> None:
    steps = np.arange(1, len(flock.order) + 1)
    write([pd.DataFrame({"step": steps, "order": flock.order})], metadata, output)


def announce_seed(metadata: Metadata, given: object) -> None:
    """CSV has no room for a drawn seed, and it must not be lost."""
    if given is None and metadata["seed"] is not None:
        print(f"seed: {metadata['seed']}", file=sys.stderr)


def announce(metadata: Metadata, *names: str) -> None:
    """By-products that CSV has no room for."""
    for name in names:
        if metadata.get(name):
            print(f"{name}: {metadata[name]:.6g}", file=sys.stderr)


def plot_paths(parts: list[pd.DataFrame], method: str, name: str, path: Path) -> None:
    from mesoscopic.figures.results import path_figure

    paths = pd.concat(parts).assign(method=method)
    draw(lambda colours: path_figure(paths, [], name, colours), path)


def plot_law(law: pd.DataFrame, method: str, name: str, path: Path) -> None:
    from mesoscopic.figures.results import law_figure

    marginal = law.groupby(law[name].round(12).rename("value"))[["probability", "stderr"]].sum()
    draw(
        lambda colours: law_figure(marginal.reset_index().assign(method=method), [], name, colours),
        path,
    )


def plot_passage(result: FirstPassage, method: str, path: Path) -> None:
    from mesoscopic.figures.results import passage_figure

    draw(lambda colours: passage_figure(result.times, result.mean, method, colours), path)


def plot_flock(flock: "VicsekResult", box: float, path: Path) -> None:
    from mesoscopic.figures.vicsek import run_figure

    draw(
        lambda colours: run_figure(flock.order, flock.positions, flock.headings, box, colours), path
    )


def draw(figure: Callable[[Mapping[str, str]], Any], path: Path) -> None:
    from mesoscopic.figures.style import journal_style, save
    from mesoscopic.scans.config import Style

    style = Style()
    with journal_style():
        save(figure(style.colours.model_dump()), [path], style.dpi)
