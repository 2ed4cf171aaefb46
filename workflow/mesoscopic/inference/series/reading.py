"""Reading a series from a file, as people keep them."""

import re
from collections.abc import Sequence
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from mesoscopic import limits, tables
from mesoscopic.diagnostics import diagnose
from mesoscopic.errors import ArgumentError, FileError, InputError, located, quoted, suggestion
from mesoscopic.inference.series import clocks
from mesoscopic.inference.series.layout import Layout, find_layout, merit, role
from mesoscopic.inference.series.stretches import in_time_order, names_of, repeated_times
from mesoscopic.model.lattice import Floats
from mesoscopic.model.parser import positive

_KEYS = ("trial", "N", "time")


def read_series(
    path: str | PathLike[str], columns: Sequence[str] | None = None, dt: float | None = None
) -> pd.DataFrame:
    """Read a recording from delimited text, .xlsx or Parquet.

    The result has `time`, a column for each recorded quantity, and `trial` and `N` if the file has
    them. A missing value is NaN, and breaks the series. Clock times and dates become seconds.

    columns: The columns' names, in order, if the file has no header. If it has, those to keep.
    dt: The time between rows, or between frame numbers, if the file has no times.
    """
    if not isinstance(path, str | PathLike):
        raise ArgumentError(f"expected the path of a file, not {quoted(path)}.")
    file = Path(path).expanduser()
    wanted = None if columns is None else names_of("columns", columns)
    step = None if dt is None else positive("dt", dt)
    is_parquet = file.suffix.lower() in (".parquet", ".pq")
    score = partial(merit, named=len(wanted or ()))
    table = None if is_parquet else tables.read_cells(file, score, "series", limits.SAMPLES)
    with located(file):
        frame = _from_parquet(file, wanted) if table is None else _from_cells(table, wanted)
        frame = in_time_order(_with_times(frame, step), "line" if table else "row")
        recorded = [name for name in frame if name not in _KEYS]
        if not recorded:
            raise FileError("no column holds recorded values. Put them beside the times.")
    if fault := repeated_times(frame, recorded, "line" if table else "row"):
        diagnose("ok", f"{file}: {fault}")
    series = frame[[*(key for key in _KEYS if key in frame), *recorded]].reset_index(drop=True)
    series.attrs["kind"] = "series"
    return series


def _from_parquet(file: Path, wanted: list[str] | None) -> pd.DataFrame:
    try:
        frame = pd.read_parquet(file)
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or "this is not a readable Parquet file"
        raise FileError(f"{cause}. Check the path, or save it again.") from None
    limits.check("rows", len(frame), limits.SAMPLES, "Split the table.")
    if frame.index.name or isinstance(frame.index, pd.DatetimeIndex):
        frame = frame.rename_axis(frame.index.name or "time").reset_index()
    frame.columns = _names(
        [tables.name_and_unit(name)[0] for name in frame], frame.shape[1], wanted
    )
    frame = frame.drop(columns="", errors="ignore").set_axis(range(1, len(frame) + 1))
    texts = [name for name in frame if not pd.api.types.is_numeric_dtype(frame[name])]
    columns = {name: frame[name].astype(object).fillna("").tolist() for name in texts}
    return frame.drop(columns=texts).assign(
        **_converted(columns, list(frame.index), {}, ".", frame)
    )


def _from_cells(table: tables.Table, wanted: list[str] | None) -> pd.DataFrame:
    header, units, body = _without_empty_columns(find_layout(table))
    if not body:
        raise FileError("there are no samples. Put a row for each time, with numbers in it.")
    width = len(header) or max(len(cells) for _, cells in body)
    if header:
        is_numbered = header[0] == ""  # as pandas and R write row numbers
        tables.refuse_unnamed_values(["row" if is_numbered else header[0], *header[1:]], body)
    if re.fullmatch(r"(grand )?totals?|sum|mean|average", str(body[-1][1][0]), re.IGNORECASE):
        raise FileError(f"line {body[-1][0]} is a summary, and not a sample. Remove it.")
    names = _names(header, width, wanted)
    lines = [line for line, _ in body]
    columns = {
        name: [cells[i] if i < len(cells) else "" for _, cells in body]
        for i, name in enumerate(names)
        if name
    }
    values = [(line, [c for c, n in zip(cells, names, strict=False) if n]) for line, cells in body]
    mark = tables.decimal_mark(values, table.delimiter)
    frame = pd.DataFrame(index=lines)
    unit_of = dict(zip(names, units, strict=False))
    frame = frame.assign(**_converted(columns, lines, unit_of, mark, frame))
    if "time" in frame or "frame" in frame:
        return frame
    return _with_empty_rows(frame, [line for line, _ in table.comments])


def _without_empty_columns(layout: Layout) -> Layout:
    """A table need not begin in the first column of its sheet."""
    names, units, body = layout
    while body and names[:1] in ([], [""]) and all(cells[0] == "" for _, cells in body):
        names, units, body = names[1:], units[1:], [(line, cells[1:]) for line, cells in body]
    return Layout(names, units, body)


