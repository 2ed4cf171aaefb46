"""Clock times and dates, as seconds since the earliest of them."""

import datetime
import re
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from mesoscopic.errors import FileError, quoted
from mesoscopic.model.lattice import Floats

_DAY = 86_400.0
_CLOCK = re.compile(r"(\d+):(\d\d?)(?::(\d\d?))?([.,]\d+)?\s*(?:([ap])\.?m\.?)?", re.IGNORECASE)
_MONTH = "(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_DAY_FORMS = (
    r"\d{1,4}([-/.])\d\d?\1\d{1,4}",
    rf"\d\d?[- ]{_MONTH}[-, ]+\d{{2,4}}",
    rf"{_MONTH}\.? \d\d?,? \d{{4}}",
)
_TIME_OF_DAY = r"[T ]+\d\d?:\d\d(:\d\d([.,]\d+)?)? ?([ap]m)? ?(Z|UTC|[-+]\d\d(:?\d\d)?)?"
_DATE = re.compile(f"(?:{'|'.join(_DAY_FORMS)})({_TIME_OF_DAY})?", re.IGNORECASE)


def is_moment(cell: Any) -> bool:
    if isinstance(cell, str):
        return bool(_CLOCK.fullmatch(cell) or _DATE.fullmatch(cell))
    return isinstance(cell, datetime.date | datetime.time | datetime.timedelta)


def seconds(cells: Sequence[Any], lines: Sequence[int], unit: str, trials: Any) -> Floats:
    """`unit` is what the header says, such as mm:ss. Midnight may pass within each trial."""
    texts = [_as_text(cell) for cell in cells]
    is_clock = bool(_CLOCK.fullmatch(texts[0]))
    for line, text in zip(lines, texts, strict=True):
        if not (_CLOCK.fullmatch(text) if is_clock else _DATE.fullmatch(text)):
            raise FileError(
                f"line {line}: expected a time like {quoted(texts[0])}, not {quoted(text)}. "
                "Write every time in the same way."
            )
    if not is_clock:
        return _since_first_date(texts, lines)
    clock = pd.Series([_clock(text, line, unit) for line, text in zip(lines, texts, strict=True)])
    midnights = (clock.groupby(trials).diff() < -_DAY / 2).groupby(trials).cumsum()
    elapsed = (clock + _DAY * midnights).to_numpy()
    return (elapsed - elapsed.min()).round(9)


def _as_text(cell: Any) -> str:
    if isinstance(cell, datetime.timedelta):
        minutes, rest = divmod(cell.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{rest:09.6f}"
    return str(cell)


def _clock(text: str, line: int, unit: str) -> float:
    match = _CLOCK.fullmatch(text)
    assert match is not None
    first, second, third, decimals, half = match.groups()
    fraction = float("0." + decimals[1:]) if decimals else 0.0
    if third is None and not half:
        if decimals or re.search("m:s", unit, re.IGNORECASE):
            return 60 * int(first) + int(second) + fraction
        if not re.search("h:m", unit, re.IGNORECASE):
            raise FileError(
                f"line {line}: {quoted(text)} could be hours and minutes, or minutes and seconds. "
                "Name the column `time (hh:mm)` or `time (mm:ss)`."
            )
    hours = int(first) % 12 + 12 * (half.lower() == "p") if half else int(first)
    return 3600 * hours + 60 * int(second) + int(third or 0) + fraction


def _since_first_date(texts: list[str], lines: Sequence[int]) -> Floats:
    written = pd.Series(texts).str.replace(r"(:\d\d),(\d)", r"\1.\2", regex=True)
    parts = written.str.extract(r"^(\d\d?)[-/.](\d\d?)[-/.](\d{4}|\d\d)(?!\d)(.*)")
    if parts[0].isna().any():
        orders = [written]
    else:
        first, second, rest = parts[0], parts[1], parts[3]
        year = parts[2].where(parts[2].str.len() == 4, "20" + parts[2])
        orders = [
            year + "-" + second + "-" + first + rest,
            year + "-" + first + "-" + second + rest,
        ]
        if "." in texts[0][:3]:  # with points, the day always comes first
            orders.pop()
    readings = [_parsed(order) for order in orders]
    whole = [reading for reading in readings if not np.isnan(reading).any()]
    if not whole:
        row = max(int(np.isnan(reading).argmax()) for reading in readings)
        raise FileError(
            f"line {lines[row]}: {quoted(texts[row])} is not a date. Write it as 2024-01-31."
        )
    if not np.array_equal(whole[0], whole[-1]):
        row = int((whole[0] != whole[-1]).argmax())
        raise FileError(
            f"line {lines[row]}: {quoted(texts[row])} could have the day or the month first. "
            "Write dates as 2024-01-31."
        )
    return whole[0]


def _parsed(texts: pd.Series) -> Floats:
    moments = pd.to_datetime(texts, format="ISO8601", errors="coerce", utc=True)
    if moments.isna().any():
        with warnings.catch_warnings(action="ignore"):
            moments = pd.to_datetime(texts, format="mixed", errors="coerce", utc=True)
        # The lenient parser would swap a month above 12 with the day.
        moments = moments.mask(texts.str.match(r"\d{4}-(?:1[3-9]|[23]\d)-"))
    return (moments - moments.min()).dt.total_seconds().to_numpy()
