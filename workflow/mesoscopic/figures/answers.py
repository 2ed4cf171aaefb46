"""What a figure is drawn from: one result, several answers to one question, or a scan's table."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from mesoscopic.errors import ArgumentError, check_choice, quoted
from mesoscopic.figures.style import COLOURS, Colours
from mesoscopic.looks import WELL_MIXED
from mesoscopic.tables import with_columns

Stack = tuple[pd.DataFrame, Sequence[str]]
"""Rows labelled by `method` and by the axes along which they differ, and those axes."""
_SAME_QUESTION = ("observable", "until", "ends", "parameter")


@dataclass(frozen=True)
class Answers:
    kind: str
    results: Sequence[Any]
    attrs: Mapping[str, Any]
    """Of the first table. A scan's are kept apart from it, or pandas copies them at every step."""
    asked: Sequence[str] = ()
    """The variables to draw, if any were named."""
    scan_axes: Sequence[str] = ()
    colours: Colours = field(default_factory=COLOURS.copy)

    @property
    def first(self) -> Any:
        return self.results[0]

    @property
    def is_scan(self) -> bool:
        return "scan" in self.attrs

    @property
    def settings(self) -> Any:
        """Those of the question, which a scan keeps under its key."""
        return self.attrs["settings"][self.kind] if self.is_scan else self.attrs

    @property
    def observable(self) -> str:
        """The one that the question is about, if any."""
        if self.is_scan and "observable" in self.first:
            return str(self.first["observable"].iloc[0])
        return str(self.attrs.get("observable", ""))

    @property
    def species(self) -> list[str]:
        return [name for name in self.attrs["model"]["species"] if name in self.first]

    @property
    def variables(self) -> list[str]:
        """Those that the table has values of, with the default first."""
        table, model = self.first, self.attrs["model"]
        if self.is_scan and {"observable", "value", "probability"} <= set(table):
            return list(table["observable"][np.isfinite(table["value"])].unique())
        is_vicsek = not isinstance(model, dict)
        names = ["order"] if is_vicsek else [*model["observables"], *self.species, "disagreement"]
        return [name for name in dict.fromkeys(names) if name in table]

    def chosen(self, choices: Sequence[str], most: int = 1) -> list[str]:
        """The variables asked for, or else the first that there is."""
        if len(self.asked) > most:
            room = {0: "no variables", 1: "one variable"}.get(most, f"up to {most} variables")
            raise ArgumentError(f"the plot of this result takes {room}, not {quoted(self.asked)}.")
        if most and not choices:
            raise ArgumentError("this table has no variable to draw. Give it with all its columns.")
        for name in self.asked:
            check_choice("variable", name, choices)
        return list(dict.fromkeys(self.asked)) or list(choices[:1])

    def refuse_variables(self) -> None:
        self.chosen([], most=0)

    def marginal(self, name: str, *by: str) -> Stack:
        """The distributions of one variable, which is then the column `value`."""
        if self.is_scan:
            return self.first[self.first["observable"] == name], self.scan_axes

        def summed(joint: pd.DataFrame) -> pd.DataFrame:
            keys = [*(joint[key] for key in by), joint[name].round(12).rename("value")]
            return joint.groupby(keys)[["probability", "stderr"]].sum().reset_index()

        return self.stacked(summed)

    def stacked(self, reduce: Callable[[pd.DataFrame], pd.DataFrame] = pd.DataFrame) -> Stack:
        """A scan's table as it is, or else the tables, each reduced and then put in that form."""
        if self.is_scan:
            return self.first, self.scan_axes
        settings = [table.attrs for table in self.results]
        if any(_subject(attrs) != _subject(self.attrs) for attrs in settings):
            raise ArgumentError(
                "results share a plot only if they answer one question about one model. Plot these "
                "one at a time."
            )
        parts = [reduce(pd.DataFrame(table)) for table in self.results]  # with no `attrs`
        points = pd.DataFrame([{"N": s.get("size")} | s["parameters"] for s in settings])
        points = points.dropna(axis="columns")
        axes = [name for name in points if points[name].nunique() > 1 and name not in parts[0]]
        methods = [attrs["method"] for attrs in settings]
        if any("network" in attrs for attrs in settings):
            methods = [s["method"] if "network" in s else WELL_MIXED for s in settings]
        labels = points[axes].assign(method=methods)
        if labels.duplicated().any():
            raise ArgumentError(
                "results share a plot only if they differ in their method, size or parameters, or "
                "if just one has a network. Plot these one at a time."
            )
        labelled = [with_columns(part, labels.iloc[i].to_dict()) for i, part in enumerate(parts)]
        return pd.concat(labelled, ignore_index=True), axes


def _subject(attrs: Mapping[str, Any]) -> list[Any]:
    return [attrs["model"]["name"], *(attrs.get(key) for key in _SAME_QUESTION)]
