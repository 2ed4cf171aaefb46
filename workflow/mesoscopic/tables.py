"""Tables as people save them: delimited text in any common dialect, .xlsx or Parquet.

This finds the cells and reads the numbers in them. What the columns mean is up to the caller.
"""

import csv
import io
import re
import zipfile
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import multimode
from typing import TYPE_CHECKING, Any, NamedTuple

from mesoscopic import limits
from mesoscopic.errors import FileError, InputError, located, quoted
from mesoscopic.files import plain, read_bytes, read_text

if TYPE_CHECKING:
    import pandas as pd

Rows = list[tuple[int, list[Any]]]
"""Line numbers and cells, without comments and empty rows."""
Merit = Callable[[Rows], tuple[float, ...]]
"""How much some rows look like the table that is wanted. The first entry is 0 for not at all."""

TITLE_ROWS = 50
PARQUET = (".parquet", ".pq")
_OTHER_FORMATS = (".xls", ".ods", ".numbers", ".mat", ".npy", ".npz", ".pkl", ".rds", ".h5")
_ROW_NAMES = re.compile(r"|Unnamed: 0(\.\d+)?|\.\.\.1")  # as pandas and R head them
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
    """Empty unless the file is text."""
    comments: Rows
    other_sheets: Sequence[str] = ()


@dataclass(frozen=True)
class _Uncomputed:
    """A workbook's formula that was saved without its value."""

    address: str
    formula: str


def read_cells(path: Path, merit: Merit, holding: str, most_rows: int) -> Table:
    """The cells in the dialect, or on the sheet, that has most merit."""
    suffix = path.suffix.lower()
    if suffix in _OTHER_FORMATS:
        raise FileError(f"{path}: this format is not supported. Save the table as .xlsx or .csv.")
    if suffix in PARQUET:
        with located(path):
            frame = read_parquet(path, most_rows)
            cells = frame.astype(object).where(frame.notna(), None).itertuples(name=None)
            return _tidy(enumerate([("", *frame), *cells]), "", most_rows)
    is_workbook = suffix in (".xlsx", ".xlsm")
    content = (
        read_bytes(path, limits.DATA_BYTES) if is_workbook else read_text(path, limits.DATA_BYTES)
    )
    with located(path):
        if isinstance(content, bytes):
            return _only_sheet(content, merit, holding, most_rows)
        start = "\n".join(content[:200_000].split("\n")[: 4 * TITLE_ROWS])

        def score(delimiter: str) -> tuple[float, ...]:
            rows = _tidy(_split(start, delimiter), delimiter, most_rows).rows
            return _lacks_first_heading(start, delimiter), *merit(rows)

        # A tie means one column, where a comma can only be a decimal mark: so the comma comes late.
        delimiter = max("\t;,| ", key=score)
        return _tidy(_split(content, delimiter), delimiter, most_rows)


def read_parquet(path: Path, most_rows: int) -> "pd.DataFrame":
    """With its index as columns, unless that only numbers the rows. Rows count from 1."""
    import pandas as pd

    try:
        frame = pd.read_parquet(path)
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or "this is not a readable Parquet file"
        raise FileError(f"{cause}. Check the path, or save it again.") from None
    limits.check("rows", len(frame), most_rows, "Split the table.")
    frame.columns = [str(name) for name in frame]
    for level in reversed(range(frame.index.nlevels)):
        index = frame.index.get_level_values(level)
        name = index.name or ("time" if index.dtype.kind in "mM" else "Unnamed: 0")
        if name not in frame:
            frame.insert(0, str(name), index)
    if "Unnamed: 0" in frame and frame["Unnamed: 0"].dtype.kind in "iu":
        frame = frame.drop(columns="Unnamed: 0") if frame["Unnamed: 0"].is_unique else frame
    return frame.set_axis(range(1, len(frame) + 1))


