"""Runs of the Vicsek model, with an arrow for each particle."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from mesoscopic.chapter.tables import where
from mesoscopic.figures.style import Colours, panels


def draw_snapshot(
    panel: Axes, frames: pd.DataFrame, step: int, tail: int, box: float, colour: str
) -> None:
    recent = frames[frames["time"].between(step - tail, step)].sort_values(["particle", "time"])
    tracks = recent[["x", "y"]].to_numpy().reshape(recent["particle"].nunique(), -1, 2)
    segments = np.stack([tracks[:, :-1], tracks[:, 1:]], axis=2).reshape(-1, 2, 2)
    unbroken = np.abs(segments[:, 1] - segments[:, 0]).max(axis=1) < box / 2
    panel.add_collection(LineCollection(list(segments[unbroken]), colors="0.6", linewidths=0.4))
    now = where(recent, time=step)
    _draw_arrows(panel, now[["x", "y"]].to_numpy(), now["heading"].to_numpy(), box, colour)


def _draw_arrows(
    panel: Axes, positions: np.ndarray, headings: np.ndarray, box: float, colour: str
) -> None:
    arrows = *positions.T, np.cos(headings), np.sin(headings)
    shape: dict[str, Any] = {
        "width": 0.003,
        "headwidth": 4.5,
        "headlength": 5.5,
        "headaxislength": 5,
    }
    panel.quiver(*arrows, color=colour, scale=36, zorder=3, **shape)
    panel.set(xlim=(0, box), ylim=(0, box), aspect="equal", xticks=[], yticks=[])
    panel.spines[:].set_visible(True)


def run_figure(
    order: np.ndarray, positions: np.ndarray, headings: np.ndarray, box: float, colours: Colours
) -> Figure:
    """One run: its order at each step, and its last state."""
    figure, ((left, right),) = panels(1, 2, 3.0, width_ratios=[1.5, 1])
    left.plot(np.arange(1, len(order) + 1), order, color=colours["vicsek"], linewidth=0.6)
    left.set(xlabel="Step", ylabel="Order, $m$", ylim=(0, 1.02))
    _draw_arrows(right, positions, headings, box, colours["vicsek"])
    return figure
