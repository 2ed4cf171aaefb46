"""The kind of a table that does not say it: a user's own, or one that an earlier version stored."""

import pandas as pd

from mesoscopic.figures.kinds import KINDS

# Each with a setting that its `attrs` had. The first that fits holds. New kinds need no entry.
_SINGLE = {
    "autocorrelation": "observable",
    "spectrum": "observable",
    "survival": "until",
    "outcomes": "ends",
    "bifurcation": "between",
    "trajectories": "method",
    "transient": "method",
    "distributions": "method",
    "phase_portrait": "initial",
    "drift_diffusion": "columns",
    "comparison": "versions",
    "order": "seed",
}
_SCANNED = (
    *("summary", "trajectories", "snapshots", "autocorrelation", "spectrum", "transient"),
    *("distributions", "survival", "outcomes", "joint", "bifurcation", "phase_portrait", "stays"),
)
_NEVER_DRAWN = {"first_passage": "until", "fit": "log_likelihood"}


def guessed_kind(table: pd.DataFrame) -> str:
    attrs = table.attrs
    possible = _SCANNED if "scan" in attrs else [k for k, key in _SINGLE.items() if key in attrs]
    kinds = [kind for kind in possible if KINDS[kind].can_draw(table)]
    kinds += [kind for kind, key in _NEVER_DRAWN.items() if key in attrs]
    return kinds[0] if kinds else ""


def is_series(table: pd.DataFrame) -> bool:
    """A part of a portrait may have a time too, and so may a distribution or a scan's table."""
    return "time" in table and "scan" not in table.attrs and not {"probability", "path"} & {*table}
