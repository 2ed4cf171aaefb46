"""What both loaders must do. test_plain_numba.py runs this file again on the plain one."""

import math
import threading
from typing import NamedTuple

import numpy as np
import pytest
from mesoscopic.simulation.kernels import cache, loader
from mesoscopic.simulation.kernels.cache import call_driver
from mesoscopic.simulation.kernels.primitives import invoke


class Mixed(NamedTuple):
    flag: bool
    small: np.uint32
    grid: np.ndarray
    rest: tuple


def read_all(out, mixed, last):
    strided, (share, count) = mixed.rest
    out[0], out[1], out[2] = mixed.flag, mixed.small, mixed.grid[1, 0]
    out[3], out[4], out[5], out[6] = strided[2], share, count, last
    return len(strided) == 3


@pytest.mark.parametrize("order", "CF")
def test_every_kind_of_argument_arrives(order):
    grid, out = np.array([[1.0, 2, 3], [4, 5, 6]], order=order), np.zeros(7)
    mixed = Mixed(True, np.uint32(2**32 - 1), grid, (np.arange(9)[::-3], (0.25, -7)))
    assert call_driver(read_all, out, mixed, False)() is True
    assert out.tolist() == [1, 2**32 - 1, 4, 2, 0.25, -7, 0]


def log_gamma(x):
    return math.lgamma(x) + math.sin(x)


def test_functions_from_other_libraries_are_found():
    assert call_driver(log_gamma, 4.5)() == pytest.approx(log_gamma(4.5), rel=1e-14)


def refuse(x):
    if x < 0:
        raise ValueError


def refuse_as_stage(x):
    if x < 0:
        raise ValueError
    return x + 0.5


def call_stage(address, x):
    return invoke(address, (x,))


def test_an_exception_in_a_stage_is_not_lost():
    address = cache.stage(refuse_as_stage, "float64(int64)").address
    assert call_driver(call_stage, address, 1)() == 1.5
    with pytest.raises(RuntimeError, match="raised"):
        call_driver(call_stage, address, -1)()


def test_an_exception_in_a_driver_is_not_lost():
    assert call_driver(refuse, 1)() is None
    with pytest.raises(RuntimeError if loader.is_fast else ValueError):
        call_driver(refuse, -1)()


def wait_for_flag(flags):
    flags[0] = 1
    for count in range(2 * 10**9):
        flags[2 + count % 2] = count  # a write that might be to the flag, so it is read each time
        if flags[flags[4]]:
            return True
    return False


def test_other_threads_run_during_a_call():
    flags = np.array([0, 0, 0, 0, 1])

    def answer():
        while not flags[0]:
            pass
        flags[1] = 1

    call_driver(wait_for_flag, np.ones(5, np.int64))()
    threading.Thread(target=answer, daemon=True).start()
    assert call_driver(wait_for_flag, flags)()
