"""The chapter's figures by name."""

from collections.abc import Callable, Mapping
from typing import Any

from matplotlib.figure import Figure

from mesoscopic.chapter.tables import Tables
from mesoscopic.figures.chapter_figures import two_choices, vicsek
from mesoscopic.figures.chapter_figures.four_directions import four_directions
from mesoscopic.figures.chapter_figures.noise_and_order import noise_and_order
from mesoscopic.figures.style import Colours, journal_style, save
from mesoscopic.scans.store import read_table

FIGURES: dict[str, Callable[[Tables, Colours], Figure]] = {
    "figure1": vicsek.figure1,
    "figure2": vicsek.figure2,
    "figure3": two_choices.figure3,
    "figure4": two_choices.figure4,
    "residence_time": two_choices.residence_time,
    "four_directions": four_directions,
    "noise_and_order": noise_and_order,
    "vicsek_burn_in": vicsek.vicsek_burn_in,
}


def draw_figure(
    name: str, inputs: Mapping[str, str], paths: list[str], style: Mapping[str, Any]
) -> None:
    tables = {key: read_table(path) for key, path in inputs.items()}
    with journal_style():
        save(FIGURES[name](tables, style["colours"]), paths, style["dpi"])
