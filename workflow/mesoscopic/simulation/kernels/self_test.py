"""A trial of the fast loader, which `cache.py` runs as a process of its own in case it crashes."""

import sys
from typing import Any

import numpy as np

from mesoscopic.simulation.kernels.machine_code import Call, compile_driver, compile_stage, load
from mesoscopic.simulation.kernels.primitives import invoke


def _stage(values: Any, index: int) -> float:
    return values[index]


def _driver(address: int, grid: Any, rest: tuple[Any, ...]) -> float:
    flag, small, share = rest
    grid[0, 0] = grid[1, 2] + grid.strides[0] + small if flag else 0
    return invoke(address, (grid, 4)) + share


if __name__ == "__main__":
    stage = load(compile_stage(_stage, "float64(CPointer(float64), int64)"))
    grid = np.arange(6.0).reshape(2, 3)
    args = stage.address, grid, (True, np.uint32(100), 0.25)
    found = Call(load(compile_driver(_driver, args)), args)(), grid[0, 0]
    sys.exit(0 if found == (4.25, 129) else f"wrong values: {found}")
