"""How each method is drawn. Scans read their default colours here, so this imports nothing."""

from typing import NamedTuple

WELL_MIXED = "well_mixed"
"""No method, but what plots draw beside a network's result."""


class Look(NamedTuple):
    """A method in figures. Solvers are lines, and simulations are points with error bars."""

    label: str
    colour: str
    marker: str
    marker_size: float
    line_width: float = 0.0
    is_hollow: bool = False


LOOKS = {
    "master": Look("Exact", "#9ACD68", "D", 5.5, line_width=2.6),
    "fokker_planck": Look("Fokker-Planck", "#000000", "D", 1.5, line_width=0.9),
    "ssa": Look("SSA", "#D95319", "o", 2.6),
    "tau_leap": Look("Tau-leaping", "#B8860B", "^", 4.2, is_hollow=True),
    "sde": Look("SDE", "#0072BD", "s", 4.2, is_hollow=True),
    "mean_field": Look("Mean field", "#7E2F8E", "D", 1.5, line_width=1.4),
    "linear_noise": Look("Linear noise", "#A2142F", "D", 1.5, line_width=0.9),
    "vicsek": Look("Vicsek", "#0072BD", "o", 2.6),
    WELL_MIXED: Look("Well mixed", "#808080", "D", 2.5, line_width=1.0),
}
