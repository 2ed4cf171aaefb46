"""Steady laws from the time that simulated runs spend in each state."""

import dataclasses
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mesoscopic.diagnostics import diagnose
from mesoscopic.errors import AbsorbedError
from mesoscopic.model.lattice import Floats
from mesoscopic.progress import ignore, spoken
from mesoscopic.questions.judging.gaps import Gap
from mesoscopic.questions.judging.marginals import is_whole_state, marginals
from mesoscopic.questions.options import Options
from mesoscopic.questions.results import SteadyState, Views
from mesoscopic.questions.sampled.convergence import AIM, LEAST, LONGER, Convergence
from mesoscopic.questions.sampled.rare_wells import missed_tail, missed_well
from mesoscopic.questions.sampled.starts import scattered_starts, starts_in_wells
from mesoscopic.questions.statistics import Distribution
from mesoscopic.simulation.engine import Engine
from mesoscopic.simulation.observers.occupancy import occupancy
from mesoscopic.simulation.observers.visits import looks_needed
from mesoscopic.theory.numeric.absorption import absorbed
from mesoscopic.theory.numeric.timescales import time_scales

_REPLICATES = 128
# Lengths, in units of the model's slowest relaxation time.
_BURN_IN, _SHORTEST_BURN_IN = 20, 10
_DURATION, _SHORTEST_DURATION = 300, 50
_EXTENSION, _MOST_EXTENSIONS = 6, 3
# Costs, in events of a small model, for all replicates together.
_EXTENDED_STEPS = 3e9  # a run is not extended past this
_COMFORTABLE_STEPS = 2e10  # a default run is shortened towards this
_MOST_STEPS = 3e11  # and if even the shortest would pass this, only a token run is made
_TOKEN_STEPS = 5e7
_SECONDS_PER_STEP = 4e-9


class Lengths(NamedTuple):
    replicates: int
    burn_in: float
    duration: float

    def steps(self, engine: Engine) -> float:
        return self.replicates * (self.burn_in + self.duration) / engine.time_per_step


class Runs(NamedTuple):
    laws: list[Distribution]
    lengths: Lengths
    convergence: Convergence
    trapped: int
    lived: float
    """The time after the burn-in that the runs spent alive, all together."""
    steps: int
    is_sound: bool = False

    @property
    def states(self) -> Floats:
        """A state from the end of each of the first runs, to go on from."""
        return self.convergence.draws[:, -1]


def sampled_steady_state(
    engine: Engine, options: Options, views: Views, quasi: bool
) -> SteadyState:
    def referee(runs: Runs) -> Gap | None:
        return missed_tail(engine, views, runs.laws, runs.convergence, quasi)

    runs = settled_runs(engine, options, views, quasi, referee)
    convergence, laws = runs.convergence, runs.laws
    if runs.lengths.replicates > 1 and convergence.r_hat <= AIM.r_hat and not runs.trapped:
        laws = [law.with_halves_apart() for law in laws]
    diagnostics = {"r_hat": convergence.r_hat, "effective_samples": convergence.effective_samples}
    return SteadyState(laws, engine.settings | runs.lengths._asdict() | diagnostics)


def settled_runs(
    engine: Engine,
    options: Options,
    views: Views,
    quasi: bool = False,
    referee: Callable[[Runs], Gap | None] = lambda _: None,
) -> Runs:
    """Runs that have reached the steady state, or else a doubt that says why they have not.

    Unless `options` fixes their duration, they are made longer for as long as that can help.
    """
    system = engine.system
    corner = engine.certain_trap()
    if corner is not None and (engine.is_continuous or not quasi):
        raise absorbed(system, corner)
    lengths, is_token = _first_lengths(engine, options)
    runs, is_settled = _run(engine, views, lengths, quasi), False
    for _ in range(0 if options.duration or is_token else _MOST_EXTENSIONS):
        burn_in = lengths.burn_in * (_EXTENSION if options.burn_in is None else 1)
        lengths = lengths._replace(burn_in=burn_in, duration=_EXTENSION * lengths.duration)
        is_futile = runs.trapped or runs.convergence.is_stuck
        if is_futile or _EXTENSION * runs.steps * engine.cost_of_step > _EXTENDED_STEPS:
            break
        if is_settled := not any(runs.convergence.signs(AIM)) and not referee(runs):
            break
        runs = _run(dataclasses.replace(engine, progress=ignore), views, lengths, quasi)
    if sign := _too_dear(engine) if is_token else _first_sign(engine, runs):
        diagnose("unconverged", f"the run may not have converged: {sign}")
    elif well := missed_well(engine, views, runs.laws, runs.convergence, quasi):
        diagnose(
            "unconverged", f"no run visited the well at {well}, which may hold weight. {LONGER}"
        )
    elif not is_settled and (gap := referee(runs)):
        diagnose("unconverged", f"the runs missed rare, long excursions: {gap}. {LONGER}")
    else:
        return runs._replace(is_sound=True)
    return runs