def _split(text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        if _lacks_first_heading(text, delimiter):
            yield 1, ["", *next(reader)]
        rows = ((reader.line_num, cells) for cells in reader)
        yield from _with_empty_cells(list(rows), text) if delimiter == " " else rows
    except csv.Error as error:
        raise FileError(f"line {reader.line_num}: {error}. Check the quotes.") from None


def _with_empty_cells(rows: Rows, text: str) -> Rows:
    """Several spaces are one delimiter, except where counting each would complete a short row."""
    top = [cells for _, cells in rows[: 4 * TITLE_ROWS] if cells and not _COMMENT.match(cells[0])]
    widths = [len(cells) for cells in top if cells[-1]]
    width, lines = max(multimode(widths), default=0), text.split("\n")
    for index, (line, cells) in enumerate(rows):
        if cells and len(cells) < width and not _COMMENT.match(cells[0]):
            exact = next(csv.reader([lines[line - 1]], delimiter=" "))
            rows[index] = line, exact if len(exact) == width else cells
    return rows


def _lacks_first_heading(text: str, delimiter: str) -> bool:
    """R's write.table begins each row with its number in quotes, and puts nothing above those."""
    top = re.match(rf'(".*")\n("\d+"{re.escape(delimiter)}(.).*)', text)
    if not top:
        return False
    header, row = (next(csv.reader([line], delimiter=delimiter)) for line in top.group(1, 2))
    is_title = len(header) == 1 and top[3] == '"'
    return len(row) == len(header) + 1 and not is_title and not any(map(is_number, header))


def _tidy(rows: Iterable[tuple[int, Iterable[Any]]], delimiter: str, most_rows: int) -> Table:
    table = Table([], delimiter, [])
    for line, raw in rows:
        cells = [c.strip() if isinstance(c, str) else "" if c is None else c for c in raw]
        while cells and cells[-1] == "":
            cells.pop()
        if cells:
            (table.comments if _COMMENT.match(str(cells[0])) else table.rows).append((line, cells))
        limits.check("rows", len(table.rows) - TITLE_ROWS, most_rows, "Split the table.")
    return _with_labelled_rows(table)


def _with_labelled_rows(table: Table) -> Table:
    """Take back from the comments those rows that begin with a label, such as #7."""
    doubtful = [row for row in table.comments if row[1][1:] and re.fullmatch(r"#\w+", row[1][0])]
    if not doubtful:
        return table
    firsts = {str(cells[0]) for _, cells in table.rows}
    seconds = {str(cells[1]) for _, cells in table.rows + doubtful if cells[1:]}
    width = max((len(cells) for _, cells in table.rows or doubtful))
    # Among rows that begin with numbers, #7 is more likely a row that was struck out.
    has_numbers = any(map(is_number, firsts))
    has_tags = any(re.fullmatch(r"#\w+", cell) for cell in seconds)

    def is_label(cell: str) -> bool:
        if cell[1:] in firsts or (cell[1:] in seconds and has_tags):
            return cell in seconds
        return has_tags or (cell[1:].isdecimal() and not has_numbers)

    fitting = [(line, cells) for line, cells in doubtful if cells[width:][:1] in ([], ["#"])]
    kept = {line: cells for line, cells in fitting if is_label(cells[0])}
    return table._replace(
        rows=sorted([*table.rows, *kept.items()]),
        comments=[row for row in table.comments if row[0] not in kept],
    )


def _only_sheet(content: bytes, merit: Merit, holding: str, most_rows: int) -> Table:
    try:
        sheets = {
            title: table
            for title, rows in _sheets(content)
            if (table := _tidy(enumerate(rows, start=1), "", most_rows)).rows
        }
    except InputError:
        raise
    except Exception as error:  # openpyxl has no error class of its own for a damaged file
        raise FileError(f"this is not a readable workbook ({error}). Save it again.") from None
    found = [title for title, table in sheets.items() if merit(table.rows[: 4 * TITLE_ROWS])[0]]
    if len(found) > 1:
        raise FileError(f"the sheets {', '.join(map(quoted, found))} all hold {holding}. Keep one.")
    chosen = sheets.pop((found or list(sheets))[0]) if sheets else Table([], "", [])
    return chosen._replace(other_sheets=list(sheets))


def _sheets(content: bytes) -> Iterator[tuple[str, Iterator[list[Any]]]]:
    import openpyxl

    archive = zipfile.ZipFile(io.BytesIO(content))
    unpacked = sum(part.file_size for part in archive.infolist())
    limits.check("bytes unpacked", unpacked, 5 * limits.DATA_BYTES, "Save the table as .csv.")

    def mentions(pattern: bytes) -> bool:
        return any(re.search(pattern, archive.read(part)) for part in archive.infolist())

    def load(data_only: bool) -> list[Any]:
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=data_only)
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # some programs declare too few rows or columns
        return book.worksheets

    def value(saved: Any, written: Any) -> Any:
        if written.data_type == "f" and saved.data_type != "str" and saved.value in placeholders:
            return _Uncomputed(written.coordinate, getattr(written.value, "text", written.value))
        return plain(saved.value) if isinstance(saved.value, str) else saved.value

    def rows(saved: Any, written: Any) -> Iterator[list[Any]]:
        pairs = zip(saved, written, strict=True) if written else ((row, row) for row in saved)
        return (list(map(value, *pair)) for pair in pairs)

    has_formulas = mentions(rb"<(\w+:)?f[ >]")
    # XlsxWriter saves 0 for every formula, and asks for them to be computed on opening.
    placeholders = (None, 0) if has_formulas and mentions(rb'fullCalcOnLoad="1"') else (None,)
    with_formulas = {sheet.title: sheet for sheet in load(False)} if has_formulas else {}
    for sheet in load(True):
        yield sheet.title, rows(sheet, with_formulas.get(sheet.title))


