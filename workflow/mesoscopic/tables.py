"""Tables as people save them: delimited text in any common dialect, or .xlsx.

This finds the cells and reads the numbers in them. What the columns mean is up to the caller.
"""

import csv
import io
import re
import zipfile
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from mesoscopic import limits
from mesoscopic.errors import FileError, InputError, located, quoted
from mesoscopic.files import plain, read_bytes, read_text

Rows = list[tuple[int, list[Any]]]
"""Line numbers and cells, without comments and empty rows."""
Merit = Callable[[Rows], tuple[float, ...]]
"""How much some rows look like the table that is wanted. The first entry is 0 for not at all."""

TITLE_ROWS = 50
_PLAIN_NUMBER = re.compile(r"[-+]?(?:[0-9]+[.,]?[0-9]*|[.,][0-9]+)(?:[eE][-+]?[0-9]+)?")
_MAY_BE_THOUSANDS = re.compile(r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_GROUPED = re.compile(r"[-+]?[1-9][0-9]{0,2}([ '.,])[0-9]{3}(?:\1[0-9]{3})*(?:(?!\1)[.,][0-9]+)?")
_COMMENT = re.compile(r"```|#(?![A-Z/0]+[!?]$|N/A$|#+$)")  # but not a spreadsheet's #DIV/0!
_WITH_UNIT = re.compile(r"(.+?)\s*[(\[]([^()\[\]]*)[)\]]")
_UNIT = re.compile(
    r"[(\[].*[)\]]|.*[^\W\d].*[/^].*|.*/.*[^\W\d].*|per .*|.*[^\W\d]-1|[-%#]|a\.?u\.?|[mµμn]?s|h|d"
    r"|hz|(sec|second|min|minute|hr|hour|day|week|year|frame|count|individual|cell|unit)s?",
    re.IGNORECASE,
)
_MISSING = {
    "",
    "nan",
    "-nan",
    "na",
    "n/a",
    "n.a.",
    "#n/a",
    "<na>",
    "nat",
    "null",
    "none",
    "-",
    "--",
}


class Table(NamedTuple):
    rows: Rows
    delimiter: str
    """Empty for a workbook."""
    comments: Rows


def read_cells(path: Path, merit: Merit, holding: str, most_rows: int) -> Table:
    """The cells in the dialect, or on the sheet, that has most merit."""
    if path.suffix.lower() in (".xls", ".ods", ".numbers"):
        raise FileError(f"{path}: this format is not supported. Save the table as .xlsx or .csv.")
    is_workbook = path.suffix.lower() in (".xlsx", ".xlsm")
    content = (
        read_bytes(path, limits.DATA_BYTES) if is_workbook else read_text(path, limits.DATA_BYTES)
    )
    with located(path):
        if isinstance(content, bytes):
            return _only_sheet(content, merit, holding, most_rows)
        start = "\n".join(content[:200_000].split("\n")[: 4 * TITLE_ROWS])
        # A tie means one column, where a comma can only be a decimal mark: so the comma comes late.
        delimiter = max("\t;,| ", key=lambda d: merit(_tidy(_split(start, d), d, most_rows).rows))
        return _tidy(_split(content, delimiter), delimiter, most_rows)


def _split(text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        yield from ((reader.line_num, cells) for cells in reader)
    except csv.Error as error:
        raise FileError(f"line {reader.line_num}: {error}. Check the quotes.") from None


def _tidy(rows: Iterable[tuple[int, Iterable[Any]]], delimiter: str, most_rows: int) -> Table:
    table = Table([], delimiter, [])
    for line, raw in rows:
        cells = [c.strip() if isinstance(c, str) else "" if c is None else c for c in raw]
        while cells and cells[-1] == "":
            cells.pop()
        if cells:
            (table.comments if _COMMENT.match(str(cells[0])) else table.rows).append((line, cells))
        limits.check("rows", len(table.rows) - TITLE_ROWS, most_rows, "Split the table.")
    return table


def _only_sheet(content: bytes, merit: Merit, holding: str, most_rows: int) -> Table:
    import openpyxl

    def cells(sheet: Any) -> Iterator[list[Any]]:
        return ([plain(c) if isinstance(c, str) else c for c in row] for row in sheet.values)

    try:
        unpacked = sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(content)).infolist())
        limits.check("bytes unpacked", unpacked, 5 * limits.DATA_BYTES, "Save the table as .csv.")
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        sheets = {
            sheet.title: _tidy(enumerate(cells(sheet), start=1), "", most_rows)
            for sheet in book.worksheets
        }
    except InputError:
        raise
    except Exception as error:  # openpyxl has no error class of its own for a damaged file
        raise FileError(f"this is not a readable workbook ({error}). Save it again.") from None
    found = [title for title, table in sheets.items() if merit(table.rows[: 4 * TITLE_ROWS])[0]]
    if len(found) > 1:
        raise FileError(f"the sheets {', '.join(map(quoted, found))} all hold {holding}. Keep one.")
    return sheets[found[0]] if found else next(iter(sheets.values()), Table([], "", []))


