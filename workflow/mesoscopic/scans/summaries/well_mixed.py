"""A network scan's well-mixed results, worked out for its plots where that is cheap."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import pandas as pd

from mesoscopic.diagnostics import find_no_fault
from mesoscopic.errors import InputError
from mesoscopic.looks import WELL_MIXED
from mesoscopic.methods.exact.well_mixed import is_quick_to_solve
from mesoscopic.model.loading import load_model
from mesoscopic.model.network.loading import load_network, recipe_of
from mesoscopic.model.reactions import SIZE
from mesoscopic.problems.options import Options
from mesoscopic.scans.section import Scan
from mesoscopic.scans.stages.stage import solve_point
from mesoscopic.scans.stages.table import STAGES
from mesoscopic.tables import with_columns

_MOST_POINTS = 400
_IN_SUMMARY = ("steady_state", "residence", "outcomes")
_IN_TABLES = ("steady_state", "trajectories", "survival", "outcomes", "autocorrelation")


class WellMixed:
    def __init__(self, metadata: Mapping[str, Any]) -> None:
        scan = Scan.model_validate(metadata["settings"])
        assert scan.network is not None
        self._recipe, self._seed = recipe_of(scan.network), metadata["seed"]
        counts = {s: str(len(n)) if isinstance(n, list) else n for s, n in scan.initial.items()}
        self._scan = scan.model_copy(update={"network": None, "record": [], "initial": counts})
        self._model = load_model(metadata["source"])
        self._found: dict[tuple[Any, ...], dict[str, pd.DataFrame]] = {}

    def beside(self, table: pd.DataFrame, kind: str) -> pd.DataFrame:
        """The table of this kind, with rows of the method WELL_MIXED at each of its points."""
        in_table = [key for key in _IN_TABLES if STAGES[key].table == kind]
        keys = _IN_SUMMARY if kind == "summary" else in_table
        points = table.iloc[:, : list(table.columns).index("method")].drop_duplicates()
        own = [name for name in points if name not in self._recipe.defaults]
        if own and len(points[own].drop_duplicates()) > _MOST_POINTS:
            return table
        parts = [table]
        for point in points.to_dict("records") or [{}]:
            for key in (key for key in keys if getattr(self._scan, key)):
                case = (key, *(point[name] for name in own))
                if case not in self._found:
                    self._found[case] = self._solved(key, point)
                if (rows := self._found[case].get(kind)) is not None:
                    parts.append(with_columns(rows, point | {"method": WELL_MIXED}))
        return pd.concat(parts, ignore_index=True)

    def _solved(self, key: str, point: dict[str, float]) -> dict[str, pd.DataFrame]:
        """By the kind of table. What fails or is flagged is left out."""
        stage = STAGES[key]
        with suppress(InputError):
            nodes = round(point.get(SIZE) or len(load_network(self._recipe)))
            size = {SIZE: nodes} if self._model.has_size else {}
            system = self._scan.system_at(self._model, point | size)
            method = stage.question.default
            if method == "master" and not is_quick_to_solve(len(system.initial), nodes):
                return {}
            wanted, options = getattr(self._scan, key), Options(seed=self._seed, threads=1)
            problem = stage.pose(system, wanted, method)
            result = solve_point(problem, method, options, self._scan.policy)
            rows, details = stage.tabulate(result, wanted)
            found = {stage.table: pd.concat(map(pd.DataFrame, details))}
            if find_no_fault(result.diagnostics):
                return found | ({"summary": pd.DataFrame(rows)} if rows else {})
        return {}