def refuse_uncomputed(cells: Iterable[Any]) -> None:
    for cell in cells:
        if isinstance(cell, _Uncomputed):
            raise FileError(
                f"the cell {cell.address} has the formula {quoted(cell.formula)}, but not its "
                "value. Write the value there, or recalculate and save in a spreadsheet program."
            )


def passed_over(
    table: Table, titles: Rows, body: Rows, columns: Sequence[str], fix_for_columns: str
) -> list[str]:
    """A message for each kind of thing that a reader left out, and that could have been data."""
    titles = [row for row in titles if not str(row[1][0]).startswith("sep=")]
    struck_out = _like_data(table.comments, body)
    kinds: list[tuple[str, Sequence[Any], str]] = [
        ("title at line", [line for line, _ in titles], "Begin a title with # to leave no doubt."),
        (
            "comment at line",
            struck_out,
            "If such a row is data, remove the sign at its start. If not, remove the row.",
        ),
        ("column", [name or "(no name)" for name in columns], fix_for_columns),
        ("sheet", table.other_sheets, "Keep only the sheet that is to be read, to leave no doubt."),
    ]
    return [f"{listing(kind, found)} passed over. {fix}" for kind, found, fix in kinds if found]


def listing(kind: str, found: Sequence[Any]) -> str:
    """As in `the columns 'a', 'b' are`."""
    if len(found) == 1:
        return f"the {kind} {quoted(found[0])} is"
    plural = re.sub(r"\b(?!at\b)(\w+)", r"\1s", kind)
    more = f" and {len(found) - 12:,} more" if len(found) > 12 else ""
    return f"the {plural} {', '.join(map(quoted, found[:12]))}{more} are"


def _like_data(comments: Rows, body: Rows) -> list[int]:
    """The lines of those comments that have numbers and words where the rows of data have them."""

    def shape(cells: list[Any]) -> tuple[bool, ...]:
        return tuple(is_missing(cell) or bool(re.match(r"[-+.]?\d", str(cell))) for cell in cells)

    sample = [cells for _, cells in body[:1000]] if comments else []
    shapes, seen = set(map(shape, sample)), {cell for cells in sample for cell in map(str, cells)}
    lines = []
    for line, (first, *rest) in comments:
        bare = first.lstrip("#%/ ")
        cells = [bare, *rest] if bare else rest
        is_familiar = any(shape(cells)) or not seen.isdisjoint(map(str, cells))
        may_be_label = rest and re.match(r"[#%]\w", first) and body and line >= body[0][0] - 1
        if (shape(cells) in shapes and is_familiar) or (
            may_be_label and any(shape(rest) == other[1:] for other in shapes)
        ):
            lines.append(line)
    return lines


def heads_row_names(name: Any) -> bool:
    return bool(_ROW_NAMES.fullmatch(str(name)))


def are_row_numbers(cells: Sequence[Any]) -> bool:
    """Whether they say nothing but which row is which, perhaps of a table since cut or sorted."""
    return all(str(cell).isdecimal() for cell in cells) and len(set(cells)) == len(cells)


def column(rows: Rows, index: int) -> list[Any]:
    return [cells[index] if index < len(cells) else "" for _, cells in rows]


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
    """But the first column may hold row names, as pandas and R write them."""
    first = next((i for i in range(len(header)) if any(c != "" for c in column(body, i))), 0)
    unnamed = [i for i, name in enumerate(header) if name == "" and (i > first or any(header[:i]))]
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


def with_columns(frame: "pd.DataFrame", columns: Mapping[Any, Any]) -> "pd.DataFrame":
    """As `frame.assign`, for names that a user chose: that takes none called `self`."""
    frame = frame.copy()
    for name, values in columns.items():
        frame[name] = values
    return frame
