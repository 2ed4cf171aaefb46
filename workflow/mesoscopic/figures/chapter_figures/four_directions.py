"""The four-direction model of the chapter's Appendix B."""

import numpy as np
import pandas as pd
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from mesoscopic.chapter.tables import Tables, where
from mesoscopic.figures import style
from mesoscopic.figures.chapter_figures.two_choices import draw_paths, size_title
from mesoscopic.figures.style import Colours, binned_density, draw_method

_SCANS = ("four_directions", "four_directions_large")
_MOST_CELLS = 50  # across the picture of a simulated density


def four_directions(tables: Tables, colours: Colours) -> Figure:
    paths, distributions, joints = (
        pd.concat([tables[f"{scan}_{kind}"] for scan in _SCANS])
        for kind in ("trajectories", "distributions", "joint")
    )
    rates = tables["four_directions_joint"].attrs["parameters"]
    sizes = sorted(set(distributions["N"]))
    figure, axes = style.panels(3, len(sizes), 6.4, height_ratios=[0.8, 1.15, 0.9])
    for top, middle, bottom, size in zip(*axes, sizes, strict=True):
        draw_paths(top, where(paths, N=size), "mx", 4 * rates["s"], colours)
        top.set(title=size_title(size, rates), xlabel="Time, $4st$")

        joint = where(joints, N=size)
        method = "master" if "master" in set(joint["method"]) else "ssa"
        cells = _diamond(where(joint, method=method), size)
        image = middle.pcolormesh(*cells, norm=LogNorm(0.03, 10), cmap="magma_r", rasterized=True)
        middle.set(aspect="equal", xlabel="$m_x$", xticks=[-1, 0, 1], yticks=[-1, 0, 1])
        middle.set_title(style.LABELS[method])

        for method in ("master", "sde", "ssa"):
            distribution = where(distributions, N=size, method=method, observable="m")
            if len(distribution):
                curve = binned_density(distribution, np.linspace(0, 1, 21))
                draw_method(bottom, method, curve["value"], curve["density"], None, colours)
        bottom.set(xlabel="Order, $m$", xlim=(0, 1), ylim=(0, None))
    labels = "$m_x$", "$m_y$", "Stationary density, $P_s(m)$"
    for panel, label in zip(axes[:, 0], labels, strict=True):
        panel.set_ylabel(label)
    scale = axes[1, -1].inset_axes([1.04, 0, 0.05, 1])
    figure.colorbar(image, cax=scale, label="Stationary density", extend="both")
    style.letter(axes.flat)
    style.shared_legend(figure, axes[2])
    return figure


def _diamond(joint: pd.DataFrame, size: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The density on cells turned by 45°, in which every cell holds whole lattice states.

    mx ± my are the orders of two two-choice models, (X1 + X2) and (X1 + X4) against the rest.
    """
    counts = [((1 + joint["mx"] + sign * joint["my"]) * size / 2).round() for sign in (1, -1)]
    edges = np.unique(np.linspace(0, size + 1, _MOST_CELLS + 2).round()) - 0.5
    mass, *_ = np.histogram2d(counts[0], counts[1], [edges, edges], weights=joint["probability"])
    u, v = np.meshgrid(*[2 * edges / size - 1] * 2, indexing="ij")
    area = np.outer(*[np.diff(2 * edges / size)] * 2) / 2
    return (u + v) / 2, (u - v) / 2, np.maximum(mass / area, 1e-9)
