"""How time and memory grow with the work, and with threads."""

import dataclasses
import io
import resource
import sys
import tempfile
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, redirect_stderr
from typing import Any

import mesoscopic as ms
import numpy as np
from mesoscopic.cli import main as command_line

from benchmarks import simulators
from benchmarks.measuring import fresh_process, header, row, timed
from benchmarks.workloads import WORKLOADS

_TERNARY = dataclasses.replace(WORKLOADS["ternary"], duration=40_000)
_SDE = dataclasses.replace(WORKLOADS["sde"], duration=40_000)


def _stationary(scale: int, threads: int = 1) -> None:
    ms.stationary("ternary", 400, "ssa", duration=5000 * scale, burn_in=0, seed=1, threads=threads)


def _stream(scale: int) -> None:
    with tempfile.TemporaryDirectory() as folder:
        times, output = f"0:1000:{60_000 * scale}", f"{folder}/paths.parquet"
        sys.argv = [
            "",
            "simulate",
            "ternary",
            "-N400",
            "--replicates=64",
            "--seed=1",
            "--times",
            times,
            "-o",
            output,
        ]
        try:
            with redirect_stderr(io.StringIO()):  # its progress bar
                command_line()
        except SystemExit as stop:
            assert not stop.code


TENFOLD: dict[str, Callable[[int], Any]] = {
    "SSA events, for a steady state": _stationary,
    "Vicsek particles, from 10,000": lambda k: ms.vicsek(
        10_000 * k, 50 * k**0.5, 2, steps=200, seed=1
    ),
    "Lattice states, from 100,000": lambda k: ms.stationary("ternary", 100_000 * k),
    "Rows streamed to Parquet, from 3.8 million": _stream,
}
THREADED: dict[str, Callable[[int], Any]] = {
    "SSA paths": lambda n: simulators.mesoscopic(_TERNARY, "ssa", n)(1),
    "SDE paths": lambda n: simulators.mesoscopic(_SDE, "sde", n)(1),
    "SSA steady state": lambda n: _stationary(20, n),
}


def _cost(name: str, setting: int) -> tuple[float, float]:
    """Seconds, and the process's peak megabytes so far."""
    seconds = timed((TENFOLD | THREADED)[name], setting)[0]
    return seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def _thread_rounds(name: str) -> np.ndarray:
    """Seconds on one thread, on two, and for one thread while another process does the same.

    The last shows what the machine allows. Rounds alternate between two processes.
    """
    with ExitStack() as stack:
        calls = [stack.enter_context(fresh_process(one_core=False)) for _ in range(2)]
        both = stack.enter_context(ThreadPoolExecutor(2))

        def side_by_side() -> float:
            return float(np.mean(list(both.map(lambda call: call(_cost, name, 1)[0], calls))))

        side_by_side()  # compiles
        return np.array(
            [
                [call(_cost, name, 1)[0], call(_cost, name, 2)[0], side_by_side()]
                for call in calls * 6
            ]
        )


def main() -> bool:
    header("Ten times the", "Time", "Peak memory, MB")
    for name in TENFOLD:
        with fresh_process() as call:
            call(_cost, name, 1)  # compiles
        with fresh_process() as call:
            small, large = ([call(_cost, name, scale) for _ in range(3)] for scale in (1, 10))
        row(
            name,
            f"{min(large)[0] / min(small)[0]:.1f}×",
            f"{small[-1][1]:.0f}, then {large[-1][1]:.0f}",
        )
    header("Two threads against one", "All rounds", "Best rounds", "Two processes")
    for name in THREADED:
        one, two, apart = _thread_rounds(name).T
        ratios = one.sum() / two.sum(), one.min() / two.min(), 2 * one.sum() / apart.sum()
        row(name, *(f"{ratio:.2f}×" for ratio in ratios))
    return True
