"""Compile kernels by numba's public interface. Nothing is kept, so each process compiles afresh."""

import inspect
from collections.abc import Callable
from functools import cache
from typing import Any

import numba

from mesoscopic.simulation.kernels.primitives import OPTIONS, RAISED, from_bits

if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
    # A scan would store an InputError as each point's result, to outlast the setting.
    raise OSError(
        "NUMBA_DISABLE_JIT turns numba's compiler off, but simulations and fits hold processor "
        "instructions that Python cannot run. Unset it, here and in any .numba_config.yaml."
    )

_callbacks: list[Any] = []  # code lives as long as its callback, and kernels hold bare addresses


def stage(function: Callable[..., Any], signature: str) -> int:
    """The address of a C function, which takes a pointer to the arguments."""
    compiled: Any = numba.njit(signature, **OPTIONS)(inspect.unwrap(function))
    pointer = numba.types.CPointer(numba.types.Tuple(compiled.signatures[0]))

    def callback(arguments: Any) -> float:
        try:
            return compiled(*arguments[0])
        except Exception:  # which numba would print, and then carry on
            return from_bits(RAISED)

    _callbacks.append(numba.cfunc(numba.float64(pointer), **OPTIONS)(callback))
    return _callbacks[-1].address


@cache
def driver(function: Callable[..., Any]) -> Any:
    return numba.njit(nogil=True, **OPTIONS)(inspect.unwrap(function))
