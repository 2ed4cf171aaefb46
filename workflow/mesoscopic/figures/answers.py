"""Tell which question a table answers, and stack several answers so that one figure shows them.

A table is known by its columns and by the settings in its `attrs`, so stored results work too.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from mesoscopic.errors import ArgumentError, quoted
from mesoscopic.looks import WELL_MIXED
from mesoscopic.questions.results import FirstPassage
from mesoscopic.questions.survival import survival_table

# Each kind with a setting that it has and the columns that it is drawn from. The first match holds.
_KINDS = (
    ("autocorrelation", "observable", {"lag", "value", "stderr"}),
    ("spectrum", "observable", {"frequency", "power", "stderr"}),
    ("survival", "until", {"time", "probability", "stderr"}),
    ("outcomes", "ends", {"probability", "stderr"}),
    ("bifurcation", "between", {"kind", "value", "branch", "stability"}),
    ("trajectories", "method", {"replicate", "time"}),
    ("transient", "method", {"time", "probability", "stderr"}),
    ("distributions", "method", {"probability", "stderr"}),
    ("phase_portrait", "initial", {"kind", "stability", "probability"}),
    ("drift_diffusion", "columns", {"count", "lag"}),
    ("comparison", "versions", {"log_likelihood", "aic", "weight"}),
    ("order", "seed", {"step", "order"}),
)
# A scan's tables have the same settings, and differ in the columns that follow `method`.
_SCAN_KINDS = (
    ("summary", {"quantity", "value", "stderr", "status"}),
    ("trajectories", {"replicate", "time"}),
    ("snapshots", {"time", "particle", "heading"}),
    ("autocorrelation", {"observable", "lag", "value", "stderr"}),
    ("spectrum", {"observable", "frequency", "power", "stderr"}),
    ("transient", {"time", "observable", "value", "probability", "stderr"}),
    ("distributions", {"observable", "value", "probability", "stderr"}),
    ("survival", {"time", "probability", "stderr"}),
    ("outcomes", {"probability", "stderr", "mean_time"}),
    ("joint", {"probability", "stderr"}),
    ("bifurcation", {"kind", "value", "branch", "stability"}),
    ("phase_portrait", {"kind", "stability", "probability"}),
    ("stays", {"time"}),
)
_SAME_QUESTION = ("observable", "until", "ends", "parameter")


def kind_of(table: pd.DataFrame) -> str:
    attrs, columns = table.attrs, list(table.columns)
    if "scan" in attrs:
        own = set(columns[columns.index("method") :] if "method" in columns else ())
        kinds = [kind for kind, needed in _SCAN_KINDS if needed <= own]
    else:
        kinds = [kind for kind, key, needed in _KINDS if key in attrs and needed <= set(columns)]
        # A part of a diagram may have a time too, and so may a law that has lost its settings.
        is_series = "time" in columns and not {"probability", "path"} & set(columns)
        kinds += ["series"] if is_series else []
    if not kinds:
        raise ArgumentError(f"cannot draw a table of {quoted(columns)}. {_advice(table)}")
    return kinds[0]


def _advice(table: pd.DataFrame) -> str:
    if not table.attrs:
        return (
            "It has no `attrs` to say what it is, as after pandas.read_csv. Give a result as it "
            "was returned, or save it as .parquet and open it with read_table."
        )
    if "until" in table.attrs:
        return "It holds only a mean. Give what first_passage returns, or a table from --times."
    if "log_likelihood" in table.attrs:
        return "It is only a part of a fit. Give what fit returns."
    return "Give a whole result, with all its columns."


def stacked(
    tables: Sequence[pd.DataFrame], reduce: Callable[[pd.DataFrame], pd.DataFrame] = pd.DataFrame
) -> tuple[pd.DataFrame, list[str]]:
    """In the form of a scan's table: with `method`, and the axes along which the answers differ."""
    settings = [table.attrs for table in tables]
    if any(_subject(attrs) != _subject(settings[0]) for attrs in settings):
        raise ArgumentError(
            "results share a plot only if they answer one question about one model. Plot these "
            "one at a time."
        )
    # A new frame has no `attrs`, which pandas would copy at every step.
    parts = [reduce(pd.DataFrame(table)) for table in tables]
    points = pd.DataFrame([{"N": attrs.get("size")} | attrs["parameters"] for attrs in settings])
    points = points.dropna(axis="columns")
    axes = [name for name in points if points[name].nunique() > 1 and name not in parts[0]]
    has_network = any("network" in attrs for attrs in settings)
    labels = points[axes].assign(
        method=[WELL_MIXED if has_network and "network" not in s else s["method"] for s in settings]
    )
    if labels.duplicated().any():
        raise ArgumentError(
            "results share a plot only if they differ in their method, size or parameters, or if "
            "just one has a network. Plot these one at a time."
        )
    labelled = [part.assign(**labels.iloc[row].to_dict()) for row, part in enumerate(parts)]
    return pd.concat(labelled, ignore_index=True), axes


def _subject(attrs: Mapping[str, Any]) -> list[Any]:
    return [attrs["model"]["name"], *(attrs.get(key) for key in _SAME_QUESTION)]


def survival_tables(passages: Sequence[FirstPassage]) -> list[pd.DataFrame]:
    """At the same times, which stop where any runs were given up."""
    end = 4 * max((each.mean for each in passages if each.mean < 1e300), default=0) or 1.0
    for runs in (each.times for each in passages):
        if np.isnan(runs).any():
            end = min(end, runs[np.isfinite(runs)].max(initial=0))
    return [survival_table(each, np.linspace(0, end, 81)) for each in passages]
