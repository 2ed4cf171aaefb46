"""Where a series sits in its file: titles, then perhaps a header and units, then the samples."""

import re
from statistics import mode
from typing import Any, NamedTuple

from mesoscopic import tables
from mesoscopic.inference.series.clocks import is_moment
from mesoscopic.tables import Rows, Table

_ROLES = {
    "time": r"(?i:time|times|time ?stamp|date[ _]?time|clock|time[ _](s|sec|ms|min|h)|seconds)|t",
    "date": r"(?i:date)",
    "frame": r"(?i:frames?|frame[ _](no\.?|number|id))",
    "trial": r"(?i:(trial|replicate)([ _](no\.?|number|id))?|run)",
    "N": r"N|(?i:group[ _]size)",
}


class Layout(NamedTuple):
    names: list[str]
    """Empty if there is no header."""
    units: list[str]
    body: Rows
    titles: Rows


def role(name: str) -> str:
    """The name that a series has for a column of this name."""
    return next((role for role, form in _ROLES.items() if re.fullmatch(form, name)), name)


def merit(rows: Rows, named: int) -> tuple[float, ...]:
    """The tests of a dialect, most important first. The user gave `named` names of columns."""
    samples = [cells for _, cells in rows if _is_sample(cells)]
    if len(samples) < 2:
        return (0,)
    names, _, body, _ = find_layout(Table(rows, "", []))
    width = max(len(cells) for _, cells in body)
    is_clean = all(_is_value(c) or tables.is_missing(c) for _, cells in body for c in cells)
    has_room = len(names) >= width if names else is_clean
    words = sum(bool(re.fullmatch(r"\w+", name)) for name in names)
    fits_named = width == named or 0 < named <= len(names)
    return 1, 2 * len(samples) > len(rows), has_room, is_clean, fits_named, words


def find_layout(table: Table) -> Layout:
    rows = table.rows
    widths = [len(cells) for _, cells in rows[: 4 * tables.TITLE_ROWS] if _is_sample(cells)]
    if not widths:
        return Layout([], [], [], [])
    first = _first_sample(rows, mode(reversed(widths)))
    above = [cells for _, cells in rows[max(first - 2, 0) : first]]
    body, units, skipped = rows[first:], [], []
    if len(above) == 2 and _has_units_below(*above):
        units = [str(cell) for cell in above.pop()]
    elif above and _names_time(above[-1]) and body[1:] and not _is_sample(body[0][1]):
        line, cells = body.pop(0)  # units such as - and n/a, or a first row with nothing in it
        if not (tables.is_units(cells) or all(map(tables.is_missing, cells))):
            skipped = [(line, cells)]
    header = above[-1] if above else []
    titles = rows[: max(first - 1 - bool(units), 0)]
    if len(header) < mode(widths) and not _names_time(header):  # only a title
        header, titles = _commented_header(table, body[0][0], mode(widths)), rows[:first]
    names = [tables.name_and_unit(cell) for cell in header]
    units += [""] * (len(names) - len(units))
    return Layout(
        [name for name, _ in names],
        [own or below for (_, own), below in zip(names, units, strict=False)],
        body,
        titles + skipped,
    )


def _is_value(cell: Any) -> bool:
    return tables.is_number(cell) or is_moment(cell)


def _is_sample(cells: list[Any]) -> bool:
    return any(map(_is_value, cells)) and not tables.is_units(cells)


def _first_sample(rows: Rows, width: int) -> int:
    """Its index. Lines such as `frame rate, 25` above a header are not samples."""
    first = None
    for index, (_, cells) in enumerate(rows[: 4 * tables.TITLE_ROWS]):
        is_blank = all(map(tables.is_missing, cells)) and not tables.is_units(cells)
        if not (_is_sample(cells) or is_blank):
            first = None if len(cells) >= width or _names_time(cells) else first
            continue
        if len(cells) >= width and all(_is_value(c) or tables.is_missing(c) for c in cells):
            is_labelled = first is not None and not _may_begin(rows, first)
            return index if first is None or is_labelled else first
        first = index if first is None else first
    return first or 0


def _may_begin(rows: Rows, index: int) -> bool:
    """Whether a row with words or empty cells in it is a sample, and not a title with a number."""
    below_header = index > 0 and len(rows[index - 1][1]) > 1
    return (
        below_header or tables.is_number(rows[index][1][0]) or tables.is_missing(rows[index][1][0])
    )


def _names_time(cells: list[Any]) -> bool:
    roles = [role(tables.name_and_unit(cell)[0]) for cell in cells]
    return len(cells) > 1 and ("time" in roles or "frame" in roles)


def _has_units_below(upper: list[Any], lower: list[Any]) -> bool:
    if len(lower) > len(upper) or _is_sample(upper):
        return False
    if _names_time(upper):
        return tables.is_units(lower) or not _names_time(lower)
    is_names = all(re.fullmatch(r"\w*", str(cell)) for cell in upper)
    return is_names and tables.is_units(lower) and not _names_time(lower)


def _commented_header(table: Table, first_line: int, width: int) -> list[str]:
    """A header behind a #, as numpy writes it. Only a time column tells it from a remark."""
    for line, cells in table.comments:
        names = [name for name in (cells[0].lstrip("# "), *cells[1:]) if name]
        if cells[0] == "#" and table.delimiter != " ":  # the heading of row numbers
            names = [""] * (len(cells) == width) + names
        if line == first_line - 1 and len(names) == width and _names_time(names):
            return names
    return []
