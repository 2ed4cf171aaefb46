"""The plots that every scan gets: curves for one axis, heat maps for two, and facets beyond."""

import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure

from mesoscopic.diagnostics import REMARKS
from mesoscopic.figures import dynamics, in_time, networks, results
from mesoscopic.figures.results import MOST_PANELS, facets, panel_grid, spread_out
from mesoscopic.figures.style import (
    LABELS,
    Colours,
    draw_method,
    journal_style,
    save,
    shared_legend,
)
from mesoscopic.figures.vicsek import draw_snapshot
from mesoscopic.model.network.loading import load_network
from mesoscopic.model.network.system import DISAGREEMENT
from mesoscopic.scans.networks import network_at
from mesoscopic.scans.sharing import share_out
from mesoscopic.scans.store import opened, read_table
from mesoscopic.scans.summaries.well_mixed import WellMixed

_MOST_OBSERVABLES = 8
_MOST_PAGES = 10
_ALONG_THE_SCAN = r"(probability|mean_time)_.+|(fold|pitchfork|transcritical|hopf|modes)_[1-4]"
_WORDS = {
    "mean_abs_(.+)": "Mean absolute value of {}",
    "mean_time_(.+)": "Mean time, given {}",
    "mean_(.+)": "Mean of {}",
    "var_(.+)": "Variance of {}",
    "probability_(.+)": "Probability of {}",
    r"modes_(\d+)": "Parameter at change {} in the modes",
    r"(fold|pitchfork|transcritical|hopf)_(\d+)": "Parameter at {} point {}",
}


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
    located = [q for q in summary["quantity"].unique() if axes and re.fullmatch(_ALONG_THE_SCAN, q)]
    for quantity in dict.fromkeys([*moments, "residence_time", "extinction_time", *located]):
        rows = summary[(summary["quantity"] == quantity) & np.isfinite(summary["value"])]
        if len(rows):
            for page, figure in enumerate(quantity_figures(rows, axes, quantity, colours), start=1):
                yield quantity if page == 1 else f"{quantity}-{page}", figure

    for kind, path in tables.items():
        table = _some_points(path, axes) if kind != "summary" else summary[:0]
        if table.empty:
            continue
        if kind == "trajectories" and "nodes" in settings.get("record", ()):
            yield from _node_figures(table, axes, metadata)
        table = mixed.beside(table, kind) if mixed else table
        yield from table_figures(kind, table, axes, names, metadata, colours)


def table_figures(
    kind: str,
    table: pd.DataFrame,
    axes: Sequence[str],
    names: Sequence[str],
    metadata: Mapping[str, Any],
    colours: Colours,
) -> Iterator[tuple[str, Figure]]:
    """The figures of any table but the summary, by file name, for the observables in `names`."""
    model, settings = metadata["model"], metadata["settings"]
    if kind == "distributions":
        for name, laws in table[table["observable"].isin(names)].groupby("observable"):
            if np.isfinite(laws["value"]).any():
                yield f"distribution_{name}", results.law_figure(laws, axes, str(name), colours)
    elif kind == "trajectories":
        for name in names:
            yield f"trajectory_{name}", results.path_figure(table, axes, name, colours)
    elif kind == "stays":
        yield kind, results.stay_figure(table, axes, colours)
    elif kind == "joint":
        yield kind, results.joint_figure(table, axes, settings["joint"])
    elif kind == "snapshots":
        yield kind, _snapshot_figure(table, axes, settings["snapshots"], colours)
    elif kind == "transient":
        for name, laws in table[table["observable"].isin(names)].groupby("observable"):
            if np.isfinite(laws["value"]).any():
                yield f"{kind}_{name}", in_time.transient_figure(laws, axes, str(name))
    elif kind == "survival":
        yield kind, in_time.curve_figure(table, axes, kind, "", colours)
    elif kind in ("autocorrelation", "spectrum"):
        name = table["observable"].iloc[0]
        yield f"{kind}_{name}", in_time.curve_figure(table, axes, kind, name, colours)
    elif kind == "outcomes":
        yield kind, in_time.outcome_figure(table, axes, model["species"], colours)
    elif kind == "bifurcation":
        varied = settings[kind]["parameter"]
        for name in names:
            figure = dynamics.bifurcation_figure(table, axes, varied, name, colours)
            yield f"{kind}_{name}", figure
    elif kind == "phase_portrait":
        yield kind, dynamics.portrait_figure(table, axes, model["species"], colours)


def _node_figures(
    table: pd.DataFrame, axes: Sequence[str], metadata: Mapping[str, Any]
) -> Iterator[tuple[str, Figure]]:
    shown = spread_out(facets(table[table["replicate"] == 0], axes), _MOST_PAGES)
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
            parts.append(
                part[part["replicate"] < results.MOST_PATHS] if "replicate" in part else part
            )
    return pd.concat(parts) if parts else pd.DataFrame()


