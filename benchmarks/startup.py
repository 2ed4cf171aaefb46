"""The time from a new interpreter to the first result, with its imports and any compiling."""

import os
import statistics
import subprocess
import sys
import tempfile

from benchmarks.measuring import header, row, timed

_SCRIPT = """
import dataclasses, os
from benchmarks import simulators, workloads
work = workloads.WORKLOADS["{workload}"]
simulators.{simulator}(dataclasses.replace(work, duration=1))(1)
os._exit(0)  # the result is in hand, so the interpreter's shutdown does not count
"""


def _first_result(simulator: str, workload: str, cache: str) -> float:
    command = [sys.executable, "-c", _SCRIPT.format(simulator=simulator, workload=workload)]
    environment = os.environ | {"MESOSCOPIC_CACHE": cache, "TMPDIR": cache}
    return timed(lambda: subprocess.run(command, env=environment, check=True))[0]


def main() -> bool:
    cases = {
        "Mesoscopic, empty cache": ("mesoscopic", "ternary"),
        "Mesoscopic, a new model": ("mesoscopic", "vilar"),
        "Mesoscopic, cached": ("mesoscopic", "ternary"),
        "rebop": ("rebop", "ternary"),
        "libRoadRunner": ("roadrunner", "ternary"),
        "GillesPy2": ("gillespy2", "ternary"),
        "diffrax": ("diffrax", "sde"),
    }
    rounds = []
    for _ in range(5):
        with tempfile.TemporaryDirectory() as cache:
            rounds.append([_first_result(*case, cache) for case in cases.values()])
    header("First result", "Seconds")
    for name, seconds in zip(cases, zip(*rounds, strict=True), strict=True):
        row(name, f"{statistics.median(seconds):.1f}")
    return True
