"""A few lines in the terminal, in place of Snakemake's twenty for each job.

This is a filter on Snakemake's terminal handler, so its log file stays whole. It reads the events
that Snakemake publishes for logger plugins. A plugin itself would have to be a second package, and
named in every profile that anyone uses.
"""

import atexit
import logging
import os
import re
import shutil
import sys
import time
from collections.abc import Callable
from contextlib import chdir, suppress
from pathlib import Path
from typing import Any, NamedTuple

from mesoscopic.errors import InputError
from mesoscopic.progress import spoken
from mesoscopic.scans.jobs import CONSOLE_VARIABLE, line_eraser, logged_error
from mesoscopic.scans.running.closing import shown

_BAR = 20  # characters
_LINES = 10  # of progress, where there is no terminal to redraw one
_MOST_FAILURES = 5
_SIGNAL = re.compile(r"died with <Signals\.(\w+)")
_KINDS = "|".join(kind.__name__ for kind in InputError.__subclasses__())
_INPUT_ERROR = re.compile(rf"^\s*(?:{_KINDS})(?: in file .*)?:\s(.*)", re.MULTILINE)


class _Failure(NamedTuple):
    rule: str
    cause: str
    logs: list[str]


class Console(logging.Filter):
    def __init__(self, closing: Callable[[], list[str]], shows_progress: bool) -> None:
        super().__init__()
        self._closing, self._shows_progress = closing, shows_progress
        self._folder, self._began = Path.cwd(), time.monotonic()
        self._had_nothing_to_do = False
        self._done = self._total = 0
        self._jobs: dict[int, str] = {}
        self._failures: dict[int, _Failure] = {}
        self._held_errors: list[str] = []
        self._log_file = ""

    def await_start(self, record: logging.LogRecord) -> bool:
        """A filter for the logger, which takes over the terminal once jobs are to be run.

        So --lint, --dag and the like keep their output, and so does a user's logger plugin.
        """
        terminal = _handler("DefaultStreamHandler")
        if terminal and _event(record) == "workflow_started":
            terminal.filters.insert(0, self)  # ahead of --quiet, which hides events
            os.environ[CONSOLE_VARIABLE] = "1"
            self._log_file = getattr(_handler("DefaultLogFileHandler"), "baseFilename", "")
            atexit.register(self._close)  # `onsuccess` is skipped when there is nothing to do
        return True

    def filter(self, record: logging.LogRecord) -> bool:
        """Whether Snakemake should print this itself."""
        event = _event(record)
        self._follow(event, record)
        if record.levelno >= logging.ERROR and self._total:
            # What follows a job's own message is a traceback through Snakemake.
            if event != "job_error":
                self._held_errors.append(str(record.msg).removeprefix("error: "))
            return False
        if record.levelno >= logging.WARNING:
            sys.stderr.write(line_eraser())
        return record.levelno >= logging.WARNING

    def _follow(self, event: str, record: Any) -> None:
        if event == "run_info":
            self._total = record.stats["total"]
            self._show_progress(is_milestone=True)
        elif event == "job_info":
            self._jobs[record.jobid] = record.wildcards.get("scan", record.rule_name)
            self._show_progress(is_milestone=False)
        elif event == "job_finished":
            self._jobs.pop(record.job_id, None)
            self._failures.pop(record.job_id, None)  # a retry has succeeded
        elif event == "job_error":
            self._jobs.pop(record.jobid, None)
            failure = _Failure(record.rule_name, self._cause(record), record.log)
            self._failures[record.jobid] = failure
        elif event == "progress":
            before, self._done, self._total = self._done, record.done, record.total
            tenths = [_LINES * done // self._total for done in (before, self._done)]
            self._show_progress(is_milestone=tenths[0] < tenths[1] < _LINES)
        elif str(record.msg).startswith("Nothing to be done"):
            self._had_nothing_to_do = True

    def _cause(self, record: Any) -> str:
        """The job's own words, or else Snakemake's, as for a job that was killed."""
        said = [*map(logged_error, record.log), record.rule_msg, *reversed(self._held_errors)]
        self._held_errors.clear()
        cause = next(filter(None, said), "it left no message.").strip()
        if signal := _SIGNAL.search(cause):
            hint = " It may have run out of memory. Try fewer cores." * (signal[1] == "SIGKILL")
            return f"the job was stopped from outside, by {signal[1]}.{hint}"
        return cause

    def _show_progress(self, is_milestone: bool) -> None:
        if not (self._shows_progress and self._total):
            return
        count = f"{self._done} of {self._total} jobs done"
        if line_eraser():
            bar = "#" * (_BAR * self._done // self._total)
            line = f"[{bar:.<{_BAR}}] {count}  {', '.join(dict.fromkeys(self._jobs.values()))}"
            line = line_eraser() + line[: shutil.get_terminal_size().columns - 1]
            print(line, end="", file=sys.stderr, flush=True)
        elif is_milestone:
            print(count, file=sys.stderr, flush=True)

    def _close(self) -> None:
        if not (self._total or self._had_nothing_to_do):
            return  # it stopped while planning, and has said why
        with chdir(self._folder):  # Snakemake has left its --directory by now
            lines = self._outcome()
            with suppress(InputError):  # a damaged table is the next run's first message
                lines += self._closing()
        print(line_eraser() + "\n".join(lines), file=sys.stderr)

    def _outcome(self) -> list[str]:
        took = spoken(round(time.monotonic() - self._began))
        if self._had_nothing_to_do:
            return ["Nothing to be done: the results are up to date."]
        if self._done == self._total:
            return [f"Finished {self._total} job{'s' * (self._total > 1)} in {took}."]
        lines = []
        distinct = {failure.cause: failure for failure in self._failures.values()}
        for failure in list(distinct.values())[:_MOST_FAILURES]:
            logs = "".join(f"; see {shown(path)}" for path in failure.logs)
            lines += [f"error: {failure.cause}", f"  (rule {failure.rule}{logs})"]
        if not self._failures:
            lines += [f"error: {message}" for message in self._held_errors]
        tally = f"{self._done} of {self._total} jobs done, {len(self._failures)} failed"
        full = f" Full log: {self._log_file}" if self._log_file else ""
        return [*lines, f"Stopped after {took}: {tally}.{full}"]


def _event(record: logging.LogRecord) -> str:
    return str(getattr(record, "event", ""))


def _handler(name: str) -> Any:
    """`logging.getHandlerByName`, which came with Python 3.12."""
    return vars(logging)["_handlers"].get(name)


def plain_input_errors(record: logging.LogRecord) -> bool:
    """Strip the traceback that Snakemake wraps round an error from one of the rules' functions."""
    if record.levelno >= logging.ERROR and (found := _INPUT_ERROR.search(str(record.msg))):
        record.msg = f"error: {found[1]}"
    return True
