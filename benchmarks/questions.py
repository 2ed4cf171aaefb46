"""The exact transient against SciPy's `expm_multiply`, and the final size of an epidemic."""

import resource
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import mesoscopic as ms
import numpy as np
from mesoscopic.model.system import prepare
from mesoscopic.theory.numeric.chains.chain import build_chain
from scipy.sparse import diags_array
from scipy.sparse.linalg import expm_multiply

from benchmarks.measuring import fresh_process, header, row

_ROUNDS = 3
_SIZE = 446  # three species that add up to this have 100,128 states
_TIMES = 50
_MODEL = """\
species: [A, B, C]
parameters: {k: 1}
initial: {A: N}
reactions: ["A <-> B @ k, k", "B <-> C @ 1, 1", "B + C -> 2 C @ 1"]
"""
_STIFFNESS = 300  # the fast rate over the slow ones
_PATIENCE = 12  # times our cost, after which SciPy is stopped on the stiff model


def _model(fast: float) -> ms.Model:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "three.yaml")
        path.write_text(_MODEL)
        return ms.load_model(path).with_parameters({"k": fast})


def _processor_time(function: Callable[[], Any]) -> tuple[float, Any]:
    start = time.process_time()
    result = function()
    return time.process_time() - start, result


def _ready_matrix(model: ms.Model) -> tuple[Any, np.ndarray]:
    chain = build_chain(prepare(model, _SIZE), np.full(2, np.inf))
    matrix = (chain.matrix().T - diags_array(chain.matrix().sum(axis=1))).tocsr()
    return matrix, np.eye(1, len(chain), chain.start)[0]


def _result(ours: float, theirs: float, frame: Any, distributions: np.ndarray) -> tuple[float, ...]:
    """Both costs, the times that SciPy reached, the largest gap at one of them, and our bound."""
    gaps = np.abs(
        frame["probability"].to_numpy().reshape(_TIMES, -1)[: len(distributions)] - distributions
    )
    return ours, theirs, len(distributions), gaps.sum(axis=1).max(), frame.attrs["error_bound"]


def _mild() -> tuple[float, ...]:
    """Our cost runs from the model to the frame, and SciPy's from a ready matrix."""
    model = _model(1)
    matrix, start = _ready_matrix(model)
    sides = (
        partial(ms.transient, model, _SIZE, np.linspace(0, 1, _TIMES)),
        partial(expm_multiply, matrix, start, 0, 1, _TIMES, traceA=matrix.trace()),
    )
    seconds = []
    for _ in range(_ROUNDS):
        (ours, frame), (theirs, distributions) = map(_processor_time, sides)
        seconds.append((ours, theirs))
    ours, theirs = np.median(seconds, axis=0)
    return _result(ours, theirs, frame, distributions)


def _stiff() -> tuple[float, ...]:
    """SciPy goes from one time to the next until it is far behind, so the ratio is a floor."""
    model, times, seconds = _model(_STIFFNESS), np.linspace(0, 1, _TIMES), []
    for _ in range(_ROUNDS):
        cost, frame = _processor_time(partial(ms.transient, model, _SIZE, times))
        seconds.append(cost)
    matrix, start = _ready_matrix(model)
    step, distributions, ours, theirs = matrix * times[1], [start], float(np.median(seconds)), 0.0
    while len(distributions) < _TIMES and theirs < _PATIENCE * ours:
        cost, distribution = _processor_time(
            partial(expm_multiply, step, distributions[-1], traceA=step.trace())
        )
        distributions.append(distribution)
        theirs += cost
    return _result(ours, theirs, frame, np.array(distributions))


def _final_size(size: int) -> float:
    rounds = [_processor_time(lambda: ms.outcomes("sir", size))[0] for _ in range(_ROUNDS)]
    return float(np.median(rounds))


def _added_megabytes(question: str, size: int) -> float:
    """The rise of the peak, once a small run has imported everything."""
    asks: dict[str, Callable[[int], Any]] = {
        "transient": lambda n: ms.transient(_model(1), n, np.linspace(0, 0.2, 5)),
        "outcomes": lambda n: ms.outcomes("sir", n),
    }
    peaks = []
    for n in (10, size):
        asks[question](n)
        peaks.append(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024)
    return peaks[1] - peaks[0]


def main() -> bool:
    agreements = []
    header("Transient", "Seconds", "SciPy's", "Ratio", "Times it reached", "Difference", "Bound")
    for name, case in {"Mild": _mild, "Stiff": _stiff}.items():
        with fresh_process() as call:
            ours, theirs, reached, gap, bound = call(case)
        seconds = f"{ours:.2f}", f"{theirs:.2f}", f"{theirs / ours:.1f}×"
        row(name, *seconds, f"{reached} of {_TIMES}", f"{gap:.0e}", f"{bound:.0e}")
        agreements.append(gap < bound + 1e-10)
    header("SIR final size", "Seconds")
    with fresh_process() as call:
        row("N = 1,000", f"{call(_final_size, 1000):.2f}")
    header("Added memory, MB", "100,000 states", "1,000,000 states")
    for question in ("transient", "outcomes"):
        costs = []
        for size in (_SIZE, 1413):
            with fresh_process() as call:
                costs.append(call(_added_megabytes, question, size))
        row(question, *(f"{cost:.0f}" for cost in costs))
    return all(agreements)


if __name__ == "__main__":
    raise SystemExit(not main())
