"""The chapter's part of a report: figures, claims, checks and derivations."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd
from markupsafe import Markup

from mesoscopic.chapter.verdicts import CHANCE, verdict_lines
from mesoscopic.figures.captions import CAPTIONS, convergence_remark
from mesoscopic.figures.report.formulas import prose
from mesoscopic.figures.report.html import Section, derivation, paragraph, picture, table
from mesoscopic.scans.store import read_table

TITLE = "Mesoscopic models of collective behaviour, rebuilt"
_SOURCE = Markup(
    "The figures and results of J. Jhawar, R. G. Morris and V. Guttal, <cite>Deriving mesoscopic "
    "models of collective behaviour for finite populations</cite> (Handbook of Statistics 40, "
    "arXiv:1810.05368), computed from the models' reactions."
)
_CLAIMS = (
    "These are the chapter's own statements. One is reproduced if the quantity compared is within "
    "its tolerance. It is corrected if it is not, and the run bears out what should stand instead."
)
_CHECKS = (
    "These test Mesoscopic and not the chapter: its methods against exact results, and the length "
    "of its runs. Where a quantity is simulated, its tolerance comes from its standard error by "
    f"Student's t, so that a sound result fails by chance about once in {1 / CHANCE:,.0f} seeds."
)
_ORDER = {"failed": 0, "corrected": 1, "reproduced": 2}


def _named(files: list[Path], pattern: str) -> list[Path]:
    return [path for path in files if path.match(pattern)]


def opening(files: list[Path]) -> list[Markup]:
    (claims,) = _named(files, "claims.parquet")
    has_failure = (read_table(claims)["verdict"] == "failed").any()
    tally = Markup("<b>{}</b>").format(Markup("<br>").join(verdict_lines(claims)))
    return [paragraph(_SOURCE), paragraph(tally, "failed" if has_failure else "")]


def chapter_sections(files: list[Path]) -> Iterator[Section]:
    remarks = {"figure2": convergence_remark(*map(read_table, _named(files, "summary.parquet")))}
    figures = []
    for path in _named(files, "*.png"):
        title, caption = CAPTIONS[path.stem]
        caption = f"{caption} {remarks.get(path.stem, '')}"
        figures.append(picture(path, title, prose(caption), anchor=path.stem))
    yield Section("Figures", figures)

    rows = read_table(*_named(files, "claims.parquet"))
    for kind, meaning in (("claim", _CLAIMS), ("check", _CHECKS)):
        verdicts = _verdict_table(rows[rows["kind"] == kind], kind)
        yield Section(f"{kind.capitalize()}s", [paragraph(meaning), verdicts])
    yield Section("Derivations", [derivation(path, True) for path in _named(files, "*.json")])


def _verdict_table(rows: pd.DataFrame, kind: str) -> Markup:
    rows = rows.sort_values("verdict", key=lambda verdicts: verdicts.map(_ORDER), kind="stable")
    entry = Markup("<b>{}</b><br>{}<small>{}</small>")
    words = {"reproduced": "passed"} if kind == "check" else {}
    cells = [
        [entry.format(row.claim, row.evidence, row.comparison), words.get(row.verdict, row.verdict)]
        for row in rows.itertuples()
    ]
    return table([kind.capitalize(), "Verdict"], cells, list(rows["verdict"]))
