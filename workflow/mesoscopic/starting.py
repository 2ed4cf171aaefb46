"""What keeps the start of a command or a job short."""

import gc
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

STARTED = time.time()
"""When the package was first imported."""

_MANY_MODULES = 20


@contextmanager
def no_garbage_collection() -> Iterator[None]:
    """Importing and compiling make lasting objects in great numbers, and sweeps only slow them."""
    was_enabled, modules = gc.isenabled(), len(sys.modules)
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            if len(sys.modules) > modules + _MANY_MODULES and not gc.get_freeze_count():
                # This counts them as old at once, where Python would first sweep them twice.
                gc.freeze()
                gc.unfreeze()
            gc.enable()
