"""What every job of the workflow does with its messages."""

import atexit
import gc
import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from mesoscopic.errors import InputError

log = logging.getLogger("mesoscopic")


@contextmanager
def logged(path: str) -> Iterator[None]:
    """Send all messages to the job's log, and warnings and input errors to the terminal as well."""
    atexit.register(gc.freeze)  # Python's last sweep for garbage would add a third of a second
    terminal = logging.StreamHandler()
    terminal.setLevel(logging.WARNING)
    handlers: list[logging.Handler] = [logging.FileHandler(path, "w", "utf-8"), terminal]
    logging.basicConfig(handlers=handlers, format="%(levelname)s: %(message)s", force=True)
    logging.raiseExceptions = False  # a full disk is reported by the write that matters
    log.setLevel(logging.INFO)
    try:
        yield
    except (InputError, OSError) as error:
        log.error("%s", error)
        sys.exit(1)
    except Exception:
        log.exception("this is a fault in Mesoscopic; please report it with this log")
        sys.exit(1)
