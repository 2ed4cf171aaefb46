"""Stationary distributions from the time that simulated runs spend in each state."""

from dataclasses import replace
from functools import partial

import numpy as np

from mesoscopic.diagnostics import Diagnostic
from mesoscopic.errors import AbsorbedError
from mesoscopic.model.lattice import Floats
from mesoscopic.model.system import System
from mesoscopic.problems.distribution import Distribution
from mesoscopic.problems.questions import STATIONARY
from mesoscopic.problems.stationary import Stationary
from mesoscopic.progress import ignore, spoken
from mesoscopic.simulation.engine import Engine
from mesoscopic.simulation.observers.occupancy import occupancy
from mesoscopic.simulation.observers.visits import GROUPS, looks_needed
from mesoscopic.theory.numeric.absorption import absorbed
from mesoscopic.theory.numeric.basins import scattered_states, stable_states
from mesoscopic.theory.numeric.timescales import time_scales
from mesoscopic.validation.convergence import Convergence, Lengths
from mesoscopic.validation.policy import Policy
from mesoscopic.validation.solution import Controls, Solution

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


def sampled_stationary(
    problem: Stationary, engine: Engine, options: Controls
) -> Solution[list[Distribution]]:
    corner = engine.certain_trap()
    if corner is not None and (engine.is_continuous or not problem.quasi):
        raise absorbed(problem.system, corner)
    return settled_runs(problem, engine, options)


def settled_runs(
    problem: Stationary, engine: Engine, options: Controls
) -> Solution[list[Distribution]]:
    """Unless `options` fixes their duration, the runs are made longer until they converge."""
    lengths, is_token = _first_lengths(engine, options)
    extensions = 0 if options.duration or is_token else _MOST_EXTENSIONS
    solution = _extended(problem, engine, options, lengths, extensions)
    return replace(solution, diagnostics=[_too_expensive(engine)] if is_token else [])


def _extended(
    problem: Stationary, engine: Engine, options: Controls, lengths: Lengths, extensions: int
) -> Solution[list[Distribution]]:
    found, convergence, steps = _run(problem, engine, options.policy, lengths)
    is_affordable = _EXTENSION * steps * engine.cost_of_step <= _EXTENDED_STEPS
    is_futile = convergence.absorbed or convergence.is_stuck
    lengthened, aim = None, options.policy.aim
    if extensions and is_affordable and not is_futile:
        burn_in = lengths.burn_in * (_EXTENSION if options.burn_in is None else 1)
        longer = Lengths(lengths.replicates, burn_in, _EXTENSION * lengths.duration)
        quiet = replace(engine, progress=ignore)
        lengthened = partial(_extended, problem, quiet, options, longer, extensions - 1)
        if any(convergence.shortfalls(aim)):
            return lengthened()
    if convergence.r_hat <= aim.r_hat and not convergence.absorbed and lengths.replicates > 1:
        found = [each.with_halves_apart() for each in found]
    settings = engine.settings | lengths._asdict()
    settings |= {"r_hat": convergence.r_hat, "effective_samples": convergence.effective_samples}
    return Solution(found, settings, convergence=convergence, lengthened=lengthened)


def _run(
    problem: Stationary, engine: Engine, policy: Policy, lengths: Lengths
) -> tuple[list[Distribution], Convergence, int]:
    """A distribution for each view, how well the runs converged, and the steps they took."""
    system, scales = engine.system, time_scales(engine.system)
    engine.check_length(lengths.burn_in + lengths.duration)
    # A stretch of steps in which nothing much changes needs only some of them tallied.
    # An SDE's steps are long, so only a stiff model's are thinned.
    unchanged = max(scales.fast, scales.slow / 16) if engine.is_continuous else scales.fast
    looks = looks_needed(min(unchanged, lengths.duration / 100) / engine.time_per_step)
    # Far-out starts need a full burn-in, and would only be lost if the model can die out.
    may_scatter = not problem.quasi and lengths.burn_in >= _SHORTEST_BURN_IN * scales.slow
    starts = _scattered_starts(system) if may_scatter else starts_in_basins(system)
    rounded = [[engine.on_lattice(expr) for expr in view] for view in problem.views]
    histograms, lost, draws, steps = occupancy(engine, rounded, *lengths, looks, starts)
    if lost and not (problem.quasi and len(histograms[0].values)):
        raise _absorbed(f"{lost} of {lengths.replicates} runs", engine, problem.quasi)
    found = []
    for view, (values, time) in zip(problem.views, histograms, strict=True):
        if engine.is_continuous and problem.is_whole_state(view):
            # Counts rounded one by one may break a conservation law by one.
            values = engine.nearest(values)
        found.append(Distribution.of(values, time))
    lived, marginals = draws[~np.isnan(draws).any(axis=(1, 2))], problem.marginals(found)
    return found, Convergence(system, policy, lengths, lived, marginals, lost), steps


