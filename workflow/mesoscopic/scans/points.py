"""Tables of points as people save them: delimited text in any common dialect, or .xlsx."""

import csv
import io
import re
import zipfile
from collections.abc import Collection, Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from mesoscopic import limits
from mesoscopic.errors import FileError, InputError, check_choice, located, quoted, suggestion
from mesoscopic.files import plain, read_bytes, read_text
from mesoscopic.model.lattice import Floats
from mesoscopic.model.parser import NAME, number

Rows = list[tuple[int, list[Any]]]
"""Line numbers and cells, without the empty rows."""

_PLAIN_NUMBER = re.compile(r"[-+]?(?:[0-9]+[.,]?[0-9]*|[.,][0-9]+)(?:[eE][-+]?[0-9]+)?")
_MAY_BE_THOUSANDS = re.compile(r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_COMMENT = re.compile(r"#(?![A-Z/0]+[!?]$|N/A$|#+$)")  # but not a spreadsheet's #DIV/0!
_TITLE_ROWS = 50


def read_points(path: Path, known: Collection[str]) -> dict[str, Floats]:
    """A column for each parameter in the table. `known` are the names that it may use."""
    if path.suffix.lower() in (".xls", ".ods", ".numbers"):
        raise FileError(f"{path}: this format is not supported. Save the table as .xlsx or .csv.")
    is_workbook = path.suffix.lower() in (".xlsx", ".xlsm")
    content = (
        read_bytes(path, limits.DATA_BYTES) if is_workbook else read_text(path, limits.DATA_BYTES)
    )
    with located(path):
        if isinstance(content, bytes):
            return _columns(_only_sheet(content, known), known, delimiter="")
        return _columns(*_best_dialect(content, known))


def _tidy(rows: Iterable[tuple[int, Iterable[Any]]]) -> Rows:
    kept: Rows = []
    for line, raw in rows:
        cells = [plain(c).strip() if isinstance(c, str) else "" if c is None else c for c in raw]
        while cells and cells[-1] == "":
            cells.pop()
        if cells and not _COMMENT.match(str(cells[0])):
            kept.append((line, cells))
        limits.check("rows", len(kept) - _TITLE_ROWS, limits.GRID_POINTS, "Split the scan.")
    return kept


def _spelt_as(cell: Any, known: Collection[str]) -> Any:
    """The known name that differs from `cell` only in case, if there is just one."""
    alike = [name for name in known if name.lower() == str(cell).lower()]
    return alike[0] if len(alike) == 1 else cell


def _header(rows: Rows, known: Collection[str]) -> tuple[int, int]:
    """How many known names the likeliest header has, and its index."""
    scores = [
        sum(_spelt_as(cell, known) in known for cell in cells) for _, cells in rows[:_TITLE_ROWS]
    ]
    return max(((score, i) for i, score in enumerate(scores)), key=lambda s: s[0], default=(0, 0))


def _best_dialect(text: str, known: Collection[str]) -> tuple[Rows, Collection[str], str]:
    def split(source: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
        reader = csv.reader(io.StringIO(source), delimiter=delimiter, skipinitialspace=True)
        try:
            yield from ((reader.line_num, cells) for cells in reader)
        except csv.Error as error:
            raise FileError(f"line {reader.line_num}: {error}. Check the quotes.") from None

    def merit(delimiter: str) -> tuple[int, int]:
        rows = _tidy(split(text[:20_000], delimiter))
        score, index = _header(rows, known)
        cells = rows[index][1] if rows else []
        return score, sum(bool(re.fullmatch(NAME, cell)) for cell in cells)

    # A tie means one column, where a comma can only be a decimal mark: so the comma comes late.
    delimiter = max("\t;,| ", key=merit)
    return _tidy(split(text, delimiter)), known, delimiter


def _only_sheet(content: bytes, known: Collection[str]) -> Rows:
    import openpyxl

    try:
        unpacked = sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(content)).infolist())
        limits.check("bytes unpacked", unpacked, 5 * limits.DATA_BYTES, "Save the table as .csv.")
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        sheets = {sheet.title: _tidy(enumerate(sheet.values, start=1)) for sheet in book.worksheets}
    except InputError:
        raise
    except Exception as error:  # openpyxl has no error class of its own for a damaged file
        raise FileError(f"this is not a readable workbook ({error}). Save it again.") from None
    tables = [title for title, rows in sheets.items() if _header(rows, known)[0]]
    if len(tables) > 1:
        raise FileError(f"the sheets {', '.join(map(quoted, tables))} all hold points. Keep one.")
    return sheets[tables[0]] if tables else next(iter(sheets.values()), [])


