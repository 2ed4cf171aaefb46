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

from mesoscopic.errors import ArgumentError
from mesoscopic.figures.answers import Answers
from mesoscopic.figures.results import spread_out
from mesoscopic.figures.style import (
    PALETTE,
    journal_style,
    letter,
    panels,
    plain,
    save,
    shared_legend,
    zero_line,
)
from mesoscopic.scans.store import FilePath, read_table

Tables = Mapping[str, pd.DataFrame]
"""By the model's name."""

_MOST_VARIABLES = 3
_MOST_SIZES = 6
_POINTS: dict[str, Any] = {"marker": "o", "markersize": 2.8, "linestyle": "none"}


def equation_figure(answers: Answers) -> Figure:
    """f and g² of a derived equation, laid out as the estimates from a recording are."""
    derivation, size = answers.first, answers.first.system.size
    (name,) = answers.chosen(list(derivation.model.measured))
    values, drift, diffusion = derivation.tabulated(name)
    figure, ((left, right),) = panels(1, 2, 2.6)
    at_size = f", at N = {size:g}" if size else ""
    has_size = derivation.equation(name).drift.has(derivation.symbols.size)
    left.set(xlabel=name, ylabel=f"Drift, $f${at_size * has_size}")
    right.set(xlabel=name, ylabel=f"Diffusion, $g^2${at_size}")
    for panel, curve in (left, drift), (right, diffusion):
        panel.plot(values, curve, color="black")
        panel.margins(x=0)
    zero_line(left)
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
    for label, face, chosen in ("Stable", "black", is_stable), ("Unstable", "white", ~is_stable):
        if len(found := roots[chosen]):
            panel.plot(found, 0 * found, "o", ms=5, mew=0.8, mec="black", mfc=face, label=label)


def comparison_figure(answers: Answers) -> Figure:
    """How far each model is behind the best."""
    answers.refuse_variables()
    ranks = answers.first.set_index("name") if "name" in answers.first else answers.first
    misfits = [name for name, fit in answers.attrs.get("fits", {}).items() if fit["failed_checks"]]
    misfits += list(ranks.index[ranks["status"] == "misfit"]) if "status" in ranks else []
    figure, ((panel,),) = panels(1, 1, 0.9 + 0.35 * len(ranks), width=4.8)
    behind, rows = ranks["aic"] - ranks["aic"].min(), range(len(ranks))
    panel.hlines(rows, 0, behind, color="0.6")
    for row, (name, weight) in enumerate(ranks["weight"].items()):
        colour, remark = (PALETTE[0], ", does not fit") if name in misfits else (PALETTE[1], "")
        place = behind.iloc[row], row
        panel.plot(*place, "o", color=colour, markersize=5, clip_on=False, zorder=3)
        text = f"weight {weight:.2g}{remark}"
        panel.annotate(text, place, (6, 0), textcoords="offset points", va="center", size=8)
    panel.set_yticks(rows, [plain(name) for name in ranks.index])
    panel.set(xlabel="AIC above the best model's", xlim=(0, 1.7 * max(behind.max(), 2)))
    panel.set_ylim(len(ranks) - 0.5, -0.5)
    return figure


def fit_figure(answers: Answers) -> Figure:
    answers.refuse_variables()
    given = answers.first
    found = given if isinstance(given, dict) else {given.model.name: given}
    if len({fit.attrs["data"] for fit in found.values()}) > 1:
        raise ArgumentError("these fits are to different data. Plot them one at a time.")
    distributions = {name: fit.law for name, fit in found.items()}
    return _checks_figure(distributions, {name: fit.autocorrelation for name, fit in found.items()})


def _checks_figure(distributions: Tables, correlations: Tables) -> Figure:
    """The data's distribution and autocorrelation, over each model's predictive simulations."""
    first = next(iter(distributions.values()))
    variables = list(first["variable"].unique()[:_MOST_VARIABLES]) or [""]
    figure, axes = panels(len(variables), 2, 0.5 + 2.4 * len(variables))
    for (left, right), variable in zip(axes, variables, strict=True):
        _draw_bands(left, distributions, variable, "value")
        _draw_bands(right, correlations, variable, "lag")
        left.set(xlabel=plain(variable), ylabel="Density", ylim=(0, None))
        right.set(xlabel="Lag", ylabel=f"Autocorrelation of {plain(variable)}", xscale="log")
        zero_line(right)
    letter(axes.flat)
    shared_legend(figure, axes.flat)
    return figure


