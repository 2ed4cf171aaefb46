"""Several cores for one job, where its work is in Python and threads would only take turns."""

import os
import sys
from collections.abc import Callable

SWITCH_VARIABLE = "MESOSCOPIC_NO_FORK"


def can_fork() -> bool:
    # The system libraries of macOS do not survive a fork.
    return sys.platform == "linux" and not os.environ.get(SWITCH_VARIABLE)


def share_out(work: Callable[[int, int], None], cores: int) -> None:
    """Call `work(share, shares)` for each share, in copies of this process if there may be any.

    A share that fails in a copy is done again here, so that its error is raised as usual.
    """
    shares = cores if can_fork() else 1
    copies = {}
    for share in range(1, shares):
        if (process := os.fork()) == 0:
            code = 1
            try:
                work(share, shares)
                code = 0
            finally:
                os._exit(code)
        copies[share] = process
    try:
        work(0, shares)
    finally:
        failed = [share for share, process in copies.items() if os.waitpid(process, 0)[1]]
    for share in failed:
        work(share, shares)
