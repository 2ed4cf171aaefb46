"""What the Snakefile needs to know. Each cluster job loads this again, so it is lazy and light."""

import os
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from mesoscopic.errors import ArgumentError, InputError, check_choice
from mesoscopic.files import write_text
from mesoscopic.scans.checks import check_scan
from mesoscopic.scans.config import load_config
from mesoscopic.scans.grid import Grid
from mesoscopic.scans.layout import CONFIG_FILES_VARIABLE
from mesoscopic.scans.plan import Plan
from mesoscopic.scans.stages.table import TABLE_OF

SCANS = Path("results/scans")


class Study:
    def __init__(self, files: list[Path], overrides: Mapping[str, Any]) -> None:
        self.config, document = load_config(files, overrides)
        self._plans = {
            name: Plan(Grid(name, scan, document), self.config.seed, SCANS / name)
            for name, scan in self.config.scans.items()
        }

    def plan(self, name: str) -> Plan:
        with _stopping_plainly():
            check_choice("scan", name, self._plans)
        return self._plans[name]

    def check(self) -> None:
        if not self._plans:
            raise ArgumentError("the configuration has no scans. Add one, or `chapter: true`.")
        for plan in self._plans.values():
            for message in check_scan(plan.grid):
                print(f"warning: {message}", file=sys.stderr)
            plan.files("summary")

    def plan_marker(self, name: str) -> str:
        """A file that is newer than the scan's grid exactly when that grid is outdated.

        Snakemake's own record of parameters is lost if results/ is copied without .snakemake/.
        """
        plan, marker = self.plan(name), Path(".snakemake/plans") / name
        with _stopping_plainly():
            is_outdated = plan.is_outdated()
            write_text(marker, plan.fingerprint)
        if not is_outdated:
            os.utime(marker, (1, 1))
        return str(marker)

    def tables(self, name: str) -> dict[str, str]:
        stages = {task.stage for task in self.plan(name).grid.tasks}
        tables = ["summary", *(table for key, table in TABLE_OF.items() if key in stages)]
        return {table: str(SCANS / name / f"{table}.parquet") for table in tables}

    def scan_targets(self) -> list[str]:
        targets: list[str] = []
        for name, plan in self._plans.items():
            targets += self.tables(name).values()
            if self.config.illustrate is not None and name not in self.config.illustrate:
                continue
            targets.append(str(SCANS / name / "plots"))
            if plan.grid.model is not None:
                targets.append(str(SCANS / name / "derivation.md"))
        return targets


def open_study(workflow: Any, config: Mapping[str, Any]) -> Study:
    """The study that Snakemake was asked to run, checked in full before any job starts."""
    settings = workflow.config_settings
    files: list[Path] = []
    overrides = config
    # A workflow that imports this one as a module passes a configuration of its own.
    if (
        Path(workflow.main_snakefile).parent.resolve()
        == Path(str(workflow.current_basedir)).resolve()
    ):
        handed_over = os.environ.get(CONFIG_FILES_VARIABLE, "").split(os.pathsep)
        files = [Path("config.yaml")] * Path("config.yaml").exists()
        files += [Path(file) for file in (*handed_over, *settings.configfiles) if file]
        overrides = settings.config
    with _stopping_plainly():
        study = Study(files, overrides)
        if workflow.is_main_process:
            study.check()
    return study


@contextmanager
def _stopping_plainly() -> Iterator[None]:
    """Snakemake would wrap any exception, even SystemExit, in a traceback. No job has begun."""
    try:
        yield
    except InputError as error:
        print(f"error: {error}", file=sys.stderr, flush=True)
        os._exit(1)
