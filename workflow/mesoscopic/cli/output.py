"""A command's result as CSV or Parquet, and as a picture."""

import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, TextIO

import numpy as np
import pandas as pd

from mesoscopic.files import replacing
from mesoscopic.questions.methods.table import SURVIVAL, WELL_MIXED
from mesoscopic.questions.results import FirstPassage, share_stderr
from mesoscopic.scans.store import write_parts

if TYPE_CHECKING:
    from mesoscopic.simulation.vicsek.run import VicsekResult

Metadata = Mapping[str, Any]
_PATHS_DRAWN = 3
_FORMULA_STARTS = tuple("=+-@\t\r")


def write(parts: Iterable[pd.DataFrame], metadata: Metadata, output: Path | None) -> None:
    def write_csv(file: TextIO) -> None:
        for index, part in enumerate(parts):
            labels = part.select_dtypes(exclude="number")
            part = part.assign(**{name: labels[name].map(_inert) for name in labels})
            part = part.rename(columns=_inert)
            part.to_csv(file, header=index == 0, index=False, lineterminator="\n")

    if output is None:
        write_csv(sys.stdout)
    elif output.suffix.lower() == ".parquet":
        write_parts(output, parts, metadata)
    else:
        with replacing(output) as scratch, scratch.open("w", encoding="utf-8") as file:
            write_csv(file)


def _inert(cell: object) -> object:
    """A spreadsheet would run a user's label that begins like a formula."""
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(_FORMULA_STARTS) else cell


def write_paths(
    parts: Iterable[pd.DataFrame], metadata: Metadata, output: Path | None, keep: bool
) -> list[pd.DataFrame]:
    """With `keep`, returns enough of the first few paths to draw them."""
    kept = []

    def passing() -> Iterator[pd.DataFrame]:
        for part in parts:
            if keep:
                first = part[part["replicate"] < _PATHS_DRAWN]
                first = first.drop_duplicates(["replicate", "time"], keep="last")
                kept.append(first.iloc[:: max(len(first) // 10_000, 1)])
            yield part

    write(passing(), metadata, output)
    return kept


def write_passage(result: FirstPassage, metadata: Metadata, output: Path | None) -> None:
    row = {"mean": result.mean, "stderr": result.stderr, "censored": result.censored}
    write([pd.DataFrame([row])], metadata, output)


def survival_table(result: FirstPassage, times: np.ndarray) -> pd.DataFrame:
    chances = result.survival(times)
    stderr = share_stderr(chances, len(result.times) or None)
    table = pd.DataFrame({"time": times, "probability": chances, "stderr": stderr})
    table.attrs = result.attrs
    return table


def write_curve(
    curve: pd.DataFrame,
    kind: str,
    seed: object,
    output: Path | None,
    plot: Path | None,
    mixed: Callable[[], pd.DataFrame | None] = lambda: None,
) -> None:
    write([curve], curve.attrs, output)
    announce_seed(curve.attrs, given=seed)
    announce(curve.attrs, "variance", "error_estimate")
    if plot:
        plot_curve(curve, kind, plot, mixed())


def plot_curve(curve: pd.DataFrame, kind: str, path: Path, mixed: pd.DataFrame | None) -> None:
    from mesoscopic.figures.in_time import curve_figure

    rows, name = with_well_mixed(curve, curve.attrs["method"], mixed), curve.attrs.get("observable")
    draw(lambda colours: curve_figure(rows, [], kind, name or "", colours), path)


def with_well_mixed(table: pd.DataFrame, method: str, mixed: pd.DataFrame | None) -> pd.DataFrame:
    """With a column `method`, and any rows of the well-mixed result."""
    beside = [] if mixed is None else [mixed.assign(method=WELL_MIXED)]
    return pd.concat([table.assign(method=method), *beside], ignore_index=True)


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


def plot_law(
    law: pd.DataFrame, method: str, name: str, path: Path, mixed: pd.DataFrame | None = None
) -> None:
    from mesoscopic.figures.results import law_figure

    laws = with_well_mixed(law, method, mixed)
    by = [laws["method"], laws[name].round(12).rename("value")]
    marginals = laws.groupby(by)[["probability", "stderr"]].sum().reset_index()
    draw(lambda colours: law_figure(marginals, [], name, colours), path)


def plot_passage(result: FirstPassage, method: str, path: Path) -> None:
    from mesoscopic.figures.results import passage_figure

    solved = None
    if not len(result.times) and method in SURVIVAL.methods and 0 < result.mean < 1e300:
        solved = survival_table(result, np.linspace(0, 4 * result.mean, 200))
    draw(lambda colours: passage_figure(result.times, result.mean, method, solved, colours), path)


def plot_transient(laws: pd.DataFrame, method: str, name: str, path: Path) -> None:
    from mesoscopic.figures.in_time import transient_figure

    by = [laws["time"], laws[name].round(12).rename("value")]
    marginals = laws.groupby(by)[["probability", "stderr"]].sum().reset_index()
    draw(lambda _: transient_figure(marginals.assign(method=method), [], name), path)


def plot_outcomes(
    table: pd.DataFrame, method: str, names: Sequence[str], path: Path, mixed: pd.DataFrame | None
) -> None:
    from mesoscopic.figures.in_time import outcome_figure

    rows = with_well_mixed(table, method, mixed)
    draw(lambda colours: outcome_figure(rows, [], names, colours), path)


def plot_diagram(table: pd.DataFrame, parameter: str, name: str, path: Path) -> None:
    from mesoscopic.figures.dynamics import bifurcation_figure

    draw(lambda colours: bifurcation_figure(table, [], parameter, name, colours), path)


def plot_portrait(table: pd.DataFrame, species: Sequence[str], path: Path) -> None:
    from mesoscopic.figures.dynamics import portrait_figure

    draw(lambda colours: portrait_figure(table, [], species, colours), path)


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
