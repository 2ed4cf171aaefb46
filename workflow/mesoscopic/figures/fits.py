"""A recording beside the models fitted to it. Users' names are drawn as plain text."""

from collections.abc import Mapping, Sequence
from itertools import cycle
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mesoscopic.figures.results import MOST_PATHS, panel_grid, path_look, spread_out
from mesoscopic.figures.style import journal_style, letter, panels, save, shared_legend
from mesoscopic.scans.store import FilePath, read_table

Tables = Mapping[str, pd.DataFrame]
"""By the model's name."""

_COLOURS = ("#D95319", "#0072BD", "#5A9E2F", "#7E2F8E", "#C99700", "#A2142F", "#4DBEEE", "#555555")
_MOST_VARIABLES = 3
_MOST_SIZES = 6
_POINTS: dict[str, Any] = {"marker": "o", "markersize": 2.8, "linestyle": "none"}


def _plain(name: object) -> str:
    """matplotlib reads $ as mathematics, and leaves a label that begins with _ out of legends."""
    return str(name).replace("$", r"\$").lstrip("_")


def series_figure(series: pd.DataFrame, names: Sequence[str]) -> Figure:
    """The first few trials, with a colour for each name. A missing sample leaves a gap."""
    figure, (panel,) = panel_grid(1)
    key = next((name for name in ("trial", "replicate") if name in series), None)
    trials = pd.factorize(series[key])[0] if key else np.zeros(len(series), int)
    for trial in range(min(trials.max() + 1, MOST_PATHS)):
        rows = series[trials == trial].drop_duplicates("time", keep="last")
        look = path_look(rows, trial, is_smooth=series.attrs.get("method") == "mean_field")
        for name, colour in zip(names, cycle(_COLOURS)):
            label = _plain(name) if len(names) > 1 and not trial else None
            panel.plot(rows["time"], rows[name], color=colour, label=label, **look)
    listed = [*names[:2], "…", names[-1]] if len(names) > 4 else names
    panel.set(xlabel="Time", ylabel=", ".join(map(_plain, listed)))
    panel.margins(x=0)
    shared_legend(figure, [panel])
    return figure


def equation_figure(
    values: np.ndarray, drift: np.ndarray, diffusion: np.ndarray, name: str, size: float | None
) -> Figure:
    """f and g² of a derived equation, laid out as the estimates from a recording are."""
    figure, ((left, right),) = panels(1, 2, 2.6)
    at_size = f", at N = {size:g}" if size else ""
    left.set(xlabel=name, ylabel="Drift, $f$")
    right.set(xlabel=name, ylabel=f"Diffusion, $g^2${at_size}")
    for panel, curve in (left, drift), (right, diffusion):
        panel.plot(values, curve, color="black")
        panel.margins(x=0)
    left.axhline(0, color="0.8", linewidth=0.5, zorder=0)
    _mark_fixed_points(left, values, drift)
    right.set_ylim(0, 1.05 * right.get_ylim()[1])
    letter([left, right])
    shared_legend(figure, [left])
    return figure


def _mark_fixed_points(panel: Axes, values: np.ndarray, drift: np.ndarray) -> None:
    """Where the drift changes its sign."""
    x, f = values[drift != 0], drift[drift != 0]
    before = np.flatnonzero(np.sign(f[:-1]) * np.sign(f[1:]) < 0)
    roots = x[before] - f[before] * np.diff(x)[before] / np.diff(f)[before]
    is_stable = f[before] > 0
    for label, face, found in (
        ("Stable", "black", roots[is_stable]),
        ("Unstable", "white", roots[~is_stable]),
    ):
        if len(found):
            panel.plot(found, 0 * found, "o", ms=5, mew=0.8, mec="black", mfc=face, label=label)


def comparison_figure(ranks: pd.DataFrame, misfits: Sequence[str]) -> Figure:
    """How far each model is behind the best. `ranks` is indexed by name."""
    figure, ((panel,),) = panels(1, 1, 0.9 + 0.35 * len(ranks), width=4.8)
    behind, rows = ranks["aic"] - ranks["aic"].min(), range(len(ranks))
    panel.hlines(rows, 0, behind, color="0.6")
    for row, (name, weight) in enumerate(ranks["weight"].items()):
        colour, remark = (_COLOURS[0], ", does not fit") if name in misfits else (_COLOURS[1], "")
        place = behind.iloc[row], row
        panel.plot(*place, "o", color=colour, markersize=5, clip_on=False, zorder=3)
        text = f"weight {weight:.2g}{remark}"
        panel.annotate(text, place, (6, 0), textcoords="offset points", va="center", size=8)
    panel.set_yticks(rows, [_plain(name) for name in ranks.index])
    panel.set(xlabel="AIC above the best model's", xlim=(0, 1.7 * max(behind.max(), 2)))
    panel.set_ylim(len(ranks) - 0.5, -0.5)
    return figure


def checks_figure(laws: Tables, correlations: Tables) -> Figure:
    """The data's law and autocorrelation, over the range of each fitted model's runs."""
    first = next(iter(laws.values()))
    variables = list(first["variable"].unique()[:_MOST_VARIABLES]) or [""]
    figure, axes = panels(len(variables), 2, 0.5 + 2.4 * len(variables))
    for (left, right), variable in zip(axes, variables, strict=True):
        _draw_bands(left, laws, variable, "value")
        _draw_bands(right, correlations, variable, "lag")
        left.set(xlabel=_plain(variable), ylabel="Density", ylim=(0, None))
        right.set(xlabel="Lag", ylabel=f"Autocorrelation of {_plain(variable)}", xscale="log")
        right.axhline(0, color="0.8", linewidth=0.5, zorder=0)
    letter(axes.flat)
    shared_legend(figure, axes.flat)
    return figure


