"""Whether kernels go through the fast loader, `machine_code.py`, or through `plain.py`.

The fast one relies on numba's private interface, so it serves only where it has been tested.
"""

import os
import platform
import re
import sys
from importlib.util import find_spec
from pathlib import Path

import llvmlite

TESTED_RELEASES = {"0.61.0": "0.44.0", "0.68.1": "0.50.0"}
"""numba's and its llvmlite's: the lowest that pyproject.toml allows, and the pinned ones."""
TESTED_SYSTEMS = {("linux", "x86_64")}


def _numba_release() -> str:
    """Found without importing numba, and empty if it is not where it used to be."""
    spec = find_spec("numba")
    path = Path((spec and spec.origin) or "numba").with_name("_version.py")
    found = path.is_file() and re.search(r'"version": "(.+)"', path.read_text("utf-8"))
    return found[1] if found else ""


NUMBA_RELEASE = _numba_release()
is_fast = (
    TESTED_RELEASES.get(NUMBA_RELEASE) == llvmlite.__version__
    and (sys.platform, platform.machine()) in TESTED_SYSTEMS
    and not os.environ.get("MESOSCOPIC_PLAIN_NUMBA")
)
"""`cache.py` clears this before it loads the first kernel, if the self-test fails."""
