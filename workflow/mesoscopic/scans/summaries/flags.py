"""The points of a scan that carry a status, for a person to read."""

from typing import NamedTuple

import pyarrow.compute as pc

from mesoscopic.diagnostics import REMARKS
from mesoscopic.scans.store import FilePath, opened


class Flag(NamedTuple):
    method: str
    status: str
    point: str
    """As in "N = 50, s = 0.1", and empty if the scan has only one."""
    note: str


def read_flags(summary: FilePath, but: tuple[str, ...] = REMARKS) -> list[Flag]:
    """Each flag once, however many quantities share it, in the grid's order."""
    with opened(summary) as (file, metadata):
        axes = metadata["axes"]
        flags: dict[Flag, None] = {}
        for part in file.iter_batches(columns=[*axes, "method", "status", "note"]):
            for status in but:
                part = part.filter(pc.not_equal(part["status"], status))
            for row in part.to_pylist():
                point = ", ".join(f"{name} = {row[name]:g}" for name in axes)
                flags[Flag(row["method"], row["status"], point, row["note"])] = None
    return list(flags)


def flag_lines(scan: str, flags: list[Flag]) -> list[str]:
    """A line for each method and status, with the note of its first point."""
    groups: dict[tuple[str, str], list[Flag]] = {}
    for flag in flags:
        groups.setdefault((flag.method, flag.status), []).append(flag)
    lines = []
    for (method, status), (first, *others) in groups.items():
        more = len({flag.point for flag in others} - {first.point})
        place = ", ".join(filter(None, [f"scan {scan}", method, first.point]))
        likewise = f", here and at {more} more" if more else ""
        lines.append(f"{place}: {status}{likewise}: {first.note}")
    return lines
