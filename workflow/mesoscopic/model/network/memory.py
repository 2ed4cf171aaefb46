"""Refuse a network that this machine cannot hold."""

import math
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from mesoscopic.errors import LimitError

FEWER_EDGES = "Use fewer nodes or a lower degree. Without a network, everyone meets everyone."


@contextmanager
def room_for(needed: float = 0.0) -> Iterator[None]:
    """Around work that needs about so many bytes, where that is known."""
    if needed > (most := _most_bytes()):
        raise LimitError(
            f"so large a network needs about {needed / 1e9:,.1f} GB of memory, and this process "
            f"can have {most / 1e9:,.1f} GB. {FEWER_EDGES}"
        )
    try:
        yield
    except MemoryError:
        raise LimitError(f"there is too little memory for this network. {FEWER_EDGES}") from None


def _most_bytes() -> float:
    most = math.inf
    with suppress(ImportError, ValueError):  # not every system can say
        import resource

        most = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
        if (allowed := resource.getrlimit(resource.RLIMIT_AS)[0]) > 0:
            most = min(most, allowed)
    return most
