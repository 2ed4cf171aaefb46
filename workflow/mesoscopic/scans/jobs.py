"""What every job of the workflow does with its messages."""

import atexit
import gc
import logging
import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from mesoscopic.errors import InputError
from mesoscopic.progress import progress_bar
from mesoscopic.scans.digests import digest

log = logging.getLogger("mesoscopic")
CONSOLE_VARIABLE = "MESOSCOPIC_CONSOLE"
"""Set for the jobs of a run that shows a line of progress, and sums up at its end."""
SUMMED_UP = {"is_summed_up": True}
"""The `extra` of a warning that such a run need not show before its end."""
_SHOWN_VARIABLE = "MESOSCOPIC_SHOWN_WARNINGS"


def spare_jobs(shown: list[str]) -> None:
    """Every job loads its model again, and need not repeat the warnings that this gives."""
    earlier = os.environ.get(_SHOWN_VARIABLE, "").split()
    os.environ[_SHOWN_VARIABLE] = " ".join([*earlier, *map(digest, shown)])


def _log_warning(message: Warning | str, *_: object, **__: object) -> None:
    was_shown = digest(str(message)) in os.environ.get(_SHOWN_VARIABLE, "")
    is_for_users = isinstance(message, UserWarning)  # and not one library's notice to another
    log.log(logging.WARNING if is_for_users and not was_shown else logging.INFO, "%s", message)


def line_eraser() -> str:
    """What takes the line of progress off the terminal, if there is one."""
    is_redrawn = sys.stderr.isatty() and os.environ.get("TERM") != "dumb"
    return "\r\033[K" if is_redrawn and CONSOLE_VARIABLE in os.environ else ""


def logged_error(path: str) -> str:
    """The error that ended a job, if its log holds one."""
    try:
        text = Path(path).read_text("utf-8", errors="replace")
    except OSError:
        return ""
    return f"\n{text}".partition("\nERROR: ")[2].partition("\nTraceback")[0]


class _Terminal(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        if not (CONSOLE_VARIABLE in os.environ and hasattr(record, "is_summed_up")):
            line = f"{line_eraser()}{record.levelname.lower()}: {record.getMessage()}\n"
            with suppress(OSError):
                print(line, end="", file=sys.stderr, flush=True)


@contextmanager
def logged(path: str) -> Iterator[None]:
    """Send all messages to the job's log, and warnings and input errors to the terminal as well."""
    atexit.register(gc.freeze)  # Python's last sweep for garbage would add a third of a second
    terminal = _Terminal()
    terminal.setLevel(logging.WARNING)
    handlers: list[logging.Handler] = [logging.FileHandler(path, "w", "utf-8"), terminal]
    logging.basicConfig(handlers=handlers, format="%(levelname)s: %(message)s", force=True)
    logging.raiseExceptions = False  # a full disk is reported by the write that matters
    log.setLevel(logging.INFO)
    warnings.showwarning = _log_warning
    try:
        with progress_bar("job", shown=False):  # the run shows the progress of all its jobs
            yield
    except (InputError, OSError) as error:
        log.error("%s", error)
        sys.exit(1)
    except MemoryError:
        log.error("the job ran out of memory. Use fewer cores at once, or a smaller problem.")
        sys.exit(1)
    except Exception as error:
        log.exception("%r. This is a fault in Mesoscopic; please report it with %s", error, path)
        sys.exit(1)
