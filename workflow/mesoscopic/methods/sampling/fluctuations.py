"""Autocorrelations and spectra from runs that go on from the stationary state.

Errors come from the scatter among independent runs. A spectrum is Welch's: the mean periodogram of
half-overlapping stretches under a Hann window. It is worked out again with shorter stretches and
with sparser samples, which shows what each of those costs. Conditional on survival, only the runs
that are still alive some time after their last sample count.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from mesoscopic import limits
from mesoscopic.diagnostics import Diagnostic, diagnose
from mesoscopic.errors import AbsorbedError
from mesoscopic.methods.sampling.stationary import settled_runs
from mesoscopic.model.expression import Expr
from mesoscopic.model.lattice import Floats
from mesoscopic.problems.fluctuations import Autocorrelation, Fluctuation, Spectrum
from mesoscopic.problems.problem import Curve
from mesoscopic.problems.stationary import Stationary
from mesoscopic.progress import part_of
from mesoscopic.simulation.engine import Engine
from mesoscopic.simulation.kernels.streams import LANES, stream_key
from mesoscopic.simulation.observers.sampling import sample_paths
from mesoscopic.theory.numeric.evolution.fluctuations import check_finite, check_varies
from mesoscopic.theory.numeric.timescales import time_scales
from mesoscopic.validation.comparison import is_significant
from mesoscopic.validation.convergence import Convergence, Lengths
from mesoscopic.validation.policy import Policy
from mesoscopic.validation.solution import Controls, Solution

_FEWEST_GROUPS = 32  # behind a standard error; fewer runs are cut into pieces
_ORIGINS = 1000  # in each run, from which every lag is measured
_MOST_SAMPLES = 2**17  # in each run
_VALUES_AT_ONCE = 4_000_000
_BYTES_A_SAMPLE = 16
_FINE = 0.15  # the most that a sample's step may be of a relaxation time, or of a radian
_FINE_ENOUGH = 0.4  # radians, at which aliasing adds about 1% to the power
_LENGTHENINGS = 2
# In relaxation times: how long a survivor must outlive its samples, and the shortest default run.
_OUTLIVING, _SHORTEST_DURATION = 5, 20
_SHORTEST_TO_MIX = 50  # likewise
_LAST_LOOKS = 32
_FEWEST_SURVIVORS = 8


class _Steady(NamedTuple):
    """Runs that are ready to be sampled."""

    engine: Engine
    observable: Expr
    replicates: int
    burn_in: float
    duration: float
    pilot: Convergence
    """The runs that found the stationary state, from whose ends these go on."""
    diagnostics: Sequence[Diagnostic]
    is_mortal: bool
    """Whether a run may be absorbed."""
    fewest_survivors: int

    @property
    def starts(self) -> Floats:
        lived = self.pilot.draws[:, -1]
        return lived if len(lived) else self.engine.system.initial[None].astype(float)

    def solution(self, curve: Curve, settings: dict[str, Any]) -> Solution[Curve]:
        lengths = Lengths(self.replicates, self.burn_in, self.duration)._asdict()
        settings = settings | {"quasi": self.is_mortal}
        return Solution(curve, settings | lengths, self.diagnostics, convergence=self.pilot)

    def whole_steps(self, time: float) -> float:
        """A diffusion's samples are exact only at its own steps."""
        dt = self.engine.dt
        return dt * max(math.floor(time / dt), 1) if self.engine.is_continuous else time

    def series(self, times: Floats) -> Iterator[Floats]:
        """[run, time] for some survivors after another, less a value that the observable takes."""
        engine, clock = self.engine, self.whole_steps(self.burn_in) + times
        if self.is_mortal:
            outliving = _OUTLIVING * time_scales(engine.system).slow
            clock = np.append(clock, clock[-1] + np.linspace(0, outliving, _LAST_LOOKS))
        engine.check_length(clock[-1])
        window = max(_VALUES_AT_ONCE // (LANES * len(engine.system.model.variables)), 1)
        survivors, centre = 0, None
        for first in range(0, self.replicates, LANES):
            runs = range(self.replicates)[first : first + LANES]
            share = part_of(engine.progress, len(runs) / self.replicates)
            part, values = replace(engine, progress=share), np.empty((len(runs), len(clock)))
            last = np.empty((len(runs), 0, len(engine.system.model.variables)))
            for span, by_variable in sample_paths(part, clock, runs, window, self.starts):
                states = np.moveaxis(by_variable, 0, -1)
                values[:, span] = self._observed(states)
                last = np.hstack([last, states[:, -_LAST_LOOKS:]])[:, -_LAST_LOOKS:]
            if self.is_mortal:
                values = values[self._is_alive(last), : len(times)]
            if len(values):
                check_finite(values)
                survivors, centre = (
                    survivors + len(values),
                    values[0, 0] if centre is None else centre,
                )
                yield values - centre
        if survivors < self.fewest_survivors:
            raise _too_few(survivors, self.replicates)

    def _is_alive(self, last: Floats) -> np.ndarray:
        """From each run's last states, [run, time, variable]."""
        system = self.engine.system
        if system.population == "network" or system.model.events:  # the counts' rates do not tell
            return np.asarray(np.ptp(last, axis=1).sum(axis=1) > 0)
        rates = system.evaluate(system.channel_rates, last[:, -1].clip(0))
        return np.asarray((rates > 0).any(axis=0))

    def _observed(self, states: Floats) -> Floats:
        system = self.engine.system
        (values,) = system.evaluate([self.observable], states)
        if not (is_defined := np.isfinite(values)).all():  # perhaps a diffusion has overhung zero
            values[~is_defined] = system.evaluate([self.observable], states[~is_defined].clip(0))[0]
        return values

    def pieces(self, stretches: int) -> int:
        """How many nearly independent groups to make of each run's stretches."""
        return max(min(-(-_FEWEST_GROUPS // self.replicates), stretches // 2), 1)


def _grouped(values: Floats, pieces: int) -> Floats:
    """From [run, stretch, …] to the means [group, …]."""
    return np.concatenate([piece.mean(axis=1) for piece in np.array_split(values, pieces, axis=1)])


def _too_few(survivors: int, replicates: int) -> AbsorbedError:
    return AbsorbedError(
        f"only {survivors} of {replicates} runs survived to the end. Add replicates, or shorten "
        "burn_in and duration.",
        instead="solver",
    )


def _settled(problem: Fluctuation, engine: Engine, options: Controls) -> _Steady:
    """An absorbing state that no run comes to is no obstacle, even without `quasi`."""
    is_mortal, replicates = problem.quasi or engine.certain_trap() is not None, options.replicates
    half = replace(engine, progress=part_of(engine.progress, 0.5))
    pilots = replicates if problem.quasi else min(replicates, problem.question.replicates)
    stationary = Stationary(problem.system, [[problem.observable]], quasi=is_mortal)
    found = settled_runs(stationary, half, replace(options, replicates=pilots))
    pilot = found.convergence
    assert pilot is not None
    if pilot.absorbed and not problem.quasi:
        raise _too_few(pilots - pilot.absorbed, pilots)
    lengths = pilot.lengths._replace(replicates=replicates)
    if pilot.absorbed > pilots / 2 and options.duration is None:
        lifetime = float(found.data[0].weights.sum()) / pilots
        shortest = _SHORTEST_DURATION * time_scales(engine.system).slow
        lengths = lengths._replace(duration=max(lifetime, shortest))
    onward = replace(half, seed=stream_key(engine.seed, "onward"))
    fewest = min(_FEWEST_SURVIVORS, replicates) if problem.quasi else replicates
    return _Steady(
        onward, problem.observable, *lengths, pilot, found.diagnostics, is_mortal, fewest
    )


def sampled_autocorrelation(
    problem: Autocorrelation, engine: Engine, options: Controls
) -> Solution[Curve]:
    steady, with_zero = _settled(problem, engine, options), np.append(0, problem.points)
    count = int(np.clip(2 * _MOST_SAMPLES // len(with_zero), _FEWEST_GROUPS * 2, _ORIGINS))
    at_once = count * len(with_zero) * min(steady.replicates, LANES)
    limits.check_memory(_BYTES_A_SAMPLE * at_once, "Ask for fewer lags.")
    origins = steady.whole_steps(steady.duration / count) * np.arange(count)
    times, places = np.unique(origins[:, None] + with_zero, return_inverse=True)
    sums, pieces = [], steady.pieces(count)
    for values in steady.series(times):
        for run in values[:, None]:
            later = run[:, places.reshape(count, -1)]
            sums.append([_grouped(later, pieces), _grouped(later * later[..., :1], pieces)])
    means, products = (np.concatenate(part) for part in zip(*sums, strict=True))
    mean = means.mean()
    covariances = products - mean * (means + means[:, :1]) + mean**2
    variance = covariances[:, 0].mean()
    check_varies(variance)
    values = covariances.mean(axis=0) / variance
    stderr = _stderr(covariances - values * covariances[:, :1]) / variance
    curve = Curve(values[1:], stderr[1:], len(covariances) - 1)
    return steady.solution(curve, engine.settings | {"variance": float(variance)})


def sampled_spectrum(problem: Spectrum, engine: Engine, options: Controls) -> Solution[Curve]:
    steady, frequencies = _settled(problem, engine, options), problem.points
    stretches, policy = _stretches(steady), options.policy
    is_fixed = options.duration or steady.pilot.absorbed  # longer runs would leave fewer survivors
    for lengthenings_left in range(0 if is_fixed else _LENGTHENINGS, -1, -1):
        (power, shorter, sparser), variance = _periodograms(steady, frequencies, stretches)
        # Both errors go as a square, so the one that remains is a third of the change.
        blur = (shorter - power) / 3
        aim = policy.window_bias * _stderr(power) + policy.window_sigmas * _stderr(blur)
        is_short = np.abs(blur.mean(axis=0)) > aim
        if not (is_short.any() and lengthenings_left):
            break
        steady = steady._replace(duration=3 * steady.duration)
    for frequency in frequencies[is_short & _is_biased(power, blur, policy)][:1]:
        diagnose(
            "unconverged",
            f"the runs are too short to resolve the spectrum near the frequency {frequency:g}. "
            "Raise duration.",
        )
    # With under four samples to a cycle, the sparser ones are aliased, and may agree by chance.
    is_aliased = frequencies * _sampling_step(steady, frequencies) > math.pi / 2
    for frequency in frequencies[is_aliased | _is_biased(power, (sparser - power) / 2, policy)][:1]:
        diagnose(
            "coarse_step",
            f"the runs cannot be sampled often enough for the power at the frequency "
            f"{frequency:g}. Ask for lower frequencies{_finer_sampling(steady, frequencies)}.",
            instead="solver",
        )
    curve = Curve(power.mean(axis=0), _stderr(power), len(power) - 1)
    return steady.solution(curve, engine.settings | {"variance": variance})


def _stretches(steady: _Steady) -> int:
    """How many fit end to end in a run: as many as leave the window's bias well under the noise.

    A stretch of n relaxation times has a bias of about 13/n², and k stretches a noise of 1/√k.
    """
    relaxations = min(steady.duration / time_scales(steady.engine.system).slow, 3000)
    most = (relaxations**2 / (8 * 13 * math.sqrt(2 * steady.replicates))) ** 0.4
    return int(np.clip(most, 1, 32))


def _sampling_step(steady: _Steady, frequencies: Floats) -> float:
    fastest = max(1 / time_scales(steady.engine.system).fast, frequencies[-1])
    return steady.whole_steps(max(_FINE / fastest, steady.duration / _MOST_SAMPLES))


def _finer_sampling(steady: _Steady, frequencies: Floats) -> str:
    """The settings that would give it, unless the runs would then be too short to mix."""
    engine, step = steady.engine, _FINE_ENOUGH / frequencies[-1]
    duration = min(step * _MOST_SAMPLES, steady.duration)
    settings = [f"dt={step:.2g}"] if engine.is_continuous and engine.dt > step else []
    if duration < steady.duration:
        if duration < _SHORTEST_TO_MIX * time_scales(engine.system).slow:
            return ""
        settings.append(f"duration={duration:.2g}")
    return f", or set {' and '.join(settings)}" if settings else ""


def _periodograms(
    steady: _Steady, frequencies: Floats, stretches: int
) -> tuple[list[Floats], float]:
    """[group, frequency], again from half-length stretches and sparser samples; the variance."""
    step = _sampling_step(steady, frequencies)
    length = 8 * max(math.ceil(steady.duration / (8 * step * stretches)), 4)
    plans = (length, 1), (length // 2, 1), (length // 2, 2)
    pieces = steady.pieces(2 * stretches - 1)
    parts: list[list[Floats]] = [[] for _ in plans]
    sums = np.zeros(3)  # of the samples to the powers 0, 1 and 2
    for values in steady.series(step * np.arange(length * stretches, dtype=float)):
        sums += values.size, values.sum(), np.square(values).sum()
        for found, (samples, stride) in zip(parts, plans, strict=True):
            transforms, of_one = _transforms(
                values[:, ::stride], samples, frequencies * step * stride
            )
            squares, overlaps = np.abs(transforms) ** 2, (transforms * of_one.conj()).real
            terms = np.stack([squares, -2 * overlaps, np.abs(of_one) ** 2 + 0 * squares], axis=-1)
            found.append(_grouped(terms, pieces))
    mean, mean_square = sums[1:] / sums[0]
    check_varies(variance := float(mean_square - mean**2))
    # The mean is known only now, and comes off each transform by linearity.
    powers = mean ** np.arange(3)
    groups = [np.concatenate(found) @ powers for found in parts]
    spectra = [group * step * stride for group, (_, stride) in zip(groups, plans, strict=True)]
    return spectra, variance


def _transforms(values: Floats, samples: int, angles: Floats) -> tuple[np.ndarray, np.ndarray]:
    """Of each stretch, [run, stretch, angle], and of a constant 1. An angle is that of one step."""
    window = np.sin(np.pi * (np.arange(samples) + 0.5) / samples) ** 2
    window /= np.linalg.norm(window)
    halves = values.reshape(-1, samples // 2)
    found, of_one = [], []
    for some in np.array_split(angles, -(-len(angles) * samples // _VALUES_AT_ONCE)):
        waves = window[:, None] * np.exp(-1j * np.outer(np.arange(samples), some))
        early, late = (
            (halves @ half.view(float)).view(complex).reshape(len(values), -1, len(some))
            for half in np.split(waves, 2)
        )
        found.append(early[:, :-1] + late[:, 1:])
        of_one.append(waves.sum(axis=0))
    return np.concatenate(found, axis=-1), np.concatenate(of_one)


def _is_biased(power: Floats, bias: Floats, policy: Policy) -> np.ndarray:
    allowed = policy.window_bias * _stderr(power)
    return is_significant(bias.mean(axis=0), _stderr(bias), allowed, len(bias) - 1, policy)


def _stderr(groups: Floats) -> Floats:
    if len(groups) < 2:
        return np.full(groups.shape[1], np.nan)
    return groups.std(axis=0, ddof=1) / math.sqrt(len(groups))
