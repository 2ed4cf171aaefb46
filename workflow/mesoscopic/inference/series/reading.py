"""Reading a series from a file, as people keep them."""

import re
from collections.abc import Callable, Sequence
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from mesoscopic import limits, tables
from mesoscopic.diagnostics import collecting, diagnose
from mesoscopic.errors import ArgumentError, FileError, InputError, located, quoted, suggestion
from mesoscopic.inference.series import arrays, clocks
from mesoscopic.inference.series.layout import Layout, find_layout, merit, role
from mesoscopic.inference.series.stretches import in_time_order, names_of, repeated_times
from mesoscopic.model.lattice import Floats
from mesoscopic.model.parser import positive

_KEYS = ("trial", "N", "time")
_RECORDING = re.compile(
    r"(video|movie|clip|recording|file|session|experiment|rep|replica|trajectory)"
    r"[ _]?(no\.?|number|id|name)?",
    re.IGNORECASE,
)
_TO_KEEP = "If one tells trials apart, call it trial. To leave no doubt, give the columns to keep."


def read_series(
    path: str | PathLike[str], columns: Sequence[str] | None = None, dt: float | None = None
) -> pd.DataFrame:
    """Read a recording from delimited text, .xlsx, Parquet, .mat, .npy or .npz.

    The result has `time`, a column for each recorded quantity, and `trial` and `N` if the file has
    them. A missing value is NaN, and breaks the series. Clock times and dates become seconds.
    A warning names any rows and columns that are passed over.

    columns: The columns' names, in order, if the file has no header. If it has, those to keep.
    dt: The time between rows, or between frame numbers, if the file has no times.
    """
    if not isinstance(path, str | PathLike):
        raise ArgumentError(f"expected the path of a file, not {quoted(path)}.")
    file = Path(path).expanduser()
    wanted = None if columns is None else names_of("columns", columns)
    step = None if dt is None else positive("dt", dt)
    suffix, table = file.suffix.lower(), None
    if suffix not in (*tables.PARQUET, *arrays.SUFFIXES):
        score = partial(merit, named=len(wanted or ()))
        table = tables.read_cells(file, score, "series", limits.SAMPLES)
    with located(file), collecting() as notes:
        if table is not None:
            frame = _from_cells(table, wanted)
        elif suffix in tables.PARQUET:
            frame = _from_frame(tables.read_parquet(file, limits.SAMPLES), wanted)
        else:
            frame = _from_frame(arrays.read_arrays(file, wanted), wanted)
        frame = in_time_order(_with_times(frame, step), "line" if table else "row")
        recorded = [name for name in frame if name not in _KEYS]
        if not recorded:
            raise FileError("no column holds recorded values. Put them beside the times.")
        if fault := repeated_times(frame, recorded, "line" if table else "row"):
            diagnose("ok", fault)
    for note in notes:
        diagnose("ok", f"{file}: {note.message}")
    series = frame[[*(key for key in _KEYS if key in frame), *recorded]].reset_index(drop=True)
    series.attrs["kind"] = "series"
    return series


def _from_frame(stored: pd.DataFrame, wanted: list[str] | None) -> pd.DataFrame:
    """From a file whose columns have types. They are numbered if it gives them no names."""
    if stored.empty:
        raise FileError("there are no samples. Put a row for each time, with numbers in it.")
    header = [tables.name_and_unit(name)[0] for name in stored if isinstance(name, str)]
    names = _names(header, stored.shape[1], wanted)
    columns = [column for _, column in stored.items()]
    frame, texts = pd.DataFrame(index=stored.index), {}
    for name, column in zip(names, columns, strict=True):
        if name and pd.api.types.is_numeric_dtype(column):
            frame[name] = column
        elif name:
            texts[name] = _cells(column)
    frame = tables.with_columns(frame, _converted(texts, list(frame.index), {}, ".", frame))
    frame, unread = _with_trials(frame, header, names, lambda i: _cells(columns[i]), wanted)
    for note in tables.passed_over(tables.Table([], "", []), [], [], unread, _TO_KEEP):
        diagnose("ok", note)
    return frame


def _cells(column: pd.Series) -> list[Any]:
    return column.astype(object).where(column.notna(), "").tolist()