def name_and_unit(cell: Any) -> tuple[str, str]:
    """A header's cell, such as `time (s)`, in its two parts."""
    match = _WITH_UNIT.fullmatch(str(cell))
    return (match[1], match[2]) if match else (str(cell), "")


def is_missing(cell: Any) -> bool:
    return isinstance(cell, str) and cell.lower() in _MISSING


def is_number(cell: Any) -> bool:
    if isinstance(cell, str):
        return bool(_PLAIN_NUMBER.fullmatch(cell) or _GROUPED.fullmatch(cell))
    return isinstance(cell, int | float) and not isinstance(cell, bool)


def is_units(cells: list[Any]) -> bool:
    """Whether a row that comes straight after a header gives the units of its columns."""
    words = [cell for cell in cells if cell not in ("", "1", 1)]
    if not all(
        isinstance(cell, str) and not re.match(r"[-+.,]?\d(?!/\D)|#.", cell) for cell in words
    ):
        return False
    return any(_UNIT.fullmatch(cell) and not is_missing(cell) for cell in words) or (
        len(words) > 1 and len(words) == len(cells) and set(words) == {"-"}
    )


def refuse_unnamed_values(header: list[Any], body: Rows) -> None:
    unnamed = [i for i, name in enumerate(header) if name == ""]
    for line, cells in body:
        if len(cells) > len(header) or any(i < len(cells) and cells[i] != "" for i in unnamed):
            raise FileError(
                f"line {line}: there is a value with no column name. If commas separate the "
                "columns, write decimals with a point; drop any column of row numbers."
            )


def decimal_mark(rows: Rows, delimiter: str) -> str | None:
    """The decimal mark, or None if no value settles which it is."""
    marks: dict[str, tuple[int, str]] = {}
    for line, cells in rows:
        for cell in cells:
            for mark in ".," if isinstance(cell, str) else "":
                if mark in cell and mark not in marks and _shows_mark(cell, mark):
                    marks[mark] = (line, cell)
    if len(marks) == 2:
        (one, point), (other, comma) = marks["."], marks[","]
        raise FileError(
            f"line {one} has {point} but line {other} has {comma}. Use one decimal mark."
        )
    return next(iter(marks), None if delimiter == ";" else ".")


def _shows_mark(cell: str, mark: str) -> bool:
    if grouped := _GROUPED.fullmatch(cell):
        return grouped[1] != mark
    return bool(_PLAIN_NUMBER.fullmatch(cell))


def read_number(cell: Any, mark: str | None) -> float | None:
    """The number in a cell, or None if it holds something else."""
    if not isinstance(cell, str):
        return float(cell) if is_number(cell) else None
    if _MAY_BE_THOUSANDS.fullmatch(cell) and not (mark and mark in cell):
        raise FileError(
            f"{quoted(cell)} could be a decimal or a number of thousands. Write thousands with no "
            "separator, or add a zero to the decimal."
        )
    if not _PLAIN_NUMBER.fullmatch(cell):
        if not (grouped := _GROUPED.fullmatch(cell)):
            return None
        cell = cell.replace(grouped[1], "")
    return float(cell.replace(",", ".")) + 0.0
