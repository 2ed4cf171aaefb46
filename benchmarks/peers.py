"""Mesoscopic beside its peers on one core, with a check that they give the same statistics."""

from contextlib import ExitStack
from functools import cache

import numpy as np
from scipy import stats
from scipy.spatial import KDTree

from benchmarks import simulators
from benchmarks.measuring import fresh_process, header, row, timed
from benchmarks.workloads import SDE_STEP, VICSEK, WORKLOADS

AVX2 = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "+avx2,+fma,+bmi2"}
SSA_PEERS = ["rebop", "libRoadRunner", "GillesPy2"]
# The workload, its peers, the one that the target is against (None: the fastest), and the target.
CONTESTS = [
    ("ternary", SSA_PEERS, "rebop", 20),
    ("four", SSA_PEERS, "rebop", 20),
    ("vilar", ["rebop"], "rebop", 5),
    ("path", ["rebop"], "rebop", 3),
    ("ring", SSA_PEERS, None, 1),
    ("sde", ["diffrax"], "diffrax", 20),
    ("vicsek", ["NumPy and SciPy"], None, 10),
]
SLOW = SSA_PEERS[1:]  # measured once; they compile before the clock starts
ROUNDS = 11
LEAST_P = 1e-4


@cache
def _simulator(name: str, workload: str) -> simulators.Run:
    is_ours = name.startswith("Mesoscopic")
    if workload == "vicsek":
        return simulators.mesoscopic_flock if is_ours else simulators.scipy_flock
    if is_ours:
        return simulators.mesoscopic(WORKLOADS[workload], "sde" if workload == "sde" else "ssa")
    return simulators.PEERS[name](WORKLOADS[workload])


def _measure(name: str, workload: str, seed: int) -> tuple[float, np.ndarray]:
    return timed(_simulator(name, workload), seed)


def _independent_samples(workload: str, result: np.ndarray) -> np.ndarray:
    """[sample, statistic]"""
    if workload == "vicsek":  # how well each particle lines up with its nearest neighbour
        nearest = KDTree(result[:, :2], boxsize=VICSEK["box"]).query(result[:, :2], 2)[1][:, 1]
        return np.cos(result[:, 2] - result[nearest, 2]).mean(keepdims=True)[None]
    if workload == "path":  # its samples are many relaxation times apart
        return result[0, 1:].astype(float)
    if workload == "ring":  # every second site is alike, and they are nearly independent
        return np.hstack([result[:, time].reshape(-1, 2) for time in (1, -1)]).astype(float)
    return np.hstack([result[:, 1], result[:, -1]]).astype(float)


def _p_value(ours: np.ndarray, theirs: np.ndarray) -> float:
    """The least p of Welch's tests on each mean and variance, times the number of tests."""
    pooled = np.vstack([ours, theirs])
    varies = (pooled != np.median(pooled, axis=0)).mean(axis=0) > 0.05
    both = [
        np.hstack([x, (x - pooled.mean(axis=0)) ** 2])[:, np.tile(varies, 2)]
        for x in (ours, theirs)
    ]
    p = stats.ttest_ind(*both, equal_var=False).pvalue
    return min(float(p.min()) * len(p), 1.0)


def _units(workload: str, result: np.ndarray) -> float:
    if workload == "vicsek":
        return VICSEK["size"] * VICSEK["steps"]
    work = WORKLOADS[workload]
    return work.replicates * work.duration / SDE_STEP if workload == "sde" else work.events(result)


def main() -> bool:
    header("Work", "ns", "Peers, ns", "Ratio", "With AVX2", "Target", "Same statistics, p")
    agreed = True
    for workload, peers, rival, target in CONTESTS:
        names = ["Mesoscopic", "Mesoscopic AVX2", *peers]
        costs: dict[str, list[float]] = {name: [] for name in names}
        samples: dict[str, list[np.ndarray]] = {name: [] for name in names}
        with ExitStack() as stack:
            processes = {
                n: stack.enter_context(fresh_process(AVX2 if "AVX2" in n else {})) for n in names
            }
            # In turns, so that a slow spell of the machine falls on every side. The first compiles.
            for seed in range(1, ROUNDS + 2):
                for name in names if seed == 2 else [n for n in names if n not in SLOW]:
                    seconds, result = processes[name](_measure, name, workload, seed)
                    costs[name].append(1e9 * seconds / _units(workload, result))
                    samples[name].append(_independent_samples(workload, result))
        cost = {name: min(values) for name, values in costs.items()}
        p = min(_p_value(np.vstack(samples[names[0]]), np.vstack(samples[peer])) for peer in peers)
        against = cost[rival or min(peers, key=cost.__getitem__)]
        ratio, narrow = against / cost[names[0]], against / cost[names[1]]
        row(
            WORKLOADS[workload].label if workload in WORKLOADS else "Vicsek, N = 10,000, density 4",
            f"{cost[names[0]]:.3g}",
            ", ".join(f"{peer} {cost[peer]:.0f}" for peer in peers),
            *(f"{ratio:.1f}×", f"{narrow:.1f}×"),
            f"{target}×, {'met' if ratio >= target else 'missed'}",
            f"{p:.2g}",
        )
        agreed &= p > LEAST_P
    return agreed
