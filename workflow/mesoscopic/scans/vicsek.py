"""Each stage's work at one point of a Vicsek scan."""

import math
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

import numpy as np

from mesoscopic.diagnostics import Diagnostic
from mesoscopic.model.lattice import Floats
from mesoscopic.model.parser import positive, whole
from mesoscopic.problems.distribution import Distribution
from mesoscopic.problems.options import Options
from mesoscopic.progress import part_of
from mesoscopic.scans.section import Scan, Snapshots
from mesoscopic.scans.stages.stage import Row, Tabulated
from mesoscopic.scans.stages.trajectories import Trajectories
from mesoscopic.simulation.vicsek.run import VicsekRun
from mesoscopic.validation.checks import UNVALIDATED
from mesoscopic.validation.convergence import drift_between_halves
from mesoscopic.validation.policy import Policy

REPLICATES = 8
_CROSSINGS = 4  # of the box, in the default burn-in; the default duration is twice that
_FEWEST_STEPS = 1000
_BINS = 100
_STEPS_AT_ONCE = 100_000


def run_point(
    scan: Scan, key: str, point: dict[str, float], options: Options
) -> tuple[Tabulated, list[Diagnostic]]:
    runs = _Runs(point, options)
    if key == "steady_state":
        return runs.steady_state(scan.policy)
    return (runs.snapshots if key == "snapshots" else runs.trajectories)(getattr(scan, key)), []


@dataclass
class _Runs:
    """The replicates at one point."""

    point: dict[str, float]
    options: Options

    def steady_state(self, policy: Policy) -> tuple[Tabulated, list[Diagnostic]]:
        settling = self._settling_steps()
        burn_in = settling if self.options.burn_in is None else round(self.options.burn_in)
        half = math.ceil((self.options.duration or 2 * settling) / 2)
        replicates = self.options.replicates or REPLICATES
        steps_in_all = replicates * (burn_in + 2 * half)

        def tally(replicate: int) -> Floats:
            """[power of the order, bin, half]: sums from which means and variances are exact."""
            run, sums = self._run(replicate), np.zeros((3, _BINS, 2))
            for part, steps in ((None, burn_in), (0, half), (1, half)):
                for first in range(0, steps, _STEPS_AT_ONCE):
                    now = min(_STEPS_AT_ONCE, steps - first)
                    order = run.advance(now, part_of(self.options.progress, now / steps_in_all))
                    bins = np.minimum((order * _BINS).astype(int), _BINS - 1)
                    for power in range(3) if part is not None else ():
                        sums[power, :, part] += np.bincount(bins, order**power, _BINS)
            return sums

        with ThreadPoolExecutor(self.options.threads) as pool:
            sums = np.stack(list(pool.map(tally, range(replicates))), axis=-1)
        order = _two_point_distribution(sums)
        fault = _first_fault(order, replicates, 2 * half * _CROSSINGS / settling, policy)
        message = f"the run may not have converged: {fault}. Raise duration and burn_in."
        diagnostics = [Diagnostic("unconverged", message)] if fault else []
        rows = [Row(f"{moment}_order", *value) for moment, value in order.moments().items()]
        centres = (np.arange(_BINS) + 0.5) / _BINS
        probability, stderr = Distribution(centres[:, None], sums[0]).probabilities()
        columns = {"value": centres, "probability": probability, "stderr": stderr}
        tabulated = Tabulated(rows, [{"observable": ["order"] * _BINS, **columns}])
        return tabulated, diagnostics if policy.is_on else [UNVALIDATED]

    def trajectories(self, wanted: Trajectories) -> Tabulated:
        end = whole("the duration", math.ceil(wanted.duration or 3 * self._settling_steps()))
        steps = np.unique(np.linspace(0, end, wanted.samples).round().astype(np.int64))

        def path(replicate: int) -> dict[str, Any]:
            run = self._run(replicate)
            start = abs(np.exp(1j * run.particles()[1]).mean())
            order = [start, *(run.advance(gap)[-1] for gap in np.diff(steps))]
            labels = {"replicate": np.full(len(steps), replicate), "time": steps * 1.0}
            return {**labels, "order": order}

        with ThreadPoolExecutor(self.options.threads) as pool:
            return Tabulated([], list(pool.map(path, range(wanted.replicates))))

    def snapshots(self, wanted: Snapshots) -> Tabulated:
        run = self._run(0)
        steps = {step for at in wanted.at for step in range(max(at - wanted.tail, 0), at + 1)}

        def frames() -> Iterator[dict[str, Any]]:
            now = 0
            for step in sorted(steps):
                run.advance(step - now)
                now, (positions, headings) = step, run.particles()
                where = {"x": positions[:, 0], "y": positions[:, 1], "heading": headings}
                yield {"time": np.full(run.size, step), "particle": np.arange(run.size), **where}

        return Tabulated([], frames())

    def _run(self, replicate: int) -> VicsekRun:
        point, seed = self.point, self.options.seed or 0
        size, aligned = whole("N", point["N"]), whole("aligned", point["aligned"], least=0, most=1)
        density = None if "box" in point else positive("density", point["density"])
        box = point["box"] if density is None else math.sqrt(size / density)
        rest = point["noise"], point["speed"], point["radius"]
        return VicsekRun(size, box, *rest, seed, replicate, bool(aligned))

    def _settling_steps(self) -> int:
        flock = self._run(0).flock
        crossing = flock.box / flock.speed if flock.speed else 0
        return max(math.ceil(_CROSSINGS * crossing), _FEWEST_STEPS)


def _first_fault(order: Distribution, runs: int, crossings: float, policy: Policy) -> str | None:
    (_, stderr), _, (variance, _) = order.moments().values()
    if crossings < 1:
        return "it is shorter than one crossing of the box"
    if stderr > policy.vicsek_negligible and policy.vicsek_samples * runs * stderr**2 > variance:
        samples = variance / (runs * stderr**2)
        return f"each replicate holds only about {samples:.2g} independent samples"
    return drift_between_halves({"the order": order}, policy, policy.vicsek_negligible)


def _two_point_distribution(sums: Floats) -> Distribution:
    """Each half of each run as two values, mean ± deviation, which keeps both moments exact."""
    steps, first, second = sums.sum(axis=1)
    mean = first / steps
    deviation = np.sqrt(np.maximum(second / steps - mean**2, 0))
    weights = np.diag(steps.ravel() / 2).reshape(steps.size, *steps.shape)
    values = np.concatenate([(mean - deviation).ravel(), (mean + deviation).ravel()])
    return Distribution(values[:, None], np.concatenate([weights, weights]))
