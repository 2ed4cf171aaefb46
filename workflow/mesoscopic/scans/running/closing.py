"""The last lines of a run: what the results on disk say, whether or not this run made them."""

from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import NamedTuple

from mesoscopic.diagnostics import REMARKS
from mesoscopic.scans.fits.plans import stored_warnings
from mesoscopic.scans.running.study import Study
from mesoscopic.scans.summaries.flags import flag_lines, read_flags

_MOST_WARNINGS = 10


class Chapter(NamedTuple):
    """What the chapter, which is a layer above this one, adds to the last lines."""

    verdicts: Callable[[Path], list[str]]
    expected_statuses: Mapping[str, tuple[str, ...]]
    """By scan."""


def closing_lines(study: Study, warnings: list[str], chapter: Chapter | None) -> list[str]:
    """Files that an earlier configuration left behind are passed over."""
    plans = {name: study.plan(name) for name in study.config.scans}
    summaries = {
        name: plan.folder / "summary.parquet"
        for name, plan in plans.items()
        if plan.has_made("summary")
    }
    expected = chapter.expected_statuses if chapter else {}
    flagged = [
        line
        for name, path in summaries.items()
        for line in flag_lines(name, read_flags(path, (*REMARKS, *expected.get(name, ()))))
    ]
    for name in study.config.fits:
        flagged += stored_warnings(study.folder / "fits" / name)
    claims, report = study.folder / "claims.parquet", study.folder / "report.html"
    has_report = len(summaries) == len(plans) and _is_newer(report, summaries.values())

    lines = []
    if has_report and chapter and claims.exists():
        lines += chapter.verdicts(claims)
    lines += [f"warning: {message}" for message in (*warnings, *flagged[:_MOST_WARNINGS])]
    if len(flagged) > _MOST_WARNINGS:
        lines.append(f"warning: {len(flagged) - _MOST_WARNINGS} more are in the summaries.")
    if summaries and not (flagged or warnings):
        lines.append("No warnings.")
    if has_report:
        lines.append(f"Report: {shown(report)}")
    elif study.folder.exists():
        lines.append(f"Results: {shown(study.folder)}")
    return lines


def shown(path: str | Path) -> Path:
    """In full, so that a terminal can open it, and so that it is right after `--directory`."""
    return Path(path).absolute()


def _is_newer(path: Path, sources: Iterable[Path]) -> bool:
    return path.exists() and all(path.stat().st_mtime >= s.stat().st_mtime for s in sources)
