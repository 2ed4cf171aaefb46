"""Pictures of a lattice or a small graph, with each node in the colour of its species."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from mesoscopic.figures.results import spread_out
from mesoscopic.figures.style import PAGE_WIDTH, Picture
from mesoscopic.model.network.families import FAMILIES, generate
from mesoscopic.model.network.graph import Network

MOST_SNAPSHOTS = 4
_MOST_NODES = 400
_MOST_LABELLED = 20
_MOST_ARROWS = 150
_MOST_IN_LEGEND = 16
_ON_A_CIRCLE = ("complete", "ring", "watts_strogatz")
# Okabe and Ito's, which stay apart for readers who are colour-blind.
_SHADES = ("#E69F00", "#56B4E9", "#009E73", "#CC79A7", "#F0E442", "#0072BD", "#D55E00", "#999999")


def can_draw(network: Network) -> bool:
    return len(network) <= _MOST_NODES or _cells(network) is not None


def generated(described: Mapping[str, Any]) -> Network:
    """A family's graph again, from what a result's `attrs` say of it."""
    family = described["family"]
    settings = {name: described[name] for name in FAMILIES[family].defaults}
    return generate(family, described["nodes"], **settings)


def node_figure(
    rows: pd.DataFrame, network: Network, species: Sequence[str], title: str = ""
) -> Figure:
    """From one replicate's rows for each node and time."""
    figure = Picture(figsize=(PAGE_WIDTH, 2.4), layout="constrained")
    draw_snapshots(figure, rows, network, species)
    figure.suptitle(title, fontsize=9)
    return figure


def draw_snapshots(
    figure: Any, rows: pd.DataFrame, network: Network, species: Sequence[str]
) -> None:
    times = spread_out(np.unique(rows["time"]).tolist(), MOST_SNAPSHOTS)
    shades: Any = _SHADES[: len(species)]
    if len(species) > len(_SHADES):
        shades = colormaps["turbo"](np.linspace(0.05, 0.95, len(species)))
    palette, cells = ListedColormap(shades), _cells(network)
    positions = _positions(network) if cells is None else cells
    for panel, time in zip(figure.subplots(1, len(times), squeeze=False)[0], times, strict=True):
        states = pd.Index(species).get_indexer(rows["state"][rows["time"] == time][: len(network)])
        if cells is None:
            _draw_graph(panel, network, positions, palette(states))
        else:
            image = np.zeros(cells.max(axis=0) + 1, int)
            image[tuple(cells.T)] = states
            panel.imshow(palette(image), interpolation="nearest")
        panel.set(title=f"Time {time:.4g}", aspect="equal")
        panel.set_axis_off()
    if len(species) <= _MOST_IN_LEGEND:
        patches = [Patch(color=shade) for shade in shades]
        figure.legend(patches, species, loc="outside lower center", ncols=8)


def _cells(network: Network) -> np.ndarray | None:
    """[node, row or column], for the family and for labels such as networkx gives a grid."""
    if network.origin.get("family") == "lattice":
        return np.column_stack(np.divmod(np.arange(len(network)), math.isqrt(len(network))))
    if not all(
        isinstance(label, tuple) and len(label) == 2 and all(type(x) is int for x in label)
        for label in network.labels
    ):
        return None
    cells = np.array(network.labels)
    cells -= cells.min(axis=0)
    return cells if np.prod(cells.max(axis=0) + 1) == len(network) else None


def _positions(network: Network) -> np.ndarray:
    import networkx

    graph = networkx.from_scipy_sparse_array(network.pairs)
    if network.origin.get("family") in _ON_A_CIRCLE:
        layout = networkx.circular_layout(graph)
    elif networkx.is_connected(graph) and len(graph) > 2:
        layout = networkx.kamada_kawai_layout(graph)
    else:
        layout = networkx.spring_layout(graph, k=2 / math.sqrt(len(graph)), seed=0)
    return np.array([layout[node] for node in graph])


def _draw_graph(panel: Axes, network: Network, positions: np.ndarray, shades: np.ndarray) -> None:
    weights, area = network.weights.tocoo(), min(1800 / len(network), 120)
    is_one_way = network.weights[weights.col, weights.row] == 0 if weights.nnz else weights.row < 0
    ends = np.stack([positions[weights.row], positions[weights.col]], axis=1)
    drawn = is_one_way | (weights.row < weights.col)
    width = float(np.clip(8 / math.sqrt(drawn.sum() + 1), 0.05, 0.8))
    panel.add_collection(LineCollection(list(ends[drawn]), colors="0.65", lw=width, zorder=1))
    for tail, head in ends[is_one_way] if is_one_way.sum() <= _MOST_ARROWS else ():
        arrow = {"arrowstyle": "-|>", "color": "0.65", "lw": 0, "shrinkB": math.sqrt(area) / 2}
        panel.annotate("", head, tail, arrowprops=arrow | {"mutation_scale": 8}, zorder=1)
    xs, ys = positions.T
    panel.scatter(xs, ys, area, shades, edgecolors="0.2", lw=0.3, zorder=2, clip_on=False)
    if len(network) <= _MOST_LABELLED:
        for label, (x, y) in zip(network.labels, positions, strict=True):
            panel.text(x, y, str(label)[:10], ha="center", va="center", size=6, parse_math=False)
    panel.margins(0.08)
