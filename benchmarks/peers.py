"""Mesoscopic beside its peers on one core, with a check that they give the same statistics."""

import dataclasses
import sys
from contextlib import ExitStack
from functools import cache
from statistics import median
from typing import NamedTuple

import numpy as np
from scipy import stats
from scipy.spatial import KDTree

from benchmarks import simulators
from benchmarks.measuring import VECTORS, fresh_process, header, row, spread, timed
from benchmarks.weak_error import ERROR, step_for_equal_error
from benchmarks.workloads import VICSEK, WORKLOADS


class Contest(NamedTuple):
    workload: str
    peers: list[str]
    """The ratio is to the fastest of them."""
    targets: tuple[int, int] | None = None
    """With AVX2, and with AVX-512."""


OURS = {f"Mesoscopic, {vectors}": environment for vectors, environment in VECTORS.items()}
SLOW = ["libRoadRunner", "GillesPy2"]  # measured once; they compile before the clock starts
CONTESTS = [
    Contest("ternary", ["rebop", *SLOW], (25, 35)),
    Contest("four", ["rebop", *SLOW], (25, 35)),
    Contest("small", ["rebop"]),
    Contest("vilar", ["rebop"]),
    Contest("path", ["rebop"], (5, 5)),
    Contest("four path", ["rebop"], (3, 3)),
    Contest("prey path", ["rebop"], (3, 3)),
    Contest("ring", ["rebop", *SLOW]),
    Contest("sde", ["diffrax Euler", "diffrax Heun"], (25, 25)),
    Contest("vicsek", ["NumPy and SciPy"]),
]
ROUNDS = 11
LEAST_P = 1e-4


@cache
def _simulator(name: str, workload: str) -> simulators.Run:
    if workload == "vicsek":
        return simulators.mesoscopic_flock if name in OURS else simulators.scipy_flock
    work = WORKLOADS[workload]
    if work.step:
        work = dataclasses.replace(work, step=step_for_equal_error(name))
        print(f"{name} errs by {ERROR:.0%} with a step of {work.step:.2g}", file=sys.stderr)
    return simulators.by_name(name, work)


def _measure(name: str, workload: str, seed: int) -> tuple[float, np.ndarray]:
    return timed(_simulator(name, workload), seed)


def _independent_samples(workload: str, result: np.ndarray) -> np.ndarray:
    """[sample, statistic]"""
    if workload == "vicsek":  # how well each particle lines up with its nearest neighbour
        nearest = KDTree(result[:, :2], boxsize=VICSEK["box"]).query(result[:, :2], 2)[1][:, 1]
        return np.cos(result[:, 2] - result[nearest, 2]).mean(keepdims=True)[None]
    if workload.endswith("path"):  # its samples are many relaxation times apart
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
    return work.replicates * work.duration if work.step else work.events(result)


def _rounds(contest: Contest) -> tuple[dict[str, list[float]], float]:
    """Each side's nanoseconds for a unit of work, round by round, and p for their agreement."""
    workload, names = contest.workload, [*OURS, *contest.peers]
    costs: dict[str, list[float]] = {name: [] for name in names}
    samples: dict[str, list[np.ndarray]] = {name: [] for name in names}
    with ExitStack() as stack:
        calls = {n: stack.enter_context(fresh_process(OURS.get(n, {}))) for n in names}
        # In turns, so that a slow spell of the machine falls on every side. The first compiles.
        for seed in range(1, ROUNDS + 2):
            for name in names if seed == 2 else [n for n in names if n not in SLOW]:
                seconds, result = calls[name](_measure, name, workload, seed)
                samples[name].append(_independent_samples(workload, result))
                if seed > 1:
                    costs[name].append(1e9 * seconds / _units(workload, result))
    ours = np.vstack(samples[list(OURS)[-1]])
    return costs, min(_p_value(ours, np.vstack(samples[peer])) for peer in contest.peers)


def main() -> bool:
    header("Work", "ns", "Peers, ns", *(f"Ratio, {name}" for name in VECTORS), "Target", "p")
    agreed = True
    for contest in CONTESTS:
        costs, p = _rounds(contest)
        rival = min((costs[peer] for peer in contest.peers), key=median)
        ratios = [(np.array(rival) / costs[name]).tolist() for name in OURS]
        verdicts = [
            f"{target}× {'met' if median(ratio) >= target else 'missed'}"
            for ratio, target in zip(ratios, contest.targets or (), strict=False)
        ]
        work = WORKLOADS.get(contest.workload)
        row(
            work.label if work else "Vicsek, N = 10,000, density 4",
            ", ".join(f"{median(costs[name]):.3g}" for name in OURS),
            ", ".join(f"{peer} {median(costs[peer]):.0f}" for peer in contest.peers),
            *(spread(ratio, ".1f") for ratio in ratios),
            ", ".join(dict.fromkeys(verdicts)),
            f"{p:.2g}",
        )
        agreed &= p > LEAST_P
    return agreed