def _draw_bands(panel: Axes, tables: Tables, variable: str, axis: str) -> None:
    for index, ((name, table), colour) in enumerate(zip(tables.items(), cycle(PALETTE))):
        rows = table[table["variable"] == variable]
        if not index:
            panel.plot(rows[axis], rows["data"], color="black", label="Data", zorder=3, **_POINTS)
        panel.plot(rows[axis], rows["model"], color=colour, label=f"{plain(name)}, 95% of runs")
        if len(rows):
            panel.fill_between(
                rows[axis], rows["lower"], rows["upper"], color=colour, alpha=0.2, lw=0
            )


def drift_diffusion_figure(answers: Answers) -> Figure:
    answers.refuse_variables()
    table, model = answers.first, answers.attrs["model"]
    if "N" in table and table["N"].nunique() > 1:
        raise ArgumentError("this table has several sizes. Take one, as in table.query('N == 50').")
    curves = {model["name"]: table} if model else {}
    return _increments_figure(table, answers.attrs["columns"], curves)


def _increments_figure(table: pd.DataFrame, variables: Sequence[str], models: Tables) -> Figure:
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
        for (name, rows), colour in zip(models.items(), cycle(PALETTE)):
            panel.plot(rows[variable], rows[f"model_{quantity}"], color=colour, label=plain(name))
        zero_line(panel)
        panel.set(xlabel=plain(variable), ylabel=quantity.capitalize())
    axes[0, 1].set_ylim(bottom=0)
    letter(axes.flat)
    shared_legend(figure, axes.flat)
    return figure


def _maps(table: pd.DataFrame, variables: Sequence[str], models: Tables) -> Figure:
    """A column for each quantity, and on one scale a row for the data and for each model."""
    x, y = variables
    quantities = {
        f"{kind}_{name}": f"{kind.capitalize()} of {plain(name)}"
        for kind in ("drift", "diffusion")
        for name in variables
    }
    rows = [("Data", table, ""), *((name, own, "model_") for name, own in models.items())]
    figure, axes = panels(len(rows), 4, 0.9 + 1.65 * len(rows), sharex=True, sharey=True)
    area = 3600 / max(len(table), 30)
    for column, (quantity, title) in zip(axes.T, quantities.items(), strict=True):
        is_signed = quantity.startswith("drift")
        top = np.quantile(np.abs(table[quantity]), 0.95) or 1.0
        shades = "RdBu_r" if is_signed else "magma_r"
        look = {"cmap": shades, "vmin": -top * is_signed, "vmax": top, "ec": "0.7", "lw": 0.3}
        for panel, (_, own, prefix) in zip(column, rows, strict=True):
            dots = panel.scatter(own[x], own[y], area, own[prefix + quantity], **look)
        column[-1].set_xlabel(plain(x))
        extend = "both" if is_signed else "max"
        figure.colorbar(dots, ax=column, location="top", label=title, extend=extend, aspect=14)
    for panel, (name, _, _) in zip(axes[:, 0], rows, strict=True):
        panel.set_ylabel(f"{plain(name)}\n{plain(y)}")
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
        figures = {"checks": _checks_figure(tables("law"), tables("autocorrelation"))}
        if "N" in table and table["N"].nunique() > 1:
            for size in spread_out(table["N"].unique(), _MOST_SIZES):
                models = {name: own[own["N"] == size] for name, own in curves.items()}
                figure = _increments_figure(table[table["N"] == size], variables, models)
                figures[f"drift_diffusion_N{size:.0f}"] = figure
        elif len(table):
            figures["drift_diffusion"] = _increments_figure(table, variables, curves)
        for name, figure in figures.items():
            save(figure, [Path(output) / f"{name}.{kind}" for kind in ("png", "pdf")], style["dpi"])