def _columns(rows: Rows, known: Collection[str], delimiter: str) -> dict[str, Floats]:
    index = _header(rows, known)[1]
    if len(rows) < index + 2:
        raise FileError("there are no points. Put the parameters' names above a row for each.")
    (header_line, header), body = rows[index], rows[index + 1 :]
    header = [_spelt_as(cell, known) for cell in header]
    # A column of remarks has no number in it. One that has may be a misspelt parameter.
    numbered = {i for _, cells in body for i, cell in enumerate(cells) if _is_number(cell)}
    names = [n for i, n in enumerate(header) if n in known or (n != "" and i in numbered)]
    if not names:
        raise FileError(
            f"line {header_line}: no column is a parameter. {suggestion(header[0], known)}"
        )
    with located(f"line {header_line}"):
        for name in names:
            check_choice("column", name, known)
            if names.count(name) > 1:
                raise FileError(f"the column '{name}' appears twice. Keep one.")
    mark = _decimal_mark(body, delimiter)
    columns: dict[str, list[float]] = {name: [] for name in names}
    for line, cells in body:
        if len(cells) > len(header) or any(
            c != "" and n == "" for n, c in zip(header, cells, strict=False)
        ):
            raise FileError(
                f"line {line}: there is a value with no column name. If commas separate the "
                "columns, write decimals with a point; drop any column of row numbers."
            )
        for name, cell in zip(header, [*cells, *[""] * (len(header) - len(cells))], strict=True):
            if name in columns:
                columns[name].append(_number(cell, mark, line, name))
    return {name: np.array(values) for name, values in columns.items()}


def _is_number(cell: Any) -> bool:
    return bool(re.fullmatch(r"[-+0-9.,/eE^* ]*[0-9][-+0-9.,/eE^* ]*", str(cell)))


def _decimal_mark(rows: Rows, delimiter: str) -> str | None:
    """The decimal mark, or None if no value settles which it is."""
    marks: dict[str, tuple[int, str]] = {}
    for line, cells in rows:
        for cell in cells:
            if isinstance(cell, str) and _PLAIN_NUMBER.fullmatch(cell):
                for mark in ".,":
                    if mark in cell and not _MAY_BE_THOUSANDS.fullmatch(cell):
                        marks.setdefault(mark, (line, cell))
    if len(marks) == 2:
        (one, point), (other, comma) = marks["."], marks[","]
        raise FileError(
            f"line {one} has {point} but line {other} has {comma}. Use one decimal mark."
        )
    return next(iter(marks), None if delimiter == ";" else ".")


def _number(cell: Any, mark: str | None, line: int, column: str) -> float:
    is_text = isinstance(cell, str)
    if is_text and _MAY_BE_THOUSANDS.fullmatch(cell) and not (mark and mark in cell):
        raise FileError(
            f"line {line}, column {column}: {quoted(cell)} could be a decimal or a number of "
            "thousands. Write thousands with no separator, or add a zero to the decimal."
        )
    if (
        is_text
        and _PLAIN_NUMBER.fullmatch(cell)
        and np.isfinite(value := float(cell.replace(",", ".")))
    ):
        return value + 0.0
    with located(f"line {line}, column {column}"):
        if cell == "":
            raise FileError("this cell is empty. Fill it in, or remove the row.")
        if not _is_number(cell) or " " in str(cell):
            raise FileError(f"expected a number such as 0.05, 1e-3 or 1/250, not {quoted(cell)}.")
        return number(cell)
