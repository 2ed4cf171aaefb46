"""How Snakemake was started, and what must be settled before it plans any job.

Only this module reads Snakemake's `workflow` object, for facts that nothing documented gives:

- `main_snakefile`, to tell whether another workflow has imported this one;
- `config_settings`, for the files and overrides one by one, since `config` has merged them;
- `is_main_process`, so that the checks are made once and not again in every job;
- `output_settings`, to leave Snakemake's own output alone in a dry run and with `--verbose`;
- `local_exec` and `scheduler`, to start jobs faster where they all run on this machine.
"""

import os
import sys
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any
from warnings import catch_warnings

from snakemake.logging import logger

from mesoscopic.errors import InputError
from mesoscopic.files import write_text
from mesoscopic.scans.jobs import spare_jobs
from mesoscopic.scans.layout import CONFIG_FILES_VARIABLE
from mesoscopic.scans.running.closing import Chapter, closing_lines
from mesoscopic.scans.running.console import Console, plain_input_errors
from mesoscopic.scans.running.forking import started_parent
from mesoscopic.scans.running.study import Study

CLOCK = ".snakemake/launched"
"""Written afresh at each launch, and so newer than any result. See the rule `grid`."""
_DEFAULT_RATE_LIMIT = (100, 1)  # jobs, and seconds


class Launch:
    def __init__(self, workflow: Any, snakefile: str, config: Mapping[str, Any]) -> None:
        self._workflow = workflow
        self.is_imported = Path(workflow.main_snakefile).resolve() != Path(snakefile).resolve()
        may_run_jobs = workflow.is_main_process and not workflow.output_settings.dryrun
        self._parent = started_parent() if may_run_jobs and not self.is_imported else None
        with _stopping_plainly():
            if self.is_imported:
                self.study = Study([], config)
            else:
                settings = workflow.config_settings
                self.study = Study(_config_files(settings.configfiles), settings.config)

    def prepare(self, grid: str, chapter: Chapter | None) -> None:
        """Check the study in full. `grid` is that rule's output, which shows any prefix."""
        self.study.folder = Path(str(grid)).parents[2]
        if not self._workflow.is_main_process:
            return
        with _stopping_plainly(), catch_warnings(record=True) as caught:
            idle_keys = self.study.check()
            # New content too, since Snakemake overlooks a newer file with the same checksum.
            write_text(CLOCK, str(time.time_ns()))
        on_models = [str(w.message) for w in caught if issubclass(w.category, UserWarning)]
        spare_jobs(on_models)
        warnings = list(dict.fromkeys([*on_models, *idle_keys]))
        for message in warnings:
            print(f"warning: {message}", file=sys.stderr)
        logger.addFilter(plain_input_errors)
        output = self._workflow.output_settings
        # The terminal of a workflow that imports this one is its own affair.
        if not (self.is_imported or output.dryrun or output.verbose or output.printshellcmds):
            closing = partial(closing_lines, self.study, warnings, chapter)
            logger.addFilter(Console(closing, shows_progress=not output.quiet).await_start)

    def speed_up_local_jobs(self) -> None:
        """For `onstart`, by when Snakemake has chosen where the jobs run."""
        if getattr(self._workflow, "local_exec", False):
            _lift_default_rate_limit(getattr(self._workflow, "scheduler", None))
            if self._parent:
                self._parent.take_over_scripts()
        elif self._parent:
            self._parent.stop()


def _lift_default_rate_limit(scheduler: Any) -> None:
    """It is there to spare a cluster's queue, and on one machine it only costs.

    Each job that ends starts one more timer that plans the waiting jobs again every second.
    """
    with suppress(AttributeError):
        limit = scheduler.job_rate_limiter
        is_unused = scheduler.resources.get("_job_count") == sys.maxsize
        if is_unused and (limit.max_jobs, limit.timespan) == _DEFAULT_RATE_LIMIT:
            scheduler.job_rate_limiter = None


def _config_files(given: list[str]) -> list[Path]:
    own = [Path("config.yaml")] if Path("config.yaml").exists() else []
    handed_over = os.environ.get(CONFIG_FILES_VARIABLE, "").split(os.pathsep)
    return own + [Path(file) for file in (*handed_over, *given) if file]


@contextmanager
def _stopping_plainly() -> Iterator[None]:
    """Snakemake would add a traceback to any other exception."""
    try:
        yield
    except InputError as error:
        sys.exit(f"error: {error}")
