"""Clocks, worker processes and tables."""

import multiprocessing
import os
import statistics
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from typing import Any

from llvmlite.binding import get_host_cpu_features

VECTORS = {"AVX2": {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "+avx2,+fma,+bmi2"}}
"""The environment that compiles the kernels for each kind of vector that this machine has."""
if get_host_cpu_features().get("avx512f"):
    VECTORS["AVX-512"] = {}


def timed(function: Callable[..., Any], *args: Any) -> tuple[float, Any]:
    start = time.perf_counter()
    result = function(*args)
    return time.perf_counter() - start, result


def _settle(environment: Mapping[str, str], one_core: bool) -> None:
    os.environ.update(environment)
    if one_core:
        os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})


@contextmanager
def fresh_process(environment: Mapping[str, str] = {}, one_core: bool = True) -> Iterator[Any]:
    """Yield a function that calls another in a new interpreter, the same one each time."""
    context = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(1, context, _settle, (environment, one_core)) as pool:
        yield lambda function, *args: pool.submit(function, *args).result()


def spread(values: Sequence[float], form: str = ".2f") -> str:
    """The median, with the quartiles."""
    if len(values) == 1:
        return format(values[0], form)
    low, middle, high = statistics.quantiles(values, method="inclusive")
    return f"{middle:{form}} ({low:{form}} to {high:{form}})"


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def header(*cells: str) -> None:
    print()
    row(*cells)
    row(*["---"] * len(cells))
