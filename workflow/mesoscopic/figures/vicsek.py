"""Runs of the Vicsek model, with an arrow for each particle."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from mesoscopic.figures.answers import Answers
from mesoscopic.figures.results import facets, panel_grid, spread_out
from mesoscopic.figures.style import panels


def draw_snapshot(
    panel: Axes, frames: pd.DataFrame, step: int, tail: int, box: float, colour: str
) -> None:
    recent = frames[frames["time"].between(step - tail, step)].sort_values(["particle", "time"])
    tracks = recent[["x", "y"]].to_numpy().reshape(recent["particle"].nunique(), -1, 2)
    segments = np.stack([tracks[:, :-1], tracks[:, 1:]], axis=2).reshape(-1, 2, 2)
    unbroken = np.abs(segments[:, 1] - segments[:, 0]).max(axis=1) < box / 2
    panel.add_collection(LineCollection(list(segments[unbroken]), colors="0.6", linewidths=0.4))
    now = recent[recent["time"] == step]
    _draw_arrows(panel, now[["x", "y"]].to_numpy(), now["heading"].to_numpy(), box, colour)


def _draw_arrows(
    panel: Axes, positions: np.ndarray, headings: np.ndarray, box: float, colour: str
) -> None:
    arrows = *positions.T, np.cos(headings), np.sin(headings)
    head: dict[str, Any] = {"headwidth": 4.5, "headlength": 5.5, "headaxislength": 5}
    panel.quiver(*arrows, color=colour, scale=36, width=0.003, zorder=3, **head)
    panel.set(xlim=(0, box), ylim=(0, box), aspect="equal", xticks=[], yticks=[])
    panel.spines[:].set_visible(True)


def run_figure(answers: Answers) -> Figure:
    """One run: its order at each step, and its last state."""
    answers.refuse_variables()
    run, colour = answers.first, answers.colours["vicsek"]
    figure, ((left, right),) = panels(1, 2, 3.0, width_ratios=[1.5, 1])
    left.plot(np.arange(1, len(run.order) + 1), run.order, color=colour, linewidth=0.6)
    left.set(xlabel="Step", ylabel="Order, $m$", ylim=(0, 1.02))
    _draw_arrows(right, run.positions, run.headings, run.box, colour)
    return figure


def snapshot_figure(answers: Answers) -> Figure:
    answers.refuse_variables()
    points, wanted = facets(*answers.stacked()), answers.settings
    shown = spread_out([(*point, step) for point in points for step in wanted["at"]])
    figure, grid = panel_grid(len(shown))
    for panel, (title, rows, step) in zip(grid, shown, strict=True):
        point = rows.iloc[0]
        box = point["box"] if "box" in point else np.sqrt(point["N"] / point["density"])
        draw_snapshot(panel, rows, step, wanted["tail"], box, answers.colours["vicsek"])
        panel.set_title(", ".join(filter(None, [title, f"step {step}"])))
    return figure