def quantity_figures(
    rows: pd.DataFrame, axes: Sequence[str], quantity: str, colours: Colours
) -> Iterator[Figure]:
    # The axes with the most values go along the sides, and any others become facets.
    axes = sorted(axes, key=lambda axis: -rows[axis].nunique())
    # One that only follows another, like a box that grows with N, is no axis of its own.
    axes = axes[:2] + [
        axis
        for axis in axes[2:]
        if not any(rows.groupby(side)[axis].nunique().max() == 1 for side in axes[:2])
    ]
    if len(axes) <= 1:
        yield _curves(rows, axes[0] if axes else None, quantity, colours)
        return
    maps = [
        (", ".join(filter(None, [LABELS[str(method)], title])), part)
        for title, facet in facets(rows, axes[2:])
        for method, part in facet.groupby("method", sort=False)
    ]
    maps = spread_out(maps, _MOST_PAGES * MOST_PANELS)
    low, high = rows["value"].min(), rows["value"].max()
    is_log = low > 0 and high > 100 * low and _spans_decades(quantity)
    # A range that is only rounding, as in a mean that symmetry makes zero, is not blown up.
    pad = 1e-9 * max(abs(high), 1) if high - low < 1e-9 * max(abs(high), 1e-3) else 0
    norm = LogNorm(low, high) if is_log else Normalize(low - pad, high + pad)
    for first in range(0, len(maps), MOST_PANELS):
        page = maps[first : first + MOST_PANELS]
        figure, grid = panel_grid(len(page))
        for panel, (title, part) in zip(grid, page, strict=True):
            image = _heat_map(panel, part, axes[0], axes[1], norm)
            panel.set_title(title)
        figure.colorbar(image, ax=grid, label=_in_words(quantity))
        shared_legend(figure, grid)
        yield figure


def _in_words(quantity: str) -> str:
    for pattern, words in _WORDS.items():
        if found := re.fullmatch(pattern, quantity):
            return words.format(*found.groups()).replace("$", r"\$")
    return quantity.replace("_", " ").capitalize()


def _spans_decades(quantity: str) -> bool:
    return quantity.endswith("time") or bool(re.fullmatch(_ALONG_THE_SCAN, quantity))


def _scale(values: pd.Series) -> str:
    distinct = np.unique(values)
    if len(distinct) < 3 or distinct[0] <= 0 or distinct[-1] < 10 * distinct[0]:
        return "linear"
    gaps, ratios = np.diff(distinct), np.diff(np.log(distinct))
    return "log" if ratios.std() / ratios.mean() < gaps.std() / gaps.mean() else "linear"


def _tick_each(side: Axis, values: Any) -> None:
    if len(values) <= 7:
        side.set_ticks(values, [f"{float(f'{value:.4g}'):g}" for value in values])
        side.set_ticks([], minor=True)


def _mark_doubtful(panel: Axes, rows: pd.DataFrame, x: str, y: str) -> None:
    doubtful = rows[~rows["status"].isin(REMARKS)]
    if len(doubtful):
        label = "Flagged: see the summary's note"
        panel.plot(doubtful[x], doubtful[y], "x", color="crimson", ms=6, mew=0.8, label=label)


def _curves(rows: pd.DataFrame, axis: str | None, quantity: str, colours: Colours) -> Figure:
    figure, (panel,) = panel_grid(1)
    if axis is None:
        rows, axis = rows.assign(method_name=rows["method"].map(LABELS)), "method_name"
        panel.errorbar(rows[axis], rows["value"], rows["stderr"], fmt="o", color="0.15")
        panel.margins(x=0.3)
    else:
        for method, part in rows.sort_values(axis).groupby("method"):
            draw_method(panel, str(method), part[axis], part["value"], part["stderr"], colours)
        panel.set(xlabel=axis, xscale=_scale(rows[axis]))
        _tick_each(panel.xaxis, np.unique(rows[axis]))
    low, high = rows["value"].min(), rows["value"].max()
    if _spans_decades(quantity) and 0 < 20 * low < high:
        panel.set_yscale("log")
    elif max(abs(low), abs(high)) < 1e-12:
        panel.set_ylim(-1e-9, 1e-9)
    _mark_doubtful(panel, rows, axis, "value")
    panel.set_ylabel(_in_words(quantity))
    shared_legend(figure, [panel])
    return figure


def _heat_map(panel: Axes, rows: pd.DataFrame, x: str, y: str, norm: Normalize) -> Any:
    panel.set(xlabel=x, ylabel=y, xscale=_scale(rows[x]), yscale=_scale(rows[y]))
    if rows[x].nunique() * rows[y].nunique() > 4 * len(rows):  # scattered points, not a grid
        image: Any = panel.scatter(
            rows[x], rows[y], c=rows["value"], norm=norm, s=14, rasterized=True
        )
    else:
        wide = rows.pivot(index=y, columns=x, values="value")
        edges = _edges(wide.columns, panel.get_xscale()), _edges(wide.index, panel.get_yscale())
        image = panel.pcolormesh(*edges, wide, norm=norm, rasterized=True)
        _tick_each(panel.xaxis, wide.columns)
        _tick_each(panel.yaxis, wide.index)
    _mark_doubtful(panel, rows, x, y)
    return image


def _edges(index: pd.Index, scale: str) -> np.ndarray:
    centres = np.log(index.to_numpy(float)) if scale == "log" else index.to_numpy(float)
    edges = results.edges_between(centres)
    return np.exp(edges) if scale == "log" else edges


def _snapshot_figure(
    frames: pd.DataFrame, axes: Sequence[str], wanted: Mapping[str, Any], colours: Colours
) -> Figure:
    shown = spread_out([(*facet, step) for facet in facets(frames, axes) for step in wanted["at"]])
    figure, grid = panel_grid(len(shown))
    for panel, (title, rows, step) in zip(grid, shown, strict=True):
        point = rows.iloc[0]
        box = point["box"] if "box" in point else np.sqrt(point["N"] / point["density"])
        draw_snapshot(panel, rows, step, wanted["tail"], box, colours["vicsek"])
        panel.set_title(", ".join(filter(None, [title, f"step {step}"])))
    return figure
