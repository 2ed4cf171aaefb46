"""A scan's part of a report: its model, derivation and plots, and how far its methods agree."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import pandas as pd
import yaml
from markupsafe import Markup

from mesoscopic.diagnostics import REMARKS
from mesoscopic.figures.captions import plot_caption
from mesoscopic.figures.report import html
from mesoscopic.figures.report.html import Section, heading, listing, paragraph, table
from mesoscopic.scans.store import read_table
from mesoscopic.scans.summaries.agreement import Gap, gaps
from mesoscopic.scans.summaries.flags import Flag

_MOST_FLAGS = 20  # of one scan, method and status
_MOST_VALUES = 8


def scan_sections(files: list[Path]) -> Iterator[Section]:
    """`files` are each scan's summary and, if it has them, its plots and derivation."""
    derived_in: dict[str, str] = {}
    for folder in dict.fromkeys(path.parent for path in files):
        summary = read_table(folder / "summary.parquet")
        stamp, summary.attrs = summary.attrs, {}
        parts = list(_model(stamp, read_table(folder / "grid.parquet")))
        if (steps := folder / "derivation.typeset.json") in files:
            first = derived_in.setdefault(steps.read_text("utf-8"), folder.name)
            same = paragraph(f"Its derivation is that of the scan {first}, above.")
            parts.append(html.derivation(steps) if first == folder.name else same)
        parts += [heading("How far the methods agree"), *_agreement(summary, stamp)]
        if folder / "plots" in files and (plots := sorted(folder.glob("plots/*.png"))):
            pictures = (html.picture(p, *plot_caption(p.stem, stamp["axes"])) for p in plots)
            parts += [heading("Plots"), html.gallery(pictures)]
        yield Section(f"Scan {folder.name}", parts)


def _model(stamp: dict[str, Any], grid: pd.DataFrame) -> Iterator[Markup]:
    model = stamp["model"]
    name = model["name"] if isinstance(model, dict) else model
    points = "one point" if len(grid) == 1 else f"{len(grid):,} points"
    yield paragraph(f"The model {name}, at {points}.")
    values = [[axis, _values(grid[axis])] for axis in stamp["axes"]]
    values += [[name, f"{value:g}"] for name, value in stamp["parameters"].items()]
    if values:
        yield table(["Parameter", "Values"], values)
    if isinstance(model, dict):
        initial = model.get("initial", {}) | stamp["settings"].get("initial", {})
        shown = model | {"initial": initial, "format": None, "name": None, "parameters": None}
        yield listing(_as_yaml(shown))
    yield html.folded("The scan's settings", [listing(_as_yaml(stamp["settings"]))])


def _values(axis: pd.Series) -> str:
    values = sorted(axis.unique())
    if len(values) > _MOST_VALUES:
        return f"{len(values):,} values from {values[0]:g} to {values[-1]:g}"
    return ", ".join(f"{value:g}" for value in values)


def _as_yaml(content: Mapping[str, Any]) -> str:
    given = {key: value for key, value in content.items() if value not in (None, {}, [])}
    return yaml.safe_dump(given, sort_keys=False, allow_unicode=True, width=200)


def _agreement(summary: pd.DataFrame, stamp: dict[str, Any]) -> Iterator[Markup]:
    found = gaps(summary, stamp)
    if not found:
        yield paragraph(
            "No quantity in the summary was found by two methods, so none is checked. "
            "To compare, add a method to the scan's methods."
        )
        return
    for pair in dict.fromkeys((gap.method, gap.reference) for gap in found):
        yield _verdict([gap for gap in found if (gap.method, gap.reference) == pair])
    header = ["Quantity", "Method", "Value", "Against", "Value", "At", "Gap", "Standard errors"]
    rows = [
        [
            *(gap.quantity, gap.method, gap.value, gap.reference, gap.reference_value, gap.point),
            *(_percent(gap.share), f"{gap.errors:.1f}" if gap.is_sampled else ""),
        ]
        for gap in found
    ]
    styles = ["flagged" if gap.is_sampled and gap.is_real else "" for gap in found]
    meaning = paragraph(
        "A gap is a share of the second value or, for a mean, of the standard deviation if that "
        "is larger. A gap that chance does not explain is shown before any that it does."
    )
    yield html.folded("The widest gap in each quantity", [meaning, table(header, rows, styles)])


def _verdict(found: list[Gap]) -> Markup:
    """One sentence on one pair of methods."""
    worst = max(found, key=lambda gap: (gap.is_real, gap.share))
    count = sum(gap.points for gap in found)
    pair = Markup("<b>{}</b> against <b>{}</b>").format(worst.method, worst.reference)
    place = worst.quantity + (f" at {worst.point}" if worst.point else "")
    widest = f"{_percent(worst.share)}, in {place}"
    if not worst.is_sampled:
        reading = f"the widest gap in {count:,} values is {widest}."
    elif worst.is_real:
        reading = f"they differ by more than chance explains, and by up to {widest}."
    else:
        reading = f"all {count:,} values agree within their noise. The widest gap is {widest}."
    style = "flagged" if worst.is_sampled and worst.is_real else ""
    return paragraph(Markup("{}: {}").format(pair, reading), style)


def _percent(share: float) -> str:
    return "under 0.001%" if share < 1e-5 else f"{float(f'{100 * share:.2g}'):,g}%"


def flag_table(flags: Mapping[str, list[Flag]]) -> Markup:
    groups: dict[tuple[str, str, str], list[Flag]] = {}
    for scan, found in flags.items():
        for flag in found:
            groups.setdefault((scan, flag.method, flag.status), []).append(flag)
    rows, styles = [], []
    for (scan, method, status), group in groups.items():
        notes = [(flag.point, flag.note) for flag in group[:_MOST_FLAGS]]
        if len(group) > _MOST_FLAGS:
            notes.append((f"{len(group) - _MOST_FLAGS:,} more", "See the summary."))
        rows += [[scan, method, point, status, note] for point, note in notes]
        styles += ["" if status in REMARKS else "flagged"] * len(notes)
    return table(["Scan", "Method", "Point", "Status", "Cause and fix"], rows, styles)
