"""How far a scan's methods agree with one another, from its summary."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mesoscopic.methods.table import METHODS
from mesoscopic.validation.comparison import is_significant
from mesoscopic.validation.policy import DEFAULT

_MOST_TRUSTED = [name for name, method in METHODS.items() if "exact" in method.strengths]
_GROUPS = 16  # the replicates are pooled in this many, and in twice as many only if they mixed
_OWN_TO_A_METHOD = ("edge_mass", "truncation_error")


class Gap(NamedTuple):
    """Where one method is furthest from a more trusted one, in one quantity."""

    quantity: str
    method: str
    reference: str
    points: int
    """How many were compared."""
    point: str
    value: float
    reference_value: float
    share: float
    errors: float
    """The gap in standard errors."""
    is_sampled: bool
    is_real: bool
    """Whether it is too wide for chance or rounding."""


def degrees_of_freedom(settings: Mapping[str, Any]) -> int:
    """The fewest that a standard error in a scan with these settings can have."""
    sections = [settings, *(v for key, v in settings.items() if key != "trajectories")]
    given = [s["replicates"] for s in sections if isinstance(s, Mapping) and s.get("replicates")]
    return max(min([_GROUPS, *given]) - 1, 1)


def gaps(summary: pd.DataFrame, stamp: Mapping[str, Any]) -> list[Gap]:
    axes = stamp["axes"]
    pairs = paired(summary, axes)
    if pairs.empty:
        return []
    freedom, rounding = degrees_of_freedom(stamp["settings"]), DEFAULT.rounding * pairs["scale"]
    gap = (pairs["value"] - pairs["reference_value"]).abs()
    stderr = np.hypot(pairs["stderr"], pairs["reference_stderr"])
    measures = pd.DataFrame(
        {
            "share": (gap / pairs["scale"]).fillna(0),
            "errors": (gap / stderr).fillna(0),
            "is_real": is_significant(gap, stderr, rounding, freedom, DEFAULT),
        }
    )
    found = []
    for group, rows in pairs.groupby(["quantity", "method", "reference_method"], sort=False):
        worst = measures.loc[rows.index].sort_values(["is_real", "share"]).index[-1]
        row, (quantity, method, reference) = pairs.loc[worst], map(str, group)
        share, errors, is_real = measures.loc[worst]
        point = ", ".join(f"{axis} = {summary.at[row['row'], axis]:g}" for axis in axes)
        is_sampled = METHODS[method].is_random or METHODS[reference].is_random
        names = quantity, method, reference
        values = row["value"], row["reference_value"], share, errors
        found.append(Gap(*names, len(rows), point, *values, is_sampled, bool(is_real)))
    return found


def paired(summary: pd.DataFrame, axes: list[str]) -> pd.DataFrame:
    """Each value beside the most trusted one for its point and quantity, and that one's scale."""
    trust = {name: rank for rank, name in enumerate(dict.fromkeys([*_MOST_TRUSTED, *METHODS]))}
    rows = summary[["quantity", "method", "value", "stderr"]].assign(
        row=summary.index, point=summary.groupby(axes).ngroup() if axes else 0
    )
    rows = rows[np.isfinite(rows["value"]) & rows["method"].isin(trust)]
    rows = rows[~rows["quantity"].isin(_OWN_TO_A_METHOD)]
    by_trust = rows.sort_values("method", key=lambda names: names.map(trust), kind="stable")
    best = by_trust.drop_duplicates(["point", "quantity"]).set_index(["point", "quantity"])
    pairs = rows.join(best.add_prefix("reference_"), on=["point", "quantity"])
    pairs = pairs[pairs["method"] != pairs["reference_method"]]

    # A mean that symmetry makes zero is no scale for its own error.
    variances = pairs["quantity"].str.replace("^mean_", "var_", regex=True)
    spread = best["value"].reindex(pd.MultiIndex.from_arrays([pairs["point"], variances]))
    deviation = np.sqrt(np.abs(spread.to_numpy())) * (variances != pairs["quantity"])
    return pairs.assign(
        deviation=deviation, scale=np.fmax(pairs["reference_value"].abs(), deviation)
    )
