"""Steady laws from the time that simulated runs spend in each state."""

from mesoscopic.doubts import doubt
from mesoscopic.errors import AbsorbedError
from mesoscopic.questions.options import Options
from mesoscopic.questions.results import SteadyState, Views
from mesoscopic.questions.statistics import Distribution
from mesoscopic.simulation.engine import Engine
from mesoscopic.simulation.observers.occupancy import occupancy, safe_stride
from mesoscopic.theory.numeric.absorption import absorbed, absorbing_corner
from mesoscopic.theory.numeric.timescales import time_scales

# Defaults. The lengths are in units of the model's slowest relaxation time.
_STEADY_REPLICATES = 128
_BURN_IN = 20
_DURATION = 300


def sampled_steady_state(
    engine: Engine, options: Options, views: Views, quasi: bool
) -> SteadyState:
    system, scales = engine.system, time_scales(engine.system)
    corner = absorbing_corner(system)
    if corner is not None and (engine.is_continuous or not quasi):
        raise absorbed(system, corner)
    replicates = options.replicates or _STEADY_REPLICATES
    burn_in = _BURN_IN * scales.slow if options.burn_in is None else options.burn_in
    duration = options.duration or _DURATION * scales.slow
    engine.check_length(burn_in + duration)
    stride = safe_stride(scales.event_rate * min(scales.fast, duration / 100))
    if engine.is_continuous:
        views, stride = [[engine.on_lattice(expr) for expr in view] for view in views], 1
    histograms, trapped = occupancy(engine, views, replicates, burn_in, duration, stride)
    if trapped and not (quasi and len(histograms[0].values)):
        advice = "Add replicates, or use" if quasi else "Ask for quasi=True, or use"
        raise AbsorbedError(
            f"{trapped} of {replicates} runs were absorbed for good, so they show no steady state. "
            f"{advice} the method 'master' for the quasi-stationary law."
        )

    laws = [Distribution.of(*histogram) for histogram in histograms]
    if engine.is_continuous and views == [
        [engine.on_lattice(name) for name in system.model.variables]
    ]:
        # Counts rounded one by one may break a conservation law by one.
        laws = [
            Distribution.of(system.lattice.nearest(laws[0].values).astype(float), laws[0].weights)
        ]
    signs = (
        Distribution(law.values[:, [column]], law.weights).doubt(replicates)
        for law in laws
        for column in range(law.values.shape[1])
    )
    sign = next(filter(None, signs), None)
    if trapped:
        lived = laws[0].weights.sum() * stride
        is_sound = burn_in >= 10 * scales.slow and lived >= _DURATION * scales.slow
        sign = None if is_sound else "too few runs outlived a full burn-in (add replicates)"
    if duration < 10 * scales.slow:
        sign = f"it lasts {duration:g}, and the model takes about {scales.slow:g} to relax"
    if sign:
        doubt("unconverged", f"the run may not have converged: {sign}. Raise duration and burn_in.")
    lengths = {"replicates": replicates, "burn_in": burn_in, "duration": duration}
    return SteadyState(laws, engine.settings | lengths)
