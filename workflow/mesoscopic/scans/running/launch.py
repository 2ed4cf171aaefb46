"""How Snakemake was started, and what must be settled before it plans any job.

Only this module reads Snakemake's `workflow` object, for facts that nothing documented gives:

- `main_snakefile`, to tell whether another workflow has imported this one;
- `config_settings`, for the files and overrides one by one, since `config` has merged them;
- `is_main_process`, so that the checks are made once and not again in every job;
- `output_settings`, to leave Snakemake's own output alone in a dry run and with `--verbose`.
"""

import os
import sys
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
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
from mesoscopic.scans.running.study import Study

CLOCK = ".snakemake/launched"
"""Written afresh at each launch, and so newer than any result. See the rule `grid`."""


class Launch:
    def __init__(self, workflow: Any, snakefile: str, config: Mapping[str, Any]) -> None:
        self._workflow = workflow
        self._is_imported = Path(workflow.main_snakefile).resolve() != Path(snakefile).resolve()
        with _stopping_plainly():
            if self._is_imported:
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
        if not (self._is_imported or output.dryrun or output.verbose or output.printshellcmds):
            closing = partial(closing_lines, self.study, warnings, chapter)
            logger.addFilter(Console(closing, shows_progress=not output.quiet).await_start)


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