def _first_lengths(engine: Engine, options: Options) -> tuple[Lengths, bool]:
    """The lengths, and whether they are a mere token of a run that would take too long."""
    slow, replicates = time_scales(engine.system).slow, options.replicates or _REPLICATES
    burn_in, duration, is_token = _BURN_IN * slow, _DURATION * slow, False
    if options.duration is None:
        time_per_step = engine.time_per_step / engine.cost_of_step / min(replicates, _REPLICATES)
        comfortable = _COMFORTABLE_STEPS * time_per_step
        burn_in = float(np.clip(comfortable / 10, _SHORTEST_BURN_IN * slow, burn_in))
        duration = float(np.clip(comfortable, _SHORTEST_DURATION * slow, duration))
        if is_token := burn_in + duration > _MOST_STEPS * time_per_step:
            burn_in = duration = _TOKEN_STEPS * time_per_step / 2
    burn_in = burn_in if options.burn_in is None else options.burn_in
    return Lengths(replicates, burn_in, options.duration or duration), is_token


def _run(engine: Engine, views: Views, lengths: Lengths, quasi: bool) -> Runs:
    system, scales = engine.system, time_scales(engine.system)
    engine.check_length(lengths.burn_in + lengths.duration)
    # A stretch of steps in which nothing much changes needs only some of them tallied.
    # An SDE's steps are long, so only a stiff model's are thinned.
    unchanged = max(scales.fast, scales.slow / 16) if engine.is_continuous else scales.fast
    stretch = min(unchanged, lengths.duration / 100)
    looks = looks_needed(stretch / engine.time_per_step)
    # Far-out starts need a full burn-in, and would only be lost if the model can die out.
    may_scatter = not quasi and lengths.burn_in >= _SHORTEST_BURN_IN * scales.slow
    starts = scattered_starts(system) if may_scatter else starts_in_wells(system)
    rounded = [[engine.on_lattice(expr) for expr in view] for view in views]
    histograms, trapped, draws, steps = occupancy(engine, rounded, *lengths, looks, starts)
    if trapped and engine.is_continuous and not quasi:
        raise AbsorbedError(
            f"{trapped} of {lengths.replicates} runs came to a stop for good. Either the model is "
            "absorbed, or its counts are too small for a diffusion. Use the method 'master' or "
            "'ssa', with quasi=True if it is absorbed."
        )
    if trapped and not (quasi and len(histograms[0].values)):
        advice = "Add replicates, or use" if quasi else "Ask for quasi=True, or use"
        raise AbsorbedError(
            f"{trapped} of {lengths.replicates} runs were absorbed for good, so they show no "
            f"steady state. {advice} the method 'master' for the quasi-stationary law."
        )
    laws = []
    for view, (values, time) in zip(views, histograms, strict=True):
        if engine.is_continuous and is_whole_state(system, view):
            # Counts rounded one by one may break a conservation law by one.
            values = engine.nearest(values)
        laws.append(Distribution.of(values, time))
    convergence = Convergence(system, draws, marginals(system, views, laws))
    return Runs(laws, lengths, convergence, trapped, laws[0].weights.sum(), steps)


def _first_sign(engine: Engine, runs: Runs) -> str | None:
    slow, (_, burn_in, duration) = time_scales(engine.system).slow, runs.lengths
    if duration < _SHORTEST_BURN_IN * slow:
        return f"it lasts {duration:g}, and the model takes about {slow:g} to relax. {LONGER}"
    if runs.trapped and (burn_in < _SHORTEST_BURN_IN * slow or runs.lived < _DURATION * slow):
        return "too few runs outlived a full burn-in. Add replicates, or use the method 'master'."
    if runs.trapped > runs.lengths.replicates / 2:
        return None  # the few that lived to the end are no fair sample to judge by
    return next(runs.convergence.signs(LEAST), None)


def _too_dear(engine: Engine) -> str:
    scales = time_scales(engine.system)
    needed = Lengths(_REPLICATES, _SHORTEST_BURN_IN * scales.slow, _SHORTEST_DURATION * scales.slow)
    is_stiff = scales.slow > 1e3 * scales.fast
    cheaper = "'master'" if is_stiff or engine.is_continuous else "'sde'"
    cheaper = "a smaller network" if engine.system.is_on_network else f"the method {cheaper}"
    seconds = needed.steps(engine) * engine.cost_of_step * _SECONDS_PER_STEP
    return (
        f"the model takes about {scales.slow:g} to relax, and following it for long enough would "
        f"take roughly {spoken(seconds)}, so only a token run "
        f"was made. Use {cheaper}, or set duration={needed.duration:g} to run in full."
    )
