"""A section for each entry under `fits:`: the verdict first, and then what it rests on."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd
from markupsafe import Markup

from mesoscopic.figures.report.html import Section, folded, heading, paragraph, picture, table
from mesoscopic.scans.store import read_metadata, read_table

_STYLES = {"ok": "", "misfit": "failed"}
_CHECKS_CAPTION = (
    "The distribution and the autocorrelation of the data, over those of predictive simulations "
    "of each fitted model. These start where the data do, and are sampled at the same times."
)
_INCREMENTS_CAPTION = (
    "Estimates from the data alone, with any 95% intervals, beside the exact values of each fitted "
    "model. The two should agree only if the lag is short."
)


def fit_sections(paths: list[Path]) -> Iterator[Section]:
    for folder in dict.fromkeys(path.parent for path in paths):
        yield Section(f"Fit {folder.name}", list(_parts(folder)))


def _parts(folder: Path) -> Iterator[Markup]:
    ranks = read_table(folder / "comparison.parquet")
    best = read_metadata(folder / "models" / ranks["name"][0] / "parameters.parquet")
    series = read_metadata(folder / "series.parquet")
    yield _verdict(ranks)
    yield paragraph(
        f"The data are {best['samples']:,} samples of {', '.join(best['columns'])} in "
        f"{best['stretches']:,} unbroken stretch(es), from {', '.join(series['files'])}. The "
        f"likelihood is by the method {best['method']}."
    )
    yield from (paragraph(message, "flagged") for message in series["warnings"])
    styles = [_STYLES.get(status, "flagged") for status in ranks["status"]]
    rows = [
        [row.name, f"{row.log_likelihood:.2f}", f"{row.aic:.2f}", f"{row.weight:.3f}", row.status]
        for row in ranks.itertuples()
    ]
    yield table(["Model", "Log likelihood", "AIC", "Weight", "Status"], rows, styles)
    yield picture(folder / "plots/checks.png", "Distribution and autocorrelation", _CHECKS_CAPTION)
    for png in sorted(folder.glob("plots/drift_diffusion*.png")):
        size = png.stem.removeprefix("drift_diffusion").replace("_N", ", N = ")
        yield picture(png, f"Drift and diffusion{size}", _INCREMENTS_CAPTION)
    if note := read_metadata(folder / "drift_diffusion.parquet").get("note"):
        yield paragraph(f"Some estimates of the drift and diffusion are missing: {note}")
    for name, style in zip(ranks["name"], styles, strict=True):
        yield from _model(folder / "models" / name, style)


def _verdict(ranks: pd.DataFrame) -> Markup:
    best = ranks.iloc[0]
    if best["status"] == "misfit":
        text = f"The best model, {best['name']}, fails its checks. Do not rely on its estimates."
        return paragraph(text, "failed")
    if len(ranks) == 1:
        return paragraph(f"The model {best['name']} passes every check.")
    rivals = ranks["name"][1:][ranks["weight"][1:] > 0.05]
    caveat = f" The data do not rule out {', '.join(rivals)}." if len(rivals) else ""
    return paragraph(f"The model {best['name']} ranks first, and passes every check.{caveat}")


def _model(folder: Path, style: str) -> Iterator[Markup]:
    parameters, checks = (
        read_table(folder / f"{name}.parquet") for name in ("parameters", "checks")
    )
    yield heading(folder.name)
    yield from (paragraph(message, style) for message in parameters.attrs["warnings"])
    header = ["Parameter", "Estimate", "Standard error", "Lower, 95%", "Upper, 95%"]
    yield table(header, parameters.to_numpy().tolist())
    rows = checks[["name", "statistic", "limit", "note"]].to_numpy().tolist()
    styles = ["" if passed else "failed" for passed in checks["passed"]]
    summary = f"{checks['passed'].sum()} of {len(checks)} checks pass"
    yield folded(summary, [table(["Check", "Statistic", "Limit", "If it fails"], rows, styles)])