def _draw_bands(panel: Axes, tables: Tables, variable: str, axis: str) -> None:
    for index, ((name, table), colour) in enumerate(zip(tables.items(), cycle(_COLOURS))):
        rows = table[table["variable"] == variable]
        if not index:
            panel.plot(rows[axis], rows["data"], color="black", label="Data", zorder=3, **_POINTS)
        panel.plot(rows[axis], rows["model"], color=colour, label=f"{_plain(name)}, 95% of runs")
        if len(rows):
            panel.fill_between(
                rows[axis], rows["lower"], rows["upper"], color=colour, alpha=0.2, lw=0
            )


def increments_figure(table: pd.DataFrame, variables: Sequence[str], models: Tables) -> Figure:
    """`table` is from `drift_diffusion`. Each model's table is too, with that model's curves."""
    first = table["lag"].iloc[0]
    curves = {name: rows[rows["lag"] == rows["lag"].min()] for name, rows in models.items()}
    if len(variables) == 1:
        return _curves(table, variables[0], curves)
    return _maps(table[table["lag"] == first], variables, curves)


def _curves(table: pd.DataFrame, variable: str, models: Tables) -> Figure:
    figure, axes = panels(1, 2, 3.0)
    lags = table["lag"].unique()
    greys = colormaps["gray"](np.linspace(0, 0.7, len(lags)))
    # The lags stand a little apart, or their intervals would hide each other.
    shifts = 0.012 * np.ptp(table[variable]) * (np.arange(len(lags)) - (len(lags) - 1) / 2)
    for panel, quantity in zip(axes.flat, ("drift", "diffusion"), strict=True):
        for lag, grey, shift, marker in zip(lags, greys, shifts, cycle("os^Dv")):
            rows = table[table["lag"] == lag]
            ends = rows[[f"{quantity}_lower", f"{quantity}_upper"]].to_numpy().T
            look = _POINTS | {"color": grey, "marker": marker, "label": f"Data, lag {lag}"}
            errors = np.abs(ends - rows[quantity].to_numpy())
            panel.errorbar(rows[variable] + shift, rows[quantity], errors, elinewidth=0.6, **look)
        for (name, rows), colour in zip(models.items(), cycle(_COLOURS)):
            panel.plot(rows[variable], rows[f"model_{quantity}"], color=colour, label=_plain(name))
        panel.axhline(0, color="0.8", linewidth=0.5, zorder=0)
        panel.set(xlabel=_plain(variable), ylabel=quantity.capitalize())
    axes[0, 1].set_ylim(bottom=0)
    letter(axes.flat)
    shared_legend(figure, axes.flat)
    return figure


def _maps(table: pd.DataFrame, variables: Sequence[str], models: Tables) -> Figure:
    """A column for each quantity, and on one scale a row for the data and for each model."""
    x, y = variables
    quantities = {
        f"{kind}_{name}": f"{kind.capitalize()} of {_plain(name)}"
        for kind in ("drift", "diffusion")
        for name in variables
    }
    rows = [("Data", table, ""), *((name, own, "model_") for name, own in models.items())]
    figure, axes = panels(len(rows), 4, 0.9 + 1.65 * len(rows), sharex=True, sharey=True)
    area = 3600 / max(len(table), 30)
    for column, (quantity, title) in zip(axes.T, quantities.items(), strict=True):
        is_signed = quantity.startswith("drift")
        top = np.quantile(np.abs(table[quantity]), 0.95) or 1.0
        scale = {
            "cmap": "RdBu_r" if is_signed else "magma_r",
            "vmin": -top * is_signed,
            "vmax": top,
        }
        for panel, (_, own, prefix) in zip(column, rows, strict=True):
            dots = panel.scatter(
                own[x], own[y], area, own[prefix + quantity], ec="0.7", lw=0.3, **scale
            )
        column[-1].set_xlabel(_plain(x))
        extend = "both" if is_signed else "max"
        figure.colorbar(dots, ax=column, location="top", label=title, extend=extend, aspect=14)
    for panel, (name, _, _) in zip(axes[:, 0], rows, strict=True):
        panel.set_ylabel(f"{_plain(name)}\n{_plain(y)}")
    return figure


def plot_fits(
    increments: FilePath, files: Sequence[FilePath], output: FilePath, style: Mapping[str, Any]
) -> None:
    """The pictures of one entry under `fits:`. `files` are its models' tables."""
    folders = dict.fromkeys(Path(file).parent for file in files)

    def tables(name: str) -> dict[str, pd.DataFrame]:
        return {folder.name: read_table(folder / f"{name}.parquet") for folder in folders}

    table, curves = read_table(increments), tables("drift_diffusion")
    variables = table.attrs.get("columns")
    curves = {name: own for name, own in curves.items() if own.attrs.get("columns") == variables}
    with journal_style():
        figures = {"checks": checks_figure(tables("law"), tables("autocorrelation"))}
        if "N" in table and table["N"].nunique() > 1:
            for size in spread_out(table["N"].unique(), _MOST_SIZES):
                models = {name: own[own["N"] == size] for name, own in curves.items()}
                figure = increments_figure(table[table["N"] == size], variables, models)
                figures[f"drift_diffusion_N{size:.0f}"] = figure
        elif len(table):
            figures["drift_diffusion"] = increments_figure(table, variables, curves)
        for name, figure in figures.items():
            save(figure, [Path(output) / f"{name}.{kind}" for kind in ("png", "pdf")], style["dpi"])