def _names(header: list[str], width: int, wanted: list[str] | None) -> list[str]:
    """A name for each column; an empty one for a column that is left out."""
    names, asked = _roles(header), _roles(wanted or [])
    if wanted is None and not header:
        raise FileError(
            f"there is no header to say what the {width} column(s) hold. Add one, or name them in "
            "order, as in columns=['m', 'time'] or --columns m,time."
        )
    if wanted is not None and set(asked) <= set(names):
        names = [name if name in (*asked, *_KEYS, "frame", "date") else "" for name in names]
    elif wanted is not None:
        is_moved = any(name in names and names.index(name) != i for i, name in enumerate(asked))
        if header and (len(asked) != width or is_moved):
            unknown = next(name for name in asked if name not in names)
            raise FileError(f"there is no column {quoted(unknown)}. {suggestion(unknown, header)}")
        if len(asked) != width:
            raise FileError(f"there are {width} columns, but {len(asked)} names. Name each one.")
        names = asked
    for name in filter(None, names):
        if names.count(name) > 1:
            raise FileError(f"two columns are named {quoted(name)}, or mean that. Keep one.")
    return names


def _roles(names: list[str]) -> list[str]:
    """Another spelling stands for `time`, `trial` or `N` only where that name itself is absent."""
    return [name if role(name) in names else role(name) for name in names]


def _converted(
    columns: dict[str, list[Any]],
    lines: list[int],
    units: dict[str, str],
    mark: str | None,
    ready: pd.DataFrame,
) -> dict[str, Any]:
    """Cells as numbers, labels and seconds. `ready` has any columns that are numbers already."""
    converted: dict[str, Any] = {}
    if "trial" in columns:
        converted["trial"] = _labels(columns.pop("trial"))
    dates = columns.pop("date", None)
    if dates and "time" not in ready and "frame" not in columns:
        times = columns.setdefault("time", dates)
        if times is not dates and clocks.is_moment(times[0]):
            days = (str(date).removesuffix(" 00:00:00") for date in dates)
            columns["time"] = [f"{day} {time}" for day, time in zip(days, times, strict=True)]
    for name, cells in columns.items():
        filled = [i for i, cell in enumerate(cells) if not tables.is_missing(cell)]
        if name == "time" and filled and clocks.is_moment(cells[filled[0]]):
            trials = np.asarray(converted.get("trial", ready.get("trial", np.zeros(len(cells)))))
            moments, at = [cells[i] for i in filled], [lines[i] for i in filled]
            converted[name] = np.full(len(cells), np.nan)
            converted[name][filled] = clocks.seconds(
                moments, at, units.get(name, ""), trials[filled]
            )
        elif name in _KEYS or _holds_numbers([cells[i] for i in filled[:1000]]):
            converted[name] = _numbers(name, cells, lines, mark)
    return converted


def _holds_numbers(cells: list[Any]) -> bool:
    """False for a column of remarks. A number with a sign or unit after it is no remark."""
    numbers = sum(tables.is_number(str(cell).strip("%$€£ ")) for cell in cells)
    return 2 * numbers >= len(cells) > 0


def _labels(cells: list[Any]) -> Any:
    """A trial may be named only in its first row, as merged cells are saved."""
    labels = pd.Series([None if cell == "" else str(cell) for cell in cells]).ffill().fillna("")
    is_whole = labels.str.fullmatch(r"(0|[1-9]\d{0,14})(\.0)?").all()
    return (labels.astype(float).astype(int) if is_whole else labels).to_numpy()


def _numbers(name: str, cells: list[Any], lines: list[int], mark: str | None) -> Floats:
    known: dict[Any, float] = {}
    for line, cell in zip(lines, cells, strict=True):
        if cell in known:
            continue
        try:
            value = np.nan if tables.is_missing(cell) else tables.read_number(cell, mark)
            if value is None or np.isinf(value):
                raise FileError(
                    f"expected a number, not {quoted(cell)}. Correct it, or leave the cell empty "
                    "or write NaN for a missing value."
                )
        except InputError:
            with located(f"line {line}, column {name}"):
                raise
        known[cell] = value
    return np.array([known[cell] for cell in cells])


def _with_empty_rows(frame: pd.DataFrame, comments: list[int]) -> pd.DataFrame:
    """Where only its place gives a row its time, an empty row is a missing sample."""
    lines = np.setdiff1d(np.arange(frame.index[0], frame.index[-1] + 1), comments)
    is_double_spaced = len(frame) > 2 and np.array_equal(lines[::2], frame.index)
    if len(lines) == len(frame) or is_double_spaced:
        return frame
    empty = np.setdiff1d(lines, frame.index)
    diagnose(
        "ok",
        f"{len(empty):,} empty row(s), the first at line {empty[0]}, are taken as missing samples, "
        "which break the series. Write NaN in them if that is right, and remove them if it is not.",
    )
    keys = {key: frame[key].reindex(lines, method="ffill") for key in _KEYS if key in frame}
    return frame.reindex(lines).assign(**keys)


def _with_times(frame: pd.DataFrame, dt: float | None) -> pd.DataFrame:
    trials = frame["trial"] if "trial" in frame else np.zeros(len(frame))
    if "N" in frame:
        frame["N"] = frame["N"].groupby(trials).ffill()
    if "time" in frame:
        usual = frame["time"].groupby(trials).diff().abs().median()
        if dt is not None and not np.isclose(usual, dt, rtol=1e-3, atol=0):
            raise ArgumentError(
                f"dt is {dt:g}, but the file has times, mostly {usual:g} apart. Leave dt out."
            )
    elif dt is None:
        raise FileError(
            "there is no column named time. Name one so, or give the time between rows, as in "
            "dt=0.12 or --dt 0.12."
        )
    else:
        frame["time"] = dt * (
            frame["frame"] if "frame" in frame else frame.groupby(trials).cumcount()
        )
    return frame.drop(columns="frame", errors="ignore")
