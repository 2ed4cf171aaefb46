"""Each stage's work at one point of a Vicsek scan."""

import math
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

import numpy as np

from mesoscopic.model.lattice import Floats
from mesoscopic.model.parser import positive, whole
from mesoscopic.simulation.vicsek import VicsekRun
from mesoscopic.study.points import MOMENTS, Point
from mesoscopic.study.scans import Scan
from mesoscopic.study.stages import Outcome, Row
from mesoscopic.study.statistics import Distribution

_REPLICATES = 8
_CROSSINGS = 4  # of the box, in the default burn-in; the default duration is twice that
_FEWEST_STEPS = 1000
_BINS = 100
_NEGLIGIBLE = 0.02  # in the order, which runs from 0 to 1
_STEPS_AT_ONCE = 100_000


@dataclass
class FlockPoints:
    scan: Scan
    seed: int
    threads: int

    def quantities(self, stage: str) -> list[str]:
        return [f"{moment}_order" for moment in MOMENTS] if stage == "steady_state" else [stage]

    def steady_state(self, point: Point) -> Outcome:
        settling = self._settling_steps(point)
        burn_in = settling if self.scan.burn_in is None else round(self.scan.burn_in)
        half = math.ceil((self.scan.duration or 2 * settling) / 2)
        replicates = self.scan.replicates or _REPLICATES

        def tally(replicate: int) -> Floats:
            """[power of the order, bin, half]: sums from which means and variances are exact."""
            run, sums = self._run(point, replicate), np.zeros((3, _BINS, 2))
            for part, steps in ((None, burn_in), (0, half), (1, half)):
                for first in range(0, steps, _STEPS_AT_ONCE):
                    order = run.advance(min(_STEPS_AT_ONCE, steps - first))
                    bins = np.minimum((order * _BINS).astype(int), _BINS - 1)
                    for power in range(3) if part is not None else ():
                        sums[power, :, part] += np.bincount(bins, order**power, _BINS)
            return sums

        with ThreadPoolExecutor(self.threads) as pool:
            sums = np.stack(list(pool.map(tally, range(replicates))), axis=-1)
        law = _two_point_law(sums)
        sign = (
            "it is shorter than one crossing of the box"
            if 2 * half < settling / _CROSSINGS
            else None
        )
        sign = sign or law.doubt(replicates, _NEGLIGIBLE)
        note = (
            f"the run may not have converged: {sign}. Raise duration and burn_in." if sign else ""
        )
        status = "unconverged" if sign else "ok"
        rows = [Row(f"{k}_order", *estimate, status, note) for k, estimate in law.moments().items()]
        centres = (np.arange(_BINS) + 0.5) / _BINS
        probability, stderr = Distribution(centres[:, None], sums[0]).probabilities()
        columns = {"value": centres, "probability": probability, "stderr": stderr}
        return Outcome(rows, [{"observable": ["order"] * _BINS, **columns}])

    def trajectories(self, point: Point) -> Outcome:
        wanted = self.scan.trajectories
        assert wanted is not None
        end = whole("the duration", math.ceil(wanted.duration or 3 * self._settling_steps(point)))
        steps = np.unique(np.linspace(0, end, wanted.samples).round().astype(np.int64))

        def path(replicate: int) -> dict[str, Any]:
            run = self._run(point, replicate)
            start = abs(np.exp(1j * run.particles()[1]).mean())
            order = [start, *(run.advance(gap)[-1] for gap in np.diff(steps))]
            return {
                "replicate": np.full(len(steps), replicate),
                "time": steps * 1.0,
                "order": order,
            }

        with ThreadPoolExecutor(self.threads) as pool:
            return Outcome([], list(pool.map(path, range(wanted.replicates))))

    def snapshots(self, point: Point) -> Outcome:
        wanted = self.scan.snapshots
        assert wanted is not None
        run = self._run(point, 0)

        def frames() -> Iterator[dict[str, Any]]:
            now = 0
            for step in sorted(
                {s for at in wanted.at for s in range(max(at - wanted.tail, 0), at + 1)}
            ):
                run.advance(step - now)
                now, (positions, headings) = step, run.particles()
                where = {"x": positions[:, 0], "y": positions[:, 1], "heading": headings}
                yield {"time": np.full(run.size, step), "particle": np.arange(run.size), **where}

        return Outcome([], frames())

    def _run(self, point: Point, replicate: int) -> VicsekRun:
        size, aligned = whole("N", point["N"]), whole("aligned", point["aligned"], least=0, most=1)
        box = (
            point["box"]
            if "box" in point
            else math.sqrt(size / positive("density", point["density"]))
        )
        rest = point["noise"], point["speed"], point["radius"]
        return VicsekRun(size, box, *rest, self.seed, replicate, bool(aligned))

    def _settling_steps(self, point: Point) -> int:
        flock = self._run(point, 0).flock
        crossing = flock.box / flock.speed if flock.speed else 0
        return max(math.ceil(_CROSSINGS * crossing), _FEWEST_STEPS)


def _two_point_law(sums: Floats) -> Distribution:
    """Each half of each run as two values, mean ± deviation, which keeps both moments exact."""
    steps, first, second = sums.sum(axis=1)
    mean = first / steps
    deviation = np.sqrt(np.maximum(second / steps - mean**2, 0))
    weights = np.diag(steps.ravel() / 2).reshape(steps.size, *steps.shape)
    values = np.concatenate([(mean - deviation).ravel(), (mean + deviation).ravel()])
    return Distribution(values[:, None], np.concatenate([weights, weights]))