def _absorbed(runs: str, engine: Engine, quasi: bool) -> AbsorbedError:
    if engine.is_continuous and not quasi:
        return AbsorbedError(
            f"{runs} came to a stop for good. Either the counts are too small for a diffusion, "
            "or the model is absorbed and needs quasi=True.",
            instead="quasi",
        )
    cause = f"{runs} were absorbed for good, so they show no stationary distribution"
    if quasi:
        return AbsorbedError(f"{cause}. Add replicates.", instead="solver")
    return AbsorbedError(f"{cause}. Ask for quasi=True.")


def _first_lengths(engine: Engine, options: Controls) -> tuple[Lengths, bool]:
    """The lengths, and whether they are a mere token of a run that would take too long."""
    slow, replicates = time_scales(engine.system).slow, options.replicates
    burn_in, duration, is_token = _BURN_IN * slow, _DURATION * slow, False
    if options.duration is None:
        counted = min(replicates, STATIONARY.replicates)
        time_per_step = engine.time_per_step / engine.cost_of_step / counted
        comfortable = _COMFORTABLE_STEPS * time_per_step
        burn_in = float(np.clip(comfortable / 10, _SHORTEST_BURN_IN * slow, burn_in))
        duration = float(np.clip(comfortable, _SHORTEST_DURATION * slow, duration))
        if is_token := burn_in + duration > _MOST_STEPS * time_per_step:
            burn_in = duration = _TOKEN_STEPS * time_per_step / 2
    burn_in = burn_in if options.burn_in is None else options.burn_in
    return Lengths(replicates, burn_in, options.duration or duration), is_token


def _too_expensive(engine: Engine) -> Diagnostic:
    scales = time_scales(engine.system)
    time = STATIONARY.replicates * (_SHORTEST_BURN_IN + _SHORTEST_DURATION) * scales.slow
    seconds = time / engine.time_per_step * engine.cost_of_step * _SECONDS_PER_STEP
    is_stiff = scales.slow > 1e3 * scales.fast
    return Diagnostic(
        "unconverged",
        f"the run may not have converged: the model takes about {scales.slow:g} to relax, and "
        f"following it for long enough would take roughly {spoken(seconds)}, so only a token run "
        f"was made. Set duration={_SHORTEST_DURATION * scales.slow:g} to run in full.",
        "solver" if is_stiff or engine.is_continuous else "any_size",
    )


def starts_in_basins(system: System) -> Floats | None:
    """The initial state, then each stable state that it does not lead to.

    Runs that begin apart agree only if they have mixed.
    """
    if system.model.events:  # they change the rules, so the mean flow tells nothing
        return None
    settled = time_scales(system).settled
    others = [at for at in stable_states(system) if not np.allclose(at, settled, rtol=0.01, atol=2)]
    return np.array([system.initial, *others], dtype=float)


def _scattered_starts(system: System) -> Floats | None:
    """Half in the basins, and half far out, which shows traps that the mean flow does not have."""
    in_basins = starts_in_basins(system)
    if in_basins is None:
        return None
    typical = np.vstack([in_basins, time_scales(system).settled]).max(axis=0)
    caps = typical + np.minimum(typical, 30 * np.sqrt(np.abs(typical))) + 3
    count = max(GROUPS // 2 // len(in_basins), 1) * len(in_basins)
    far_out = scattered_states(system, np.tile(caps, (count, 1)))
    return np.vstack([np.resize(in_basins, (count, len(caps))), far_out])
