"""Bifurcation diagrams and phase portraits: the mean field, drawn with the finite group."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import PowerNorm
from matplotlib.figure import Figure

from mesoscopic.figures.answers import Answers
from mesoscopic.figures.results import cell_density, edges_between, faceted
from mesoscopic.figures.style import Colours, shared_legend
from mesoscopic.theory.numeric.mean_field.continuation import Range

Look = dict[str, Any]
_MARKERS = {"fold": "s", "pitchfork": "^", "transcritical": "D", "hopf": "*"}
_FACES = {"stable": "full", "saddle": "left", "unstable": "none", "marginal": "bottom"}


def bifurcation_figure(answers: Answers) -> Figure:
    (name,) = answers.chosen(answers.variables)
    (table, axes), colours = answers.stacked(), answers.colours
    parameter = answers.settings["parameter"]
    figure, grid = faceted(table, axes, sharey=True)
    for panel, rows in grid.items():
        for _, branch in rows[rows["kind"] == "branch"].groupby("branch"):
            _draw_branch(panel, branch, name, colours["mean_field"])
        if len(modes := rows[rows["kind"] == "mode"]):
            label = "Finite group's modes"
            look: Look = {"color": colours["master"], "ms": 4.5, "mew": 0, "zorder": 1}
            panel.plot(modes["value"], modes[name], "o", label=label, **look)
        for value in rows["value"][rows["kind"] == "modes"]:
            label = "A mode is gained or lost"
            panel.axvline(value, color=colours["master"], linewidth=0.9, label=label, zorder=0)
        for kind, marker in _MARKERS.items():
            if len(points := rows[rows["kind"] == kind]):
                size = 9 if kind == "hopf" else 5
                look = {"color": "black", "mfc": "white", "mew": 0.8, "ms": size, "zorder": 4}
                panel.plot(points["value"], points[name], marker, label=kind.title(), **look)
        is_log = Range(rows["value"].min(), rows["value"].max()).is_logarithmic
        panel.set(xlabel=parameter, ylabel=name, xscale="log" if is_log else "linear")
    _fit_height(figure.axes[0], table[name])
    shared_legend(figure, grid)
    return figure


def _draw_branch(panel: Axes, branch: pd.DataFrame, name: str, colour: str) -> None:
    is_stable = branch["stability"].to_numpy() == "stable"
    is_decided = branch["stability"].to_numpy() != "marginal"
    starts = np.flatnonzero(np.append(True, is_stable[1:] != is_stable[:-1]))
    for start, end in zip(starts, [*starts[1:], len(branch)], strict=True):
        part = branch.iloc[max(start - 1, 0) : end]
        word = "stable" if is_stable[start] else "unstable"
        word = word if is_decided[start:end].any() else "marginal"
        line = {"stable": "-", "unstable": "--", "marginal": ":"}[word]
        label = f"Mean field, {word}" if end - start > 1 else ""
        # Mirror-image branches coincide, and the dashes of one would fill the gaps of another.
        look: Look = {"zorder": 3} if word == "stable" else {"gapcolor": "white"}
        panel.plot(part["value"], part[name], line, color=colour, label=label, **look)


def _fit_height(panel: Axes, values: pd.Series) -> None:
    """Neither rounding nor a branch that runs off to infinity should set the scale."""
    values = values[np.isfinite(values)]
    if len(values) and np.ptp(values) < 1e-9:
        panel.set_ylim(values.mean() - 0.5, values.mean() + 0.5)
    elif len(values) and values.min() >= 0 and values.max() > 300 * values.quantile(0.6) > 0:
        panel.set_yscale("symlog", linthresh=values.quantile(0.6))
        panel.set_ylim(bottom=0)


def portrait_figure(answers: Answers) -> Figure:
    """In the first one or two species that vary independently, with any that were named first."""
    answers.chosen(answers.species, most=0 if answers.is_scan or "velocity" in answers.first else 2)
    species, colours = [*answers.asked, *answers.species], answers.colours
    figure, grid = faceted(*answers.stacked())
    for panel, rows in grid.items():
        flow, points = rows[rows["kind"] == "flow"], rows[rows["kind"] == "fixed_point"]
        stationary = rows[rows["kind"] == "law"]
        names = _independent(flow, species)
        if "velocity" in flow:
            _draw_line(panel, flow, stationary, names[0], colours)
            heights = np.zeros(len(points))
        else:
            _draw_plane(panel, flow, stationary, names, colours)
            heights = points[names[1]].to_numpy()
        for stability, fill in _FACES.items():
            if (chosen := (points["stability"] == stability).to_numpy()).any():
                face, fill = ("white", "full") if fill == "none" else ("black", fill)
                look: Look = {"fillstyle": fill, "mfc": face, "mfcalt": "white", "mec": "black"}
                where = points[names[0]][chosen], heights[chosen]
                label = stability.title()
                panel.plot(*where, "o", ms=6, mew=0.8, label=label, zorder=5, clip_on=False, **look)
    shared_legend(figure, figure.axes)
    return figure


def _independent(flow: pd.DataFrame, species: Sequence[str]) -> list[str]:
    chosen: list[str] = []
    for name in species:
        centred = flow[[*chosen, name]] - flow[[*chosen, name]].mean()
        scaled = (centred / (flow[[*chosen, name]].abs().max() + 1e-300)).to_numpy()
        if len(chosen) < 2 and np.linalg.matrix_rank(scaled, tol=1e-6) > len(chosen):
            chosen.append(name)
    return list(dict.fromkeys([*chosen, *species]))[:2]


def _draw_line(
    panel: Axes, flow: pd.DataFrame, stationary: pd.DataFrame, name: str, colours: Colours
) -> None:
    panel.plot(flow[name], flow["velocity"], color=colours["mean_field"], label="Mean field")
    panel.axhline(0, color="0.6", linewidth=0.5)
    panel.set(xlabel=name, ylabel=f"Rate of change of {name}")
    panel.margins(x=0)
    if len(stationary := stationary[stationary[name] <= flow[name].max()]):
        behind = panel.twinx()
        look: Look = {"color": colours["master"], "alpha": 0.6, "linewidth": 0, "step": "mid"}
        counts, probability = stationary[name], stationary["probability"]
        behind.fill_between(counts, probability, label="Finite group", **look)
        behind.set(ylabel="Stationary probability", ylim=(0, None))
        behind.spines["right"].set_visible(True)
        panel.set_zorder(1)
        panel.patch.set_visible(False)


def _draw_plane(
    panel: Axes, flow: pd.DataFrame, stationary: pd.DataFrame, names: list[str], colours: Colours
) -> None:
    likely = stationary[stationary["probability"] > 1e-3 * stationary["probability"].max()]
    settled = pd.concat([flow.groupby("path").head(1), likely])
    reach = settled[names].max()
    sides = np.minimum(np.maximum(flow[names].max(), reach), 2 * reach)
    sides = np.where(sides > 0, sides, 1.0)
    if len(stationary):
        edges = [edges_between(np.unique(stationary[name])) for name in names]
        edges = [np.unique([*e[:: max(len(e) // 150, 1)], e[-1]]) for e in edges]
        density = cell_density(stationary, names, edges)
        look: Look = {"cmap": "Greens", "norm": PowerNorm(0.5, vmin=0), "rasterized": True}
        image = panel.pcolormesh(*edges, np.ma.masked_equal(density, 0), **look)
        panel.figure.colorbar(image, ax=panel, label="Stationary density, finite group")
    for _, path in flow.groupby("path"):
        xy = path[names].to_numpy()
        panel.plot(*xy.T, color=colours["mean_field"], linewidth=0.7, label="Mean field")
        travelled = np.linalg.norm(np.diff(xy / sides, axis=0), axis=1).cumsum()
        if travelled[-1] > 0.03:
            at = int(travelled.searchsorted(min(0.08, travelled[-1] / 2)))
            arrow = {"arrowstyle": "-|>", "color": colours["mean_field"], "linewidth": 0}
            arrow |= {"mutation_scale": 9, "shrinkA": 0, "shrinkB": 0}
            panel.annotate("", xy[at + 1], xy[at], arrowprops=arrow)
    panel.set(
        xlabel=names[0], ylabel=names[1], xlim=(0, 1.02 * sides[0]), ylim=(0, 1.02 * sides[1])
    )
