"""The page: an opening, the sections that the study has files for, and where it all came from."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path

import jinja2
from markupsafe import Markup

from mesoscopic.chapter.contents import EXPECTED_STATUSES
from mesoscopic.diagnostics import REMARKS
from mesoscopic.figures.report import chapter
from mesoscopic.figures.report.fits import fit_sections
from mesoscopic.figures.report.html import Section, paragraph, table
from mesoscopic.figures.report.scans import flag_table, scan_sections
from mesoscopic.figures.style import journal_style
from mesoscopic.files import write_text
from mesoscopic.problems.provenance import versions
from mesoscopic.scans.store import FilePath, read_metadata
from mesoscopic.scans.summaries.flags import Flag, read_flags

Flags = Mapping[str, list[Flag]]
SECTIONS: dict[str, Callable[[list[Path]], Iterator[Section]]] = {
    "chapter": chapter.chapter_sections,
    "scans": scan_sections,
    "fits": fit_sections,
}
"""What makes sections of the files that the rules put under each key of `report_inputs`."""


def write_report(inputs: Mapping[str, Sequence[FilePath]], output: FilePath) -> None:
    """`inputs` has every scan's summary under "summaries", and any of the keys above."""
    files = {key: [Path(path) for path in paths] for key, paths in inputs.items() if paths}
    summaries = files.get("summaries", [])
    with journal_style():
        sections = [s for key, make in SECTIONS.items() if key in files for s in make(files[key])]
    expected = EXPECTED_STATUSES if "chapter" in files else {}
    flags = {
        path.parent.name: read_flags(path, but=("ok", *expected.get(path.parent.name, ())))
        for path in summaries
    }
    if summaries:
        sections.append(Section("Flagged points", list(_flagged(flags, expected))))
    sections.append(Section("Provenance", list(_provenance(summaries))))
    if "chapter" in files:
        title, opening = chapter.TITLE, chapter.opening(files["chapter"])
    else:
        title, opening = "Report of a study", []
    opening += _warning(flags)

    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined)
    template = environment.from_string(Path(__file__).with_suffix(".html").read_text("utf-8"))
    write_text(Path(output), template.render(title=title, opening=opening, sections=sections))


def _warning(flags: Flags) -> list[Markup]:
    points = {(scan, f.point) for scan in flags for f in flags[scan] if f.status not in REMARKS}
    if not points:
        return []
    count = "One point has" if len(points) == 1 else f"{len(points):,} points have"
    link = Markup('{} results that are <a href="#flagged-points">flagged</a>.').format(count)
    return [paragraph(link, "flagged")]


def _flagged(flags: Flags, expected: Mapping[str, tuple[str, ...]]) -> Iterator[Markup]:
    if any(flags.values()):
        yield paragraph("These come from the columns status and note of each scan's summary.")
        yield flag_table(flags)
    else:
        yield paragraph("There is no warning on any point.")
    if expected:
        yield paragraph(
            f"The scans {' and '.join(expected)} are there to show where the diffusion "
            "approximation fails, so their points that say so are not listed."
        )


def _provenance(summaries: list[Path]) -> Iterator[Markup]:
    stamps = [read_metadata(path) for path in summaries]
    used = {
        f"{name}\u00a0{version}": None
        for made_by in [stamp["versions"] for stamp in stamps] or [versions()]
        for name, version in made_by.items()
    }
    yield paragraph(f"Made with {', '.join(used)}.")
    rows = [
        [
            *(stamp["scan"], stamp["settings"]["model"], stamp["seed"]),
            ", ".join(f"{name}\u00a0=\u00a0{v:g}" for name, v in stamp["parameters"].items()),
            ", ".join(stamp["axes"]),
        ]
        for stamp in stamps
    ]
    if rows:
        yield table(["Scan", "Model", "Seed", "Fixed", "Varied"], rows)
