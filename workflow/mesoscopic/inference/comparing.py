"""Which of several models explains a recording best?"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from mesoscopic.diagnostics import diagnose
from mesoscopic.errors import ArgumentError, quoted
from mesoscopic.inference.fitting import Fit
from mesoscopic.inference.likelihoods.table import METHODS
from mesoscopic.problems.provenance import provenance


def compare(fits: Mapping[str, Fit]) -> pd.DataFrame:
    """Rank fits to the same series by Akaike's criterion: log_likelihood, aic and weight.

    The weights add up to one. They say which model is best, and not that it is right: if the best
    fails its checks, there is a warning.
    """
    if not (isinstance(fits, Mapping) and fits and all(isinstance(f, Fit) for f in fits.values())):
        raise ArgumentError(f"expected fits by name, like {{'pairwise': fit}}, not {quoted(fits)}.")
    settings = {name: fit.attrs for name, fit in fits.items()}
    table = ranked(settings)
    table.attrs = provenance(kind="comparison", fits=settings)
    return table


def ranked(fits: Mapping[str, Mapping[str, Any]]) -> pd.DataFrame:
    """From the fits' `attrs`, which stored fits have too."""
    (first, one), *others = fits.items()
    for name, other in others:
        if one["data"] != other["data"]:
            raise ArgumentError(
                f"{quoted(first)} and {quoted(name)} were fitted to different data, so their "
                "likelihoods cannot be compared. Fit both to the same rows and columns."
            )
        if one.get("every_event", False) != other.get("every_event", False):
            raise ArgumentError(
                f"only one of {quoted(first)} and {quoted(name)} can make each row in one event, "
                "so their likelihoods cannot be compared. Add the reaction that the other lacks."
            )
        if _discrete_columns(one) != _discrete_columns(other):
            raise ArgumentError(
                f"one of {quoted(first)} and {quoted(name)} gives a column a probability and the "
                "other a density, which cannot be compared. Fit both by the same method, and with "
                "`noise` on the same columns."
            )
    rows = {name: (fit["log_likelihood"], fit["aic"]) for name, fit in fits.items()}
    table = pd.DataFrame.from_dict(rows, orient="index", columns=["log_likelihood", "aic"])
    table = table.sort_values("aic", kind="stable").rename_axis("name")
    support = np.exp((table["aic"].iloc[0] - table["aic"]) / 2)
    table["weight"] = support / support.sum()
    if failed := fits[table.index[0]]["failed_checks"]:
        diagnose(
            "approximate",
            f"the best of these models, {quoted(table.index[0])}, does not fit the data: it fails "
            f"{', '.join(failed)}. Its rank is no evidence for its rules. Look for a model that "
            "passes the checks.",
        )
    return table


def _discrete_columns(fit: Mapping[str, Any]) -> set[str]:
    exact = set(fit["columns"]) - set(fit["noise"])
    return exact if METHODS[fit["method"]].is_discrete else set()
