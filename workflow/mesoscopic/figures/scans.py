"""The plots that every scan gets: one for each quantity of its summary, and those of its tables."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from mesoscopic.figures import networks
from mesoscopic.figures.answers import Answers
from mesoscopic.figures.in_time import MOST_PATHS
from mesoscopic.figures.kinds import KINDS
from mesoscopic.figures.quantities import ALONG_THE_SCAN, MOST_PAGES, quantity_figures
from mesoscopic.figures.results import MOST_PANELS, facets, spread_out
from mesoscopic.figures.style import Colours, journal_style, save
from mesoscopic.model.network.loading import load_network
from mesoscopic.model.network.system import DISAGREEMENT
from mesoscopic.scans.networks import network_at
from mesoscopic.scans.sharing import share_out
from mesoscopic.scans.store import opened, read_table
from mesoscopic.scans.summaries.well_mixed import WellMixed

_MOST_OBSERVABLES = 8


def plot_scan(
    tables: Mapping[str, str], folder: str, style: Mapping[str, Any], cores: int = 1
) -> None:
    def save_share(share: int, shares: int) -> None:
        for name, figure in islice(_figures(tables, style["colours"]), share, None, shares):
            save(figure, [Path(folder) / f"{name}.{kind}" for kind in ("png", "pdf")], style["dpi"])

    Path(folder).mkdir(parents=True, exist_ok=True)
    with journal_style():
        share_out(save_share, cores)


def _figures(tables: Mapping[str, str], colours: Colours) -> Iterator[tuple[str, Figure]]:
    summary = read_table(tables["summary"])
    metadata, summary.attrs = summary.attrs, {}
    axes, model, settings = metadata["axes"], metadata["model"], metadata["settings"]
    names = list(model["observables"] or model["species"]) if isinstance(model, dict) else ["order"]
    names = names[:_MOST_OBSERVABLES] + [n for n in settings.get("record", ()) if n == DISAGREEMENT]
    mixed = WellMixed(metadata) if settings.get("network") else None
    summary = mixed.beside(summary, "summary") if mixed and len(summary) else summary
    moments = [f"{moment}_{name}" for name in names for moment in ("mean", "mean_abs", "var")]
    located = [q for q in summary["quantity"].unique() if axes and re.fullmatch(ALONG_THE_SCAN, q)]
    for quantity in dict.fromkeys([*moments, "residence_time", "extinction_time", *located]):
        rows = summary[(summary["quantity"] == quantity) & np.isfinite(summary["value"])]
        if len(rows):
            for page, figure in enumerate(quantity_figures(rows, axes, quantity, colours), start=1):
                yield quantity if page == 1 else f"{quantity}-{page}", figure

    for kind, path in tables.items():
        if kind == "summary" or kind not in KINDS or (table := _some_points(path, axes)).empty:
            continue
        if kind == "trajectories" and "nodes" in settings.get("record", ()):
            yield from _node_figures(table, axes, metadata)
        table = mixed.beside(table, kind) if mixed else table
        yield from _table_figures(Answers(kind, [table], metadata, (), axes, colours), names)


def _table_figures(answers: Answers, names: Sequence[str]) -> Iterator[tuple[str, Figure]]:
    kind, words = KINDS[answers.kind], {"kind": answers.kind, "observable": answers.observable}
    if "{variable}" not in kind.file:
        yield kind.file.format(**words), kind.draw(answers)
        return
    for name in (name for name in answers.variables if name in names):
        yield kind.file.format(**words, variable=name), kind.draw(replace(answers, asked=[name]))


def _node_figures(
    table: pd.DataFrame, axes: Sequence[str], metadata: Mapping[str, Any]
) -> Iterator[tuple[str, Figure]]:
    shown = spread_out(facets(table[table["replicate"] == 0], axes), MOST_PAGES)
    for page, (title, rows) in enumerate(shown, start=1):
        point = rows.iloc[0]
        network = load_network(network_at(metadata["settings"]["network"], point), point.get("N"))
        if networks.can_draw(network):
            species = [name for name in metadata["species"] if rows[name].notna().all()]
            figure = networks.node_figure(rows, network, species, title)
            yield "nodes" if page == 1 else f"nodes-{page}", figure


def _some_points(path: str, axes: Sequence[str]) -> pd.DataFrame:
    """The rows of a few points spread through the scan, without holding the rest in memory."""
    with opened(path) as (file, _):
        groups = range(file.num_row_groups)
        if axes and groups:
            seen = [file.read_row_group(g, axes).to_pandas().drop_duplicates() for g in groups]
            points = pd.concat(seen).drop_duplicates()
            points = points.iloc[spread_out(range(len(points)), MOST_PANELS)]
        parts = []
        for group in groups:
            if axes and seen[group].merge(points).empty:
                continue
            part = file.read_row_group(group).to_pandas()
            part = part.merge(points) if axes else part
            parts.append(part[part["replicate"] < MOST_PATHS] if "replicate" in part else part)
    return pd.concat(parts) if parts else pd.DataFrame()
