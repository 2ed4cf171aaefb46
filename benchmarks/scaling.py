"""How time and memory grow with the work and with threads, and what a steady state adds."""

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
from benchmarks.measuring import VECTORS, fresh_process, header, row, spread, timed
from benchmarks.workloads import WORKLOADS

_TERNARY = dataclasses.replace(WORKLOADS["ternary"], duration=40_000)
_SDE = dataclasses.replace(WORKLOADS["sde"], duration=200_000)


def _stationary(scale: int, threads: int | None = 1) -> None:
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
TALLIED = [
    ("ternary", 400, "ssa"),
    ("four_directions", 250, "ssa", 3),
    ("pairwise", 200, "ssa"),
    ("ternary", 50, "ssa"),
    ("ternary", 400, "sde"),
]
THREADED: dict[str, Callable[[int], Any]] = {
    "SSA paths": lambda n: simulators.mesoscopic(_TERNARY, "ssa", n)(1),
    "SDE paths": lambda n: simulators.mesoscopic(_SDE, "sde", n)(1),
    "SSA steady state, on all cores by default": lambda n: _stationary(20, 1 if n == 1 else None),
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


def _tally_ratios(model: str, size: int, method: str, rounds: int = 11) -> list[float]:
    """A default steady state's time, over that of the same runs with nothing recorded."""
    used = ms.stationary(model, size, method, seed=0).attrs
    same: Any = {key: used[key] for key in ("replicates", "dt") if key in used} | {"threads": 1}
    ms.simulate(model, size, [used["burn_in"]], method, seed=0, **same)  # compiles
    lengths: Any = {key: used[key] for key in ("burn_in", "duration")}

    def ratio(seed: int) -> float:
        steady = timed(lambda: ms.stationary(model, size, method, seed=seed, **same, **lengths))
        end = [sum(lengths.values())]
        return (
            steady[0] / timed(lambda: ms.simulate(model, size, end, method, seed=seed, **same))[0]
        )

    return [ratio(seed) for seed in range(rounds)]


def main() -> bool:
    header("Ten times the", "Time", "Peak memory, MB")
    for name in TENFOLD:
        with fresh_process() as call:
            call(_cost, name, 1)  # compiles
        with fresh_process() as call:
            small, large = ([call(_cost, name, scale) for _ in range(3)] for scale in (1, 10))
        ratios = [big[0] / little[0] for big, little in zip(large, small, strict=True)]
        row(name, spread(ratios, ".1f"), f"{small[-1][1]:.0f}, then {large[-1][1]:.0f}")
    header("Two threads against one", "Speed", "Two processes")
    for name in THREADED:
        one, two, apart = _thread_rounds(name).T
        row(name, spread(list(one / two)), spread(list(2 * one / apart)))
    header("Steady state, over the bare simulation", *VECTORS)
    with ExitStack() as stack:
        calls = [stack.enter_context(fresh_process(setting)) for setting in VECTORS.values()]
        for case in TALLIED:
            cells = [spread(call(_tally_ratios, *case)) for call in calls]
            row("`{}`, N = {:,}, by {}".format(*case), *cells)
    return True
