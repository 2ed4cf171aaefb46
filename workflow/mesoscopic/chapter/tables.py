"""Small helpers for reading the chapter's scans."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from mesoscopic.model.loading import load_model
from mesoscopic.model.model import Model

Tables = Mapping[str, pd.DataFrame]


def model_of(table: pd.DataFrame) -> Model:
    """The scan's model, with the parameters that it holds fixed."""
    model, fixed = load_model(table.attrs["source"]), table.attrs["parameters"]
    return model.with_parameters({name: fixed[name] for name in model.parameters if name in fixed})


def where(table: pd.DataFrame, **wanted: object) -> pd.DataFrame:
    keep = np.ones(len(table), bool)
    for column, value in wanted.items():
        keep &= (table[column] == value).to_numpy()
    return table[keep]


def total_variation(one: pd.DataFrame, other: pd.DataFrame) -> float:
    """Between two tables with the columns value and probability. NaN if either is missing."""
    if one.empty or other.empty:
        return np.nan
    first, second = (
        table.groupby(table["value"].round(10))["probability"].sum() for table in (one, other)
    )
    return float(first.sub(second, fill_value=0).abs().sum() / 2)


def by_size(summary: pd.DataFrame, quantity: str, method: str) -> pd.DataFrame:
    return where(summary, quantity=quantity, method=method).set_index("N").sort_index()
