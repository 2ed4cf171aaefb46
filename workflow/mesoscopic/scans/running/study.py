"""A study as the rules see it. Each cluster job loads this again, so it is lazy and light."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from mesoscopic.errors import ArgumentError, check_choice
from mesoscopic.scans.config import WORK, load_config
from mesoscopic.scans.fits.plans import FitPlan
from mesoscopic.scans.grid import Grid
from mesoscopic.scans.plan import Plan
from mesoscopic.scans.running.checks import check_scan
from mesoscopic.scans.stages.table import TABLE_OF


class Study:
    """Paths for rules are as the configuration names them. Snakemake adds any module's prefix."""

    def __init__(self, files: list[Path], overrides: Mapping[str, Any]) -> None:
        self.config, self.document = load_config(files, overrides)
        self.folder = Path(self.config.results)
        """Where the results are on disk, a module's prefix included."""
        self._plans: dict[str, Plan] = {}
        self._fit_plans = {
            name: FitPlan(name, section, self.document, self.config.seed)
            for name, section in self.config.fits.items()
        }

    def result(self, path: str) -> str:
        """A path inside the results folder, for a rule."""
        return str(Path(self.config.results) / path)

    def plan(self, name: str) -> Plan:
        check_choice("scan", name, self.config.scans)
        if name not in self._plans:
            grid = Grid(name, self.config.scans[name], self.document)
            self._plans[name] = Plan(grid, self.config.seed, self.folder / "scans" / name)
        return self._plans[name]

    def fit_plan(self, name: str) -> FitPlan:
        check_choice("fit", name, self._fit_plans)
        return self._fit_plans[name]

    def fit_targets(self) -> list[str]:
        files = "comparison.parquet", "plots"
        return [self.result(f"fits/{name}/{file}") for name in self._fit_plans for file in files]

    def check(self) -> list[str]:
        """Raise the first error, or return a warning for each key that will have no effect."""
        if not any(getattr(self.config, key, None) for key in WORK):
            raise ArgumentError("the configuration has no scans. Add one, or `chapter: true`.")
        if self.folder.exists() and not self.folder.is_dir():
            with self.document.at("results"):
                raise ArgumentError(f"{self.folder} is a file. Name a folder for the results.")
        for fit_plan in self._fit_plans.values():
            fit_plan.check()
        warnings = []
        for plan in map(self.plan, self.config.scans):
            warnings += check_scan(plan.grid)
            plan.check_stored()
        return warnings

    def batch_files(self, name: str, part: str, stage: str | None = None) -> list[str]:
        stored = self.plan(name).files(part, stage)
        return [self.result(str(Path(path).relative_to(self.folder))) for path in stored]

    def tables(self, name: str) -> dict[str, str]:
        stages = {task.stage for task in self.plan(name).grid.tasks}
        tables = ["summary", *(table for key, table in TABLE_OF.items() if key in stages)]
        return {table: self.result(f"scans/{name}/{table}.parquet") for table in tables}

    def illustrations(self, name: str) -> list[str]:
        """The plots and the derivation that a scan gets without being asked."""
        if self.config.illustrate is not None and name not in self.config.illustrate:
            return []
        has_reactions = self.plan(name).grid.model is not None
        wanted = ["plots", "derivation.md"] if has_reactions else ["plots"]
        return [self.result(f"scans/{name}/{file}") for file in wanted]

    def scan_targets(self) -> list[str]:
        return [
            path
            for name in self.config.scans
            for path in (*self.tables(name).values(), *self.illustrations(name))
        ]
