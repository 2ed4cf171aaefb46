"""Tau-leaping beside GillesPy2's compiled one at equal error, and its cost as the group grows."""

import resource
import statistics
from functools import partial

import numpy as np
from scipy.linalg import expm

from benchmarks import simulators
from benchmarks.measuring import header, row
from benchmarks.workloads import Workload

ROUNDS = 3
PEER_TOLERANCES = (0.03, 0.003, 0.0003)
# A chain of conversions: its counts are multinomial at every time, so the error is known exactly.
RATES = np.array([[-1.0, 1, 0], [0.2, -0.7, 0.5], [0, 0.1, -0.1]])
SHARES = np.array([0.8, 0.1, 0.1])


def _chain(size: int, replicates: int) -> Workload:
    start = dict(zip("ABC", (size * SHARES).round().astype(int).tolist(), strict=True))
    return Workload("", ["A <-> B @ 1, 0.2", "B <-> C @ 0.5, 0.1"], start, size, 5, replicates)


def _error(work: Workload, counts: np.ndarray) -> float:
    """The worst bias of a mean that stands out of the sampling error, as a share of the size."""
    exact = np.array([SHARES @ expm(RATES * time) for time in work.times])
    shares = counts / work.size
    gaps = np.abs(shares.mean(axis=0) - exact) - 3 * shares.std(axis=0) / len(shares) ** 0.5
    return max(float(gaps.max()), 0.0)


def _processor_time() -> float:
    """GillesPy2 runs its solver as a child process."""
    usages = map(resource.getrusage, (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    return sum(usage.ru_utime + usage.ru_stime for usage in usages)


def _in_turns(
    runs: dict[str, simulators.Run], work: dict[str, Workload]
) -> dict[str, tuple[float, float]]:
    """The median seconds, and the error over all rounds."""
    seconds: dict[str, list[float]] = {name: [] for name in runs}
    counts: dict[str, list[np.ndarray]] = {name: [] for name in runs}
    for seed in range(1, ROUNDS + 2):  # the first compiles
        for name, run in runs.items():
            start = _processor_time()
            counts[name].append(run(seed))
            seconds[name].append(_processor_time() - start)
    return {
        name: (statistics.median(seconds[name][1:]), _error(work[name], np.vstack(counts[name])))
        for name in runs
    }


def beside_the_peer() -> None:
    header("Simulator", "Seconds", "Error of the mean, over N", "Times our time")
    work = _chain(10**6, 100)
    peer = simulators.gillespy2(work, "TauLeapingCSolver")
    runs = {"Mesoscopic": simulators.mesoscopic(work, "tau_leap")}
    runs |= {f"GillesPy2, tau_tol = {t}": partial(peer, tau_tol=t) for t in PEER_TOLERANCES}
    results = _in_turns(runs, dict.fromkeys(runs, work))
    for name, (seconds, error) in results.items():
        row(name, f"{seconds:.3f}", f"{error:.1e}", f"{seconds / results['Mesoscopic'][0]:.1f}×")


def as_the_group_grows() -> None:
    header("N", "Seconds", "Error of the mean, over N", "Times the first")
    sizes = {f"1e{power}": _chain(10**power, 200) for power in (6, 8, 10, 12)}
    results = _in_turns({n: simulators.mesoscopic(w, "tau_leap") for n, w in sizes.items()}, sizes)
    for name, (seconds, error) in results.items():
        row(name, f"{seconds:.3f}", f"{error:.1e}", f"{seconds / results['1e6'][0]:.2f}×")


def main() -> None:
    beside_the_peer()
    as_the_group_grows()