def _from_cells(table: tables.Table, wanted: list[str] | None) -> pd.DataFrame:
    header, units, body, titles = _without_empty_columns(find_layout(table))
    if not body:
        tables.refuse_uncomputed(cell for _, cells in table.rows for cell in cells)
        raise FileError("there are no samples. Put a row for each time, with numbers in it.")
    width = len(header) or max(len(cells) for _, cells in body)
    if header:
        tables.refuse_unnamed_values(header, body)
    else:
        _doubt_first_row(body)
    if re.fullmatch(r"(grand )?totals?|sum|mean|average", str(body[-1][1][0]), re.IGNORECASE):
        raise FileError(f"line {body[-1][0]} is a summary, and not a sample. Remove it.")
    names = _names(header, width, wanted)
    lines = [line for line, _ in body]
    columns = {name: tables.column(body, i) for i, name in enumerate(names) if name}
    values = [(line, [c for c, n in zip(cells, names, strict=False) if n]) for line, cells in body]
    if not table.delimiter:
        tables.refuse_uncomputed(cell for _, cells in values for cell in cells)
    mark = tables.decimal_mark(values, table.delimiter)
    frame = pd.DataFrame(index=lines)
    unit_of = dict(zip(names, units, strict=False))
    frame = tables.with_columns(frame, _converted(columns, lines, unit_of, mark, frame))
    if (
        table.delimiter == " "
        and width > 2
        and any(map(tables.is_number, tables.column(body, width - 1)))
    ):
        _doubt_short_rows(body, width)
    frame, unread = _with_trials(frame, header, names, partial(tables.column, body), wanted)
    for note in tables.passed_over(table, titles, body, unread, _TO_KEEP):
        diagnose("ok", note)
    if "time" in frame or "frame" in frame:
        return frame
    return _with_empty_rows(frame, [line for line, _ in table.comments])


def _without_empty_columns(layout: Layout) -> Layout:
    """A table need not begin in the first column of its sheet."""
    names, units, body, titles = layout
    while body and names[:1] in ([], [""]) and all(cells[0] == "" for _, cells in body):
        names, units, body = names[1:], units[1:], [(line, cells[1:]) for line, cells in body]
    return Layout(names, units, body, titles)


def _doubt_first_row(body: tables.Rows) -> None:
    """pandas heads columns that have no names with 0, 1 and so on."""
    line, first = body[0]
    is_count = list(map(str, first)) == list(map(str, range(len(first))))
    if is_count and body[1:] and not any(str(c).lstrip("-").isdecimal() for c in body[1][1]):
        diagnose(
            "ok",
            f"line {line} is taken as a sample, but may be a header that numbers the columns. "
            "Head the columns with names, to leave no doubt.",
        )


def _doubt_short_rows(body: tables.Rows, width: int) -> None:
    """Between spaces, an empty cell does not show which column it is in."""
    if short := [line for line, cells in body if len(cells) < width]:
        diagnose(
            "ok",
            f"{tables.listing('row at line', short)} short of values, and the last columns are "
            "taken to be the empty ones. Write NaN for each missing value.",
        )


def _with_trials(
    frame: pd.DataFrame,
    header: list[str],
    names: list[str],
    cells_of: Callable[[int], list[Any]],
    wanted: list[str] | None,
) -> tuple[pd.DataFrame, list[str]]:
    """Trials from a column of another name, and the columns that are lost against the user's will.

    `header` has the file's names for the columns, and `names` has the series'.
    """
    unread = []
    for index, (written, name) in enumerate(zip(header or names, names, strict=True)):
        is_recording = bool(_RECORDING.fullmatch(written))
        is_read = name in frame or (name == "date" and _dates_give_times(names, cells_of))
        is_chosen = wanted is not None and bool(name) == is_read
        if (is_read or is_chosen) and (not is_recording or (is_read and is_chosen)):
            continue
        cells = cells_of(index)
        is_labelled = is_recording or not any(map(tables.is_missing, cells))
        if "trial" not in frame and is_labelled and _groups_rows(labels := _labels(cells), frame):
            frame = frame.drop(columns=name, errors="ignore").assign(trial=labels)
            diagnose(
                "ok",
                f"the column {quoted(written)} groups the rows, and is taken as the trial. Call it "
                "trial if that is right, and remove it if the rows are one recording.",
            )
        elif not (is_read or is_chosen or all(map(tables.is_missing, cells))):
            unread += [written] * (not tables.are_row_numbers(cells))
    return frame, unread


def _dates_give_times(names: list[str], cells_of: Callable[[int], list[Any]]) -> bool:
    times = cells_of(names.index("time" if "time" in names else "date"))
    return "frame" not in names and clocks.is_moment(times[0])


def _groups_rows(labels: Any, frame: pd.DataFrame) -> bool:
    """Whether each label has a clock of its own or, with no clock, one block of the rows."""
    count = len(set(labels))
    if not 1 < count <= len(labels) / 2:
        return False
    clock = frame.get("time", frame.get("frame"))
    if clock is None:
        return int((labels[1:] != labels[:-1]).sum()) == count - 1
    is_one_clock = clock.dropna().is_unique and (
        clock.dropna().is_monotonic_increasing or clock.dropna().is_monotonic_decreasing
    )
    return not is_one_clock and not (clock.groupby(labels).diff() <= 0).any()


def _names(header: list[str], width: int, wanted: list[str] | None) -> list[str]:
    """A name for each column; an empty one for a column that is left out."""
    names = _roles(["" if tables.heads_row_names(name) else name for name in header])
    asked = _roles(wanted or [])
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
